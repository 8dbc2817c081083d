# The authors' constructor: a fit from its fields. Python builds its model when one is first needed.

new_AddiVortes <- function(posteriorTess, posteriorDim, posteriorSigma, posteriorPred, xCentres,
                           xRanges, yCentre, yRange, inSampleRmse, metric = "E",
                           members = rep(1, length(xCentres)), metric_aug = "E",
                           member_aug = rep(1, length(xCentres)), catEncoding = NULL,
                           traceStats = NULL, task = "regression", classLevels = NULL,
                           nLatents = 1L, mPerLatent = NA_integer_, inSampleAccuracy = NA_real_,
                           inSampleBrier = NA_real_) {
  here <- environment()
  kept <- setdiff(names(formals()), c("metric_aug", "member_aug"))
  fields <- sapply(kept, get, here, simplify = FALSE)
  runs <- rle(as.vector(member_aug))$lengths
  fields$metric_red <- rep_len(metric_aug, length(member_aug))[cumsum(runs)]
  fields$member_red <- runs
  as_fit_list(fields, class = c("pyAddiVortes_parts", FIT_CLASSES))
}

NO_DRAWS <- "No posterior samples available"

# The arguments of `assemble` in addivortes/_interfaces/r_bridge/parts.py.
model_parts <- function(fit) {
  count <- length(fit$posteriorTess)
  if (!count) stop_with(NO_DRAWS, ": `posteriorTess` is empty.")
  is_regression <- fit$task == "regression"
  for (name in c("posteriorDim", "posteriorPred", if (is_regression) "posteriorSigma")) {
    if (length(fit[[name]]) != count) {
      stop_with("`", name, "` has ", length(fit[[name]]), " draws, but needs ", count, ".")
    }
  }
  outputs <- if (is_regression) 1 else length(fit$classLevels) - 1
  total <- length(fit$posteriorTess[[1]])
  if (outputs < 1 || total %% outputs) stop_with("`classLevels` does not fit `posteriorTess`.")
  ensembles <- lapply(split(seq_len(total), gl(outputs, total / outputs)), function(own) {
    each <- function(name) unlist(lapply(fit[[name]], `[`, own), recursive = FALSE)
    centres <- each("posteriorTess")
    cells <- vapply(centres, NROW, 1L)
    dimensions <- lengths(each("posteriorDim"))
    if (any(lengths(centres) != cells * dimensions | lengths(each("posteriorPred")) != cells)) {
      stop_with("The sizes in `posteriorTess`, `posteriorDim` and `posteriorPred` do not agree.")
    }
    list(
      cells = cells, dimensions = dimensions, columns = unlist(each("posteriorDim")),
      centres = unlist(lapply(centres, t)), values = unlist(each("posteriorPred"))
    )
  })
  classes <- if (!is_regression) as.character(fit$classLevels)
  c(column_parts(fit), list(
    response = list(centre = fit$yCentre, range = fit$yRange, classes = classes),
    variances = if (is_regression) unlist(fit$posteriorSigma) else rep(1, count),
    ensembles = unname(ensembles)
  ))
}

column_parts <- function(fit) {
  width <- length(fit$xCentres)
  coded <- fit$catEncoding
  levels <- vector("list", if (is.null(coded)) width else coded$origNCols)
  for (j in coded$catColIndices) levels[[j]] <- as.character(coded$colEncodings[[j]]$levels)
  widths <- ifelse(lengths(levels) > 0, lengths(levels) - 1, 1)
  metric <- rep(fit$metric_red, fit$member_red)
  sizes <- c(length(fit$xRanges), length(metric), sum(widths))
  if (any(sizes != width) || any(metric %in% c("2", "C"))) {
    stop_with(
      "`xCentres`, `xRanges` and `member_aug` need an entry for each numeric column, and for each ",
      "indicator that `catEncoding` implies. Eskin's distance and missing values are not supported."
    )
  }
  names <- if (is.null(coded)) paste0("X", seq_len(width)) else coded$origColNames
  is_number <- !lengths(levels)
  if (!is.null(own <- names(fit$xCentres))) names[is_number] <- own[cumsum(widths)[is_number]]
  scaled <- data.frame(
    centre = as.double(fit$xCentres), range = as.double(fit$xRanges),
    metric = as.integer(metric %in% c("1", "S")),
    member = rep(seq_along(fit$member_red), fit$member_red)
  )
  height <- if (is.null(coded)) 1 else coded$catScaling
  list(scaled = scaled, names = names, levels = levels, cat_scaling = height)
}

print.pyAddiVortes_parts <- function(x, ...) {
  count <- length(x$posteriorTess)
  cat("AddiVortes", x$task, "model of", length(x$xCentres), "column(s), built from its parts\n")
  if (count) {
    cat("  ", count, " draw(s) of ", length(x$posteriorTess[[1]]), " tessellation(s)\n", sep = "")
  } else {
    cat("  ", NO_DRAWS, "\n", sep = "")
  }
  invisible(x)
}

summary.pyAddiVortes_parts <- function(object, ...) print(object)

predict.pyAddiVortes_parts <- function(object, newdata, ...) {
  if (length(object$posteriorTess)) {
    return(NextMethod())
  }
  warn_with("This model contains no posterior samples, so its prediction is NA.")
  NA_real_
}

traceplots.pyAddiVortes_parts <- function(x, ask = FALSE, ...) {
  traces <- x$traceStats
  if (is.null(traces)) {
    if (!length(x$posteriorTess)) stop_with(NO_DRAWS, ", and no `traceStats`.")
    mean_size <- function(draws, size) vapply(draws, function(draw) mean(sapply(draw, size)), 1)
    traces <- data.frame(
      iteration = seq_along(x$posteriorTess),
      averageCentresPerTessellation = mean_size(x$posteriorTess, NROW),
      averageDimensionsPerTessellation = mean_size(x$posteriorDim, length)
    )
  }
  shown <- traces[setdiff(names(traces), c("iteration", "isBurnIn", "chain"))]
  shown <- Filter(function(trace) any(is.finite(trace)), shown)
  asking(ask, in_grid(length(shown), for (name in names(shown)) {
    graphics::plot(traces$iteration, shown[[name]], type = "l", xlab = "Sweep", ylab = name, ...)
  }))
}
