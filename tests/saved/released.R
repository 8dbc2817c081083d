# Rscript released.R write|read LIBRARY FOLDER REPORT VERSION...
# Reports, as JSON, the interface of the pyAddiVortes in LIBRARY and what it makes of the RDS files
# in FOLDER. `write` first makes those files, and is for write_release_files.py alone.

arguments <- setNames(as.list(commandArgs(TRUE)[1:4]), c("mode", "library", "folder", "report"))
versions <- paste0("v", commandArgs(TRUE)[-(1:4)])
library(pyAddiVortes, lib.loc = arguments$library)

release <- function(version) {
  path <- function(name) file.path(arguments$folder, paste0(version, "-", name))
  data <- jsonlite::fromJSON(path("data.json"))
  x <- as.data.frame(data$x, stringsAsFactors = TRUE)
  # Not in alphabetical order, so that a lost order shows.
  grades <- factor(data$grades, c("low", "middle", "high"))
  responses <- list(regression = data$y, factor = grades)
  if (version != "v1") responses <- c(responses, list(formula = data$y, "no-data" = data$y))
  exposed <- if (!is.null(data$years)) c("claims", "amounts")
  responses <- c(responses, data[exposed])

  if (arguments$mode == "write") {
    small <- list(m = 4, totalMCMCIter = 40, mcmcBurnIn = 30, thinning = 2, seed = 1)
    keep <- function(name, door, ...) {
      fit <- eval(as.call(c(as.name(door), list(...), small)), globalenv())
      saveRDS(fit, path(paste0(name, ".rds")))
    }
    keep("regression", "HAddiVortes", data$y, x, m_var = 2)
    keep("factor", "AddiVortes", grades, x)
    if (version != "v1") {
      terms <- quote(y ~ . - b + sqrt(b) + I(a > 0.5))
      keep("formula", "HAddiVortes", terms, data = cbind(x, y = data$y), m_var = 2)
      keep("no-data", "HAddiVortes", data$y, x, m_var = 2, family = "auto", keep_data = FALSE)
    }
    if (length(exposed)) {
      table <- cbind(x, data[c(exposed, "years")])
      keep("claims", "AutoAddiVortes", quote(claims ~ a + colour + offset(log(years))),
           data = table, chains = 1)
      keep("amounts", "AutoAddiVortes", quote(amounts ~ . - claims), data = table,
           exposure = quote(years), chains = 1)
    }
  }

  results <- function(name) {
    fit <- readRDS(path(paste0(name, ".rds")))
    rows <- x[1:4, ]
    if (name %in% exposed) rows$years <- data$years[1:4]
    has_formula <- name %in% c("formula", exposed)
    longer <- if (has_formula) extend(fit, draws = 3) else extend(fit, responses[[name]], x, 3)
    numbers <- list(
      response = predict(fit, rows),
      quantile = predict(fit, rows, "quantile"),
      extended = predict(longer, rows)
    )
    labels <- list(class = class(fit), task = fit$task)
    if (name == "factor") {
      predicted <- predict(fit, rows, "class")
      labels <- c(labels, list(predicted = as.character(predicted), levels = levels(predicted)))
    } else {
      numbers$sd <- predict(fit, rows, "sd")
    }
    if (version != "v1" && name %in% c("regression", "formula")) {
      numbers$residuals <- unname(residuals(fit)[1:4])
    }
    if (name %in% exposed) {
      # Its sampler may change, so of the extended fit only the stored draws are to be the same.
      numbers$extended <- draws(longer, rows)$mean[1:5, ]
      numbers$new_y <- predict(fit, rows, "quantile", c(0.05, 0.5, 0.95), "prediction")
      if (name == "amounts") numbers$for_ten_years <- predict(fit, rows, exposure = 10)
      numbers$fitted <- unname(fitted(fit)[1:4])
    }
    if (has_formula) labels$formula <- deparse1(formula(fit))
    found <- list(numbers = numbers, labels = labels, members = names(fit))
    # The first release had neither of these.
    if (arguments$mode == "read") {
      kept <- if (name %in% exposed) nrow(draws(fit, rows)$mean) else length(fit$posteriorTess)
      found$later <- c(nobs(fit), kept)
    }
    found
  }
  sapply(names(responses), results, simplify = FALSE)
}

# Each formal as (name, kind, default), with the kinds of Python's `inspect`.
parameters <- function(f) {
  given <- formals(f)
  dots <- match("...", names(given), length(given) + 1)
  lapply(seq_along(given), function(i) {
    kind <- c("POSITIONAL_OR_KEYWORD", "VAR_KEYWORD", "KEYWORD_ONLY")[sign(i - dots) + 2]
    default <- deparse1(given[[i]])
    list(names(given)[i], kind, if (nzchar(default)) default)
  })
}

namespace <- asNamespace("pyAddiVortes")
registered <- getNamespaceInfo(namespace, "S3methods")
# Those for the generics of suggested packages are not registered until their package is loaded.
if (ncol(registered) > 3) registered <- registered[is.na(registered[, 4]), , drop = FALSE]
methods <- Map(function(generic, class) getS3method(generic, class, envir = namespace),
               registered[, 1], registered[, 2])
names(methods) <- paste(registered[, 1], registered[, 2], sep = ".")
report <- list(
  interface = list(
    exports = lapply(mget(sort(getNamespaceExports(namespace)), namespace), parameters),
    methods = lapply(methods, parameters)
  ),
  fits = sapply(versions, release, simplify = FALSE)
)
jsonlite::write_json(report, arguments$report, auto_unbox = TRUE, digits = NA, null = "null")
