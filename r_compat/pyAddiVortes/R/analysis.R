# R names for Python's functions and methods. Their other arguments pass through `...`.

draws <- function(fit, newdata, ...) check_fit(fit)$draws(newdata, ...)

evaluate <- function(fit, x, y, ...) check_fit(fit)$evaluate(x, y, ...)

inclusion <- function(fit, ...) check_fit(fit)$inclusion(...)

partial_dependence <- function(fit, x, column, ...) {
  call_addivortes("partial_dependence", fit, x, column, ...)
}

percentiles <- function(fit, x, y, ...) call_addivortes("percentiles", fit, x, y, ...)

crps <- function(fit, x, y, ...) call_addivortes("crps", fit, x, y, ...)

log_score <- function(fit, x, y, ...) call_addivortes("log_score", fit, x, y, ...)

e_statistic <- function(u, v = NULL) call_addivortes("e_statistic", u, v)

plot_h_evidence <- function(fit, x, ...) call_addivortes("plot_h_evidence", fit, x, ...)

plot_predictive_qq <- function(fits, ...) call_addivortes("plot_predictive_qq", fits, ...)

plot_against_truth <- function(fit, x, truth, ...) {
  call_addivortes("plot_against_truth", fit, x, truth, ...)
}

plot_inclusion <- function(fit, ...) call_addivortes("plot_inclusion", fit, ...)

plot_partial_dependence <- function(fit, x, column, ...) {
  call_addivortes("plot_partial_dependence", fit, x, column, ...)
}

plot_transformation <- function(fit, ...) call_addivortes("plot_transformation", fit, ...)

plot_distribution <- function(fit, x, y = NULL, ...) {
  call_addivortes("plot_distribution", fit, x, y, ...)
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
