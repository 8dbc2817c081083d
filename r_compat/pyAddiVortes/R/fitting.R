AddiVortes <- function(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6, q = 0.85,
                       k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
                       InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
                       catScaling = 1, cat.onehot = TRUE, showProgress = interactive(), ...,
                       m_var = 0) {
  fit_model("AddiVortes", given_arguments(), showProgress)
}

HAddiVortes <- function(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6, q = 0.85,
                        k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
                        InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
                        catScaling = 1, cat.onehot = TRUE, showProgress = interactive(), ...,
                        m_var = 40) {
  fit_model("HAddiVortes", given_arguments(), showProgress)
}

fit_model <- function(name, arguments, progress) {
  arguments$showProgress <- progress
  fit <- invoke(NULL, name, arguments)
  y <- if (is.data.frame(arguments[["y"]])) arguments[["y"]][[1]] else arguments[["y"]]
  # An empty factor, which remembers the levels for as_labels().
  if (is.factor(y)) assign(".factor", y[0], fit)
  fit
}

AddiVortes_Algorithm <- function(y, x, m = 200, m_var = 40, max_iter = 1200, burn_in = 200, nu = 6,
                                 q = 0.85, k = 3, sd = 0.8, Omega = 3, lambda_rate = 25,
                                 YTest = NULL, XTest = NULL, IntialSigma = "Linear", thinning = 1,
                                 plot_qq = TRUE, ...) {
  invoke(NULL, "AddiVortes_Algorithm", given_arguments())
}

Homo_AddiVortes_Algorithm <- function(y, x, m = 200, max_iter = 1200, burn_in = 200, nu = 6,
                                      q = 0.85, k = 3, sd = 0.8, Omega = 3, lambda_rate = 25,
                                      YTest = NULL, XTest = NULL, IntialSigma = "Linear",
                                      thinning = 1, ...) {
  invoke(NULL, "Homo_AddiVortes_Algorithm", given_arguments())
}

# `m` is named so that R does not take it for an abbreviation of `metric`.
cv_AddiVortes <- function(y, x, grid = NULL, folds = 5, metric = "e_stat", ..., m = 200) {
  arguments <- given_arguments()
  if (is.data.frame(grid)) {
    arguments$grid <- lapply(seq_len(nrow(grid)), function(row) as.list(grid[row, , drop = FALSE]))
  }
  invoke(NULL, "cv_AddiVortes", arguments)
}

extend <- function(fit, y, x, draws, ...) check_fit(fit)$extend(y, x, draws, ...)

save_AddiVortes <- function(fit, path, prediction_only = FALSE) {
  check_fit(fit)$save(path.expand(path), prediction_only = prediction_only)
}

load_AddiVortes <- function(path) call_addivortes("load", path.expand(path))
