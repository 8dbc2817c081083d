# R names for Python's functions and methods. Their other arguments pass through `...`.

draws <- function(fit, newdata, ...) {
  fit <- check_fit(fit)
  if (missing(newdata)) newdata <- training_of(fit, "newdata")$x
  invoke(fit, "draws", list(newdata, ...))
}

parameters <- function(fit, newdata, ...) {
  # This masks the generic of tidymodels and others, which a script may go on calling.
  others <- setdiff(utils::find("parameters", "function"), c(".GlobalEnv", "package:pyAddiVortes"))
  if (length(others) && (missing(fit) || !inherits(fit, "pyAddiVortes_object"))) {
    arguments <- c(if (!missing(fit)) list(fit), if (!missing(newdata)) list(newdata), list(...))
    return(do.call(get("parameters", others[1]), arguments, quote = TRUE, envir = parent.frame()))
  }
  fit <- check_fit(fit)
  if (missing(newdata)) newdata <- training_of(fit, "newdata")$x
  invoke(fit, "parameters", list(newdata, ...))
}

evaluate <- function(fit, x, y, ..., by = NULL) {
  invoke(check_fit(fit), "evaluate", c(observed_rows(fit, x, y), list(..., by = groups_in(x, by))))
}

# A formula keeps only its own columns of `x`, so the groups go to Python as a list of their values.
groups_in <- function(x, by) {
  if (!length(by)) {
    return(NULL)
  }
  if (is.list(by) && !inherits(by, "POSIXlt")) {
    if (is.null(names(by))) names(by) <- paste0("group", seq_along(by))
    return(as.list(by))
  }
  if (!is.matrix(x)) x <- as_frame(x)
  if (is.matrix(x) && is.null(colnames(x))) colnames(x) <- paste0("X", seq_len(ncol(x)))
  are_names <- is.character(by) && length(by) <= NCOL(x) && all(by %in% colnames(x))
  if (!are_names && (length(by) == NROW(x) || length(by) > NCOL(x) || is.object(by))) {
    return(list(group = by))
  }
  by <- column_names(by, x, "by")
  if (length(absent <- setdiff(by, colnames(x)))) {
    stop_with("`by` names '", absent[1], "', but `x` has ", toString(colnames(x), 200), ".")
  }
  as.list(as.data.frame(x)[by])
}

inclusion <- function(fit, ...) invoke(check_fit(fit), "inclusion", list(...))

partial_dependence <- function(fit, x, column, ...) {
  call_addivortes("partial_dependence", fit, rows_to_vary(fit, x), column, ...)
}

# The model's columns and, beside them, those that a formula has transformed.
rows_to_vary <- function(fit, x) {
  rows <- if (missing(x)) training_of(fit, "x")$x else columns_for(fit, x)
  if (inherits(rows, "pyAddiVortes_columns")) rows[names(attr(rows, "raw"))] <- attr(rows, "raw")
  rows
}

percentiles <- function(fit, x, y, ...) score_rows("percentiles", fit, x, y, ...)

crps <- function(fit, x, y, ...) score_rows("crps", fit, x, y, ...)

log_score <- function(fit, x, y, ...) score_rows("log_score", fit, x, y, ...)

score_rows <- function(.name, fit, x, y, ...) {
  invoke(NULL, .name, c(list(fit), observed_rows(fit, x, y), list(...)))
}

# A fit to a formula finds a missing `y` in `x`. For one that was loaded, Python does.
observed_rows <- function(fit, x, y) {
  if (!missing(y)) list(x, y) else list(x, if (!is.null(held(fit, "terms"))) response_for(fit, x))
}

e_statistic <- function(u, v = NULL) call_addivortes("e_statistic", u, v)

plot_h_evidence <- function(fit, x, ...) {
  if (missing(x)) x <- training_of(fit, "x")$x
  draw("plot_h_evidence", fit, x, ...)
}

plot_predictive_qq <- function(fits, ...) draw("plot_predictive_qq", fits, ...)

plot_against_truth <- function(fit, x, truth, ...) draw("plot_against_truth", fit, x, truth, ...)

plot_inclusion <- function(fit, ...) draw("plot_inclusion", fit, ...)

plot_partial_dependence <- function(fit, x, column, ...) {
  draw("plot_partial_dependence", fit, rows_to_vary(fit, x), column, ...)
}

plot_transformation <- function(fit, ...) draw("plot_transformation", fit, ...)

plot_distribution <- function(fit, x, y = NULL, ...) draw("plot_distribution", fit, x, y, ...)

draw <- function(.name, ...) {
  arguments <- list(...)
  is_graphical <- seq_along(arguments) %in% which(names(arguments) %in% GRAPHICAL)
  invoke(NULL, .name, arguments[!is_graphical], graphical = arguments[is_graphical])
}

simulate_friedman <- function(n, case, p = 10, seed = NULL) {
  call_addivortes("simulate_friedman", n, case, p, seed)
}

cellIndices <- function(x, tess, dim, metric = "E", members = NULL) {
  if (!is.numeric(dim) || !length(dim) || anyDuplicated(dim) || !all(dim %in% seq_len(NCOL(x)))) {
    stop_with("`dim` must hold different column numbers of `x`, from 1 to ", NCOL(x), ".")
  }
  call_addivortes("cellIndices", x, tess, dim - 1, metric, members) + 1L
}
