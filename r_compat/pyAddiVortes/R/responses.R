# Kinds of response, and their predictive distributions.

Family <- function(transform = "auto", tails = "auto", lower = "auto", upper = "auto",
                   whole = "auto") {
  call_addivortes("Family", transform, tails, lower, upper, whole)
}

censored <- function(lower, upper) call_addivortes("censored", lower, upper)

survival <- function(time, event) as_survival(call_addivortes("survival", time, event))

# The class tells it from a table of covariates with the same names.
as_survival <- function(frame) structure(frame, class = c("pyAddiVortes_survival", "data.frame"))

# Reads the matrix itself, so that survival need not be loaded. Unless a row is exact, its lower
# limit is excluded, which Python handles.
limits_of_surv <- function(y) {
  type <- attr(y, "type")
  if (!type %in% c("right", "left", "interval")) {
    stop_with(
      "`y` is a Surv of type \"", type, "\". Delayed entry, start-stop rows and competing events ",
      "are not modelled. Give one time per subject, as in Surv(time, event) with a logical event."
    )
  }
  y <- unclass(y)
  time <- y[, 1]
  status <- y[, ncol(y)]
  # In the codes of type "interval": 0 is right-censored, 1 exact, 2 left-censored, 3 an interval.
  if (type == "left") status <- 2 - status
  lower <- ifelse(status == 2, -Inf, time)
  upper <- ifelse(status == 0, Inf, ifelse(status == 3, y[, 2], time))
  unknown <- which(is.na(lower) | is.na(upper))
  if (length(unknown)) {
    stop_with("`y` is missing at position ", unknown[1], ". Correct or drop that row of the Surv.")
  }
  data.frame(lower = unname(lower), upper = unname(upper))
}

distribution <- function(fit, x, ...) {
  fit <- check_fit(fit)
  if (missing(x)) x <- training_of(fit, "x")$x
  inner <- invoke(fit, "distribution", list(x, ...))
  rows <- inner$rows
  # Python has the rows last, and R users expect them first.
  at <- function(method, name, values, grid) {
    if (!isTRUE(grid) && !isFALSE(grid)) stop_with("`grid` must be TRUE or FALSE.")
    if (is.data.frame(values) || length(dim(values)) > 2) {
      stop_with("`", name, "` must be a vector or a matrix.")
    }
    if (is.factor(values)) values <- structure(as.character(values), dim = dim(values))
    if (grid) values <- matrix(values, 1)
    if (!NROW(values) %in% c(1, rows) && (rows != 1 || is.matrix(values))) {
      stop_with(
        "`", name, "` has ", NROW(values), if (is.matrix(values)) " rows" else " values", " for ",
        rows, " rows. Give one for all, or one each. For every value at every row, use grid = TRUE."
      )
    }
    if (is.matrix(values)) t(inner[[method]](t(values))) else inner[[method]](values)
  }
  as_ends <- function(ends) as_labels(cbind(lower = ends[[1]], upper = ends[[2]]), fit)
  methods <- list(
    median = function() as_labels(inner$median(), fit),
    support = function() as_ends(inner$support()),
    interval = function(level = 0.9, ...) as_ends(inner$interval(level, ...)),
    rvs = function(size = NULL, ...) {
      if (length(size) > 1) stop_with("`size` must be one number: the values to draw for each row.")
      as_labels(if (is.null(size)) inner$rvs(...) else t(inner$rvs(size, ...)), fit)
    }
  )
  of_values <- c("cdf", "sf", "pdf", "pmf", "logcdf", "logsf", "logpdf", "logpmf")
  methods[of_values] <- lapply(of_values, function(name) {
    function(v, grid = FALSE) at(name, "v", v, grid)
  })
  methods[c("ppf", "isf")] <- lapply(c("ppf", "isf"), function(name) {
    function(q, grid = FALSE) as_labels(at(name, "q", q, grid), fit)
  })
  list2env(methods, new_object(inner$.handle))
}

# Classes or ordered levels as a factor like the training one, which a loaded fit has forgotten.
as_labels <- function(values, fit) {
  like <- hidden(fit, "factor")
  levels <- fit$orderedLevels
  if (length(levels) && !is.ordered(like)) like <- ordered(NULL, levels)
  if (is.null(like) || (!length(levels) && fit$task == "regression")) {
    return(values)
  }
  labels <- factor(values, levels(like), ordered = is.ordered(like))
  structure(labels, dim = dim(values), dimnames = dimnames(values))
}
