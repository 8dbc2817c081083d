AddiVortes <- function(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6, q = 0.85,
                       k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
                       InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
                       catScaling = 1, cat.onehot = TRUE, showProgress = interactive(), ...,
                       m_var = 0, data = NULL, subset = NULL, weights = NULL, na.action = NULL,
                       keep_data = TRUE, offset = NULL, exposure = NULL, trials = NULL) {
  fit_model("AddiVortes", given_arguments(ROW_ARGUMENTS), environment(), match.call())
}

HAddiVortes <- function(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6, q = 0.85,
                        k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
                        InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
                        catScaling = 1, cat.onehot = TRUE, showProgress = interactive(), ...,
                        m_var = 40, data = NULL, subset = NULL, weights = NULL, na.action = NULL,
                        keep_data = TRUE, offset = NULL, exposure = NULL, trials = NULL) {
  fit_model("HAddiVortes", given_arguments(ROW_ARGUMENTS), environment(), match.call())
}

AutoAddiVortes <- function(y, x, ..., data = NULL, family = "auto", subset = NULL, weights = NULL,
                           na.action = NULL, keep_data = TRUE, showProgress = interactive(),
                           offset = NULL, exposure = NULL, trials = NULL) {
  fit_model("AutoAddiVortes", given_arguments(ROW_ARGUMENTS), environment(), match.call())
}

# R handles these itself.
ROW_ARGUMENTS <- c(
  "data", "subset", "weights", "na.action", "keep_data", "offset", "exposure", "trials"
)

# `caller` is the environment of the function that the user called.
fit_model <- function(name, arguments, caller, call) {
  arguments <- with_formula_as_y(arguments)
  arguments$showProgress <- caller$showProgress
  rows <- rows_for(name, arguments, caller)
  with_rows(invoke_on(rows, name, arguments), rows, caller$keep_data, call)
}

with_formula_as_y <- function(arguments) {
  if (is.null(arguments[["y"]])) names(arguments)[names(arguments) == "formula"] <- "y"
  y <- arguments[["y"]]
  if (is.character(y) && length(y) == 1 && grepl("~", y, fixed = TRUE)) {
    arguments$y <- stats::as.formula(y, globalenv())
  }
  arguments
}

rows_for <- function(name, arguments, caller) {
  if (!isTRUE(caller$keep_data) && !isFALSE(caller$keep_data)) {
    stop_with("`keep_data` must be TRUE or FALSE.")
  }
  gaps <- arguments[["missing"]]
  if (is.null(gaps) && !name %in% c("AddiVortes", "HAddiVortes")) gaps <- "indicate"
  training_rows(arguments[["y"]], arguments[["x"]], caller, identical(gaps, "indicate"))
}

training_parts <- function(rows) {
  c(rows[c("y", "x", "weights")], Filter(Negate(is.null), rows[KNOWN]))
}

invoke_on <- function(rows, name, arguments) {
  parts <- training_parts(rows)
  if (!is.null(rows$terms)) parts <- with_known_apart(parts)
  arguments[names(parts)] <- parts
  invoke(NULL, name, arguments, if (!is.null(rows$terms)) portable_formula(rows))
}

with_rows <- function(fit, rows, keep_data, call) {
  training <- training_parts(rows)
  if (is_counts(rows$y)) training$trials <- unname(rowSums(rows$y))
  y <- if (is.data.frame(rows$y)) rows$y[[1]] else rows$y
  inherit(fit, structure(
    list(
      call = if (keep_data) call, terms = rows$terms, na.action = rows$na.action,
      training = if (keep_data) training
    ),
    # An empty factor, which remembers the levels for as_labels().
    factor = if (is.factor(y)) y[0]
  ))
}

training_rows <- function(y, x, caller, fills_gaps) {
  if (!inherits(y, "formula")) {
    for (name in c("data", "subset", "na.action")) {
      if (!is.null(caller[[name]])) {
        stop_with("`", name, "` goes with a formula, such as `price ~ .`, in the place of `y`.")
      }
    }
    if (is.null(y) || is.null(x)) stop_with("Pass both `y` and `x`, or a formula and `data`.")
    return(c(list(y = y, x = x, weights = as_weights(caller$weights, x)), mget(KNOWN, caller)))
  }
  if (!is.null(x) && !is.null(caller$data)) stop_with("With a formula, pass `data` but no `x`.")
  data <- as_frame(if (is.null(x)) caller$data else x)
  # As in lm(), these may name the columns of `data`.
  written <- function(name) eval(call("substitute", as.name(name)), caller)
  in_data <- function(name) {
    given <- written(name)
    if (any(all.vars(given) %in% names(data))) eval(given, data, environment(y)) else caller[[name]]
  }
  extras <- list(subset = in_data("subset"), weights = as_weights(in_data("weights"), data))
  for (kind in KNOWN) {
    term <- as_known_term(kind, written(kind), data)
    if (is.null(term)) {
      extras[[kind]] <- in_data(kind)
    } else {
      y[[length(y)]] <- call("+", y[[length(y)]], term)
    }
  }
  model_rows(y, data, extras, caller$na.action, fills_gaps)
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

extend <- function(fit, y, x, draws, ...) {
  fit <- check_fit(fit)
  if (!missing(y) || !missing(x)) {
    return(fit$extend(y, x, draws, ...))
  }
  do.call(fit$extend, c(training_of(fit, "y", "x"), list(draws = draws, ...)))
}

save_AddiVortes <- function(fit, path, prediction_only = FALSE, tolerance = NULL) {
  asked <- list(path.expand(path), prediction_only = prediction_only, tolerance = tolerance)
  invisible(invoke(check_fit(fit), "save", asked))
}

load_AddiVortes <- function(path, family = NULL) {
  call_addivortes("load", path.expand(path), family = family)
}

Sampler <- function(x, scale, ..., seed = NULL) {
  if (missing(scale)) stop_with("`scale` is missing. Give about the standard deviation of f.")
  call_addivortes("Sampler", x, scale = scale, ..., seed = seed)
}
