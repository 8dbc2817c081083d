# AutoAddiVortes as a model for caret, and as an engine of parsnip's bart().

# What to try first, second and so on, of the arguments that have a default grid.
GRIDS <- list(Omega = c(1.2, 2, 3, 5, 8), m = c(110, 50, 200, 25, 400), k = c(3, 1.5, 6, 1, 10))

caret_AddiVortes <- function(tune = "Omega") {
  if (!is.character(tune) || !length(tune)) {
    stop_with("`tune` must name arguments of AutoAddiVortes.")
  }
  list(
    label = "Additive Voronoi tessellations", library = "pyAddiVortes", loop = NULL,
    type = c("Regression", "Classification"),
    parameters = data.frame(parameter = tune, class = "numeric", label = tune),
    grid = function(x, y, len = 1, search = "grid") {
      for (name in setdiff(tune, names(GRIDS))) stop_with("To tune `", name, "`, give `tuneGrid`.")
      if (search == "grid") {
        return(expand.grid(lapply(GRIDS[tune], utils::head, len)))
      }
      drawn <- function(values) exp(stats::runif(len, log(min(values)), log(max(values))))
      grid <- as.data.frame(lapply(GRIDS[tune], drawn))
      if ("m" %in% tune) grid$m <- round(grid$m)
      grid
    },
    fit = function(x, y, wts, param, lev, last, classProbs, ...) {
      if (is.factor(y)) y <- factor(y, levels(y), ordered = FALSE)
      others <- utils::modifyList(list(weights = wts, showProgress = FALSE), c(param, list(...)))
      fit <- do.call(AutoAddiVortes, c(list(y, x), others))
      fit$call <- NULL # it holds a second copy of the rows
      fit
    },
    predict = function(modelFit, newdata, submodels = NULL) {
      type <- if (modelFit$task == "regression") "response" else "class"
      predict(modelFit, newdata, type, showProgress = FALSE)
    },
    prob = function(modelFit, newdata, submodels = NULL) {
      by_level(predict(modelFit, newdata, showProgress = FALSE), modelFit, modelFit$obsLevels)
    },
    varImp = function(object, ...) stats::setNames(inclusion(object)["mean"], "Overall"),
    levels = function(x) x$obsLevels,
    sort = function(x) x[do.call(order, unname(x[tune])), , drop = FALSE]
  )
}

# A column of probabilities for each of the `levels`, some of which a fold may not have had.
by_level <- function(chances, fit, levels) {
  if (!is.matrix(chances)) chances <- cbind(1 - chances, chances)
  all <- matrix(0, nrow(chances), length(levels), dimnames = list(NULL, levels))
  all[, as.character(fit$classLevels)] <- chances
  as.data.frame(all)
}

ENGINE <- "addivortes"

register_with_parsnip <- function(...) {
  if (ENGINE %in% parsnip::show_engines("bart")$engine) {
    return(invisible())
  }
  has_quantiles <- utils::packageVersion("parsnip") >= "1.3.0"
  if (has_quantiles) parsnip::set_model_mode("bart", "quantile regression")
  for (mode in c("regression", "classification", if (has_quantiles) "quantile regression")) {
    parsnip::set_model_engine("bart", mode, ENGINE)
    parsnip::set_dependency("bart", ENGINE, "pyAddiVortes", mode)
    parsnip::set_fit("bart", mode, ENGINE, list(
      interface = "formula", protect = c("formula", "data", "weights"),
      func = c(pkg = "pyAddiVortes", fun = "AutoAddiVortes"),
      # Under this family an ordered factor holds classes too.
      defaults = list(showProgress = FALSE, family = "normal")[c(TRUE, mode == "classification")]
    ))
    parsnip::set_encoding("bart", mode, ENGINE, list(
      predictor_indicators = "none", compute_intercept = FALSE, remove_intercept = FALSE,
      allow_sparse_x = FALSE
    ))
    ways <- parsnip_predictions(mode)
    for (type in names(ways)) parsnip::set_pred("bart", mode, ENGINE, type, ways[[type]])
  }
  for (names in list(c("trees", "m"), c("prior_outcome_range", "k"))) {
    dial <- list(pkg = "dials", fun = names[1], range = range(GRIDS[[names[2]]]))
    parsnip::set_model_arg("bart", ENGINE, names[1], names[2], dial, has_submodel = FALSE)
  }
}

parsnip_predictions <- function(mode) {
  way <- function(post, ...) {
    rows <- list(object = quote(object$fit), newdata = quote(new_data), showProgress = FALSE)
    list(pre = NULL, post = post, func = c(fun = "predict"), args = c(rows, list(...)))
  }
  interval <- function(type, kind, post) {
    levels <- bquote((1 + c(-1, 1) * object$spec$method$pred[[.(type)]]$extras$level) / 2)
    way(post, type = "quantile", quantiles = levels, interval = kind)
  }
  ends <- function(values, object) {
    as_tidy(list(.pred_lower = unname(values[, 1]), .pred_upper = unname(values[, 2])))
  }
  # parsnip's versions pass the levels differently, so the call only collects its arguments.
  quantile <- list(
    pre = NULL, post = parsnip_quantiles, func = c(fun = "list"),
    args = list(rows = quote(new_data))
  )
  switch(mode,
    regression = list(
      numeric = way(function(values, object) unname(values)), raw = way(NULL), quantile = quantile,
      conf_int = interval("conf_int", "credible", ends),
      pred_int = interval("pred_int", "prediction", ends)
    ),
    classification = list(
      class = way(function(values, object) unname(as.character(values)), type = "class"),
      prob = way(function(values, object) as_tidy(by_level(values, object$fit, object$lvl))),
      conf_int = interval("conf_int", "credible", class_intervals), raw = way(NULL)
    ),
    list(quantile = quantile)
  )
}

parsnip_quantiles <- function(asked, object) {
  is_old <- !is.null(asked$p) # before 1.3
  levels <- if (is_old) asked$p else object$spec$quantile_levels
  values <- predict(object$fit, asked$rows, "quantile", levels, "prediction", showProgress = FALSE)
  values <- unname(values)
  if (!is_old) {
    return(getExportedValue("parsnip", "matrix_to_quantile_pred")(values, object))
  }
  each <- function(row) as_tidy(list(.quantile = levels, .pred_quantile = values[row, ]))
  as_tidy(list(.pred = lapply(seq_len(nrow(values)), each)))
}

class_intervals <- function(values, object) {
  shape <- c(nrow(values), length(object$fit$classLevels), 2)
  # Of two classes, the first has the complements of the second's ends.
  if (is.matrix(values)) values <- cbind(1 - values[, 2:1, drop = FALSE], values)[, c(1, 3, 2, 4)]
  values <- array(values, shape)
  ends <- lapply(1:2, function(end) {
    table <- by_level(matrix(values[, , end], nrow(values)), object$fit, object$lvl)
    stats::setNames(table, paste0(c(".pred_lower_", ".pred_upper_")[end], names(table)))
  })
  as_tidy(cbind(ends[[1]], ends[[2]])[order(rep(seq_along(object$lvl), 2))])
}

.onLoad <- function(libname, pkgname) {
  allow_marginaleffects()
  setHook(packageEvent("parsnip", "onLoad"), register_with_parsnip)
  # As in the hook, a parsnip that refuses the engine must not stop the loading.
  if (isNamespaceLoaded("parsnip")) try(register_with_parsnip())
}
