# Draws at each row, for rstantools and bayesplot. NAMESPACE registers each when it is loaded.

# (draws, rows), or with a third dimension for the probabilities of several classes.
row_draws <- function(fit, what, newdata, ndraws = NULL, ...) {
  rows <- rows_to_predict(fit, newdata, ...names())
  arguments <- utils::modifyList(list(...), known_among(list(...), rows))
  arguments$weights <- without_gaps(arguments[["weights"]], rows, "weights")
  if (is.null(newdata) && is.null(arguments$weights) && what == "new") {
    arguments$weights <- precisions(fit)
  }
  values <- invoke(NULL, ".row_draws", c(list(fit, rows$x, what, ndraws), arguments))
  # New rows keep their places, and the training rows are those that were fitted.
  places <- stats::napredict(if (!is.null(rows$gaps)) rows$omitted, seq_len(ncol(values)))
  if (length(dim(values)) == 2) {
    return(values[, places, drop = FALSE])
  }
  structure(values[, places, , drop = FALSE], dimnames = list(NULL, NULL, fit$classLevels))
}

posterior_epred.pyAddiVortes <- function(object, newdata = NULL, ndraws = draws, draws = NULL,
                                         ...) {
  row_draws(object, "mean", newdata, ndraws, ...)
}

posterior_predict.pyAddiVortes <- function(object, newdata = NULL, ndraws = draws, draws = NULL,
                                           ...) {
  # As in rstanarm and brms, two classes are 0 and 1, and more count from 1.
  row_draws(object, "new", newdata, ndraws, ...) + (object$task == "multinomial")
}

log_lik.pyAddiVortes <- function(object, newdata = NULL, y = NULL, ...) {
  values <- pointwise(object, newdata, y, ...)
  matrix(values, ncol = dim(values)[3])
}

predictive_interval.pyAddiVortes <- function(object, prob = 0.9, newdata = NULL, ...) {
  levels <- interval_levels(prob, "prob")
  predict(object, newdata, "quantile", levels, "prediction", showProgress = FALSE, ...)
}

interval_levels <- function(level, name) {
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level > 0 && level < 1)) {
    stop_with("`", name, "` must be one number between 0 and 1.")
  }
  c(1 - level, 1 + level) / 2
}

pp_check.pyAddiVortes <- function(object, type = "dens_overlay", ndraws = 50, ...) {
  y <- training_of(object)$y
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  if (is_counts(y)) y <- y[, 1]
  if (NCOL(y) > 1) {
    stop_with("A censored y cannot be set beside new values. Use plot_predictive_qq().")
  }
  if (object$task != "regression") {
    y <- match(as.character(y), as.character(object$classLevels)) - (object$task == "binary")
  } else {
    y <- as_counted(y, object)
  }
  check <- getExportedValue("bayesplot", paste0("ppc_", sub("^ppc_", "", type)))
  check(as.numeric(y), posterior_predict.pyAddiVortes(object, ndraws = ndraws), ...)
}
