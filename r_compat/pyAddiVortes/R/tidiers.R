# broom's tidy, glance and augment, whose generics are in the package generics.

tidy.pyAddiVortes <- function(x, ...) {
  shares <- inclusion(x)
  as_tidy(data.frame(
    component = rep(paste("share of", names(shares)), each = nrow(shares)),
    term = rownames(shares), estimate = unlist(shares, use.names = FALSE)
  ))
}

tidy.pyAddiVortes_effect <- function(x, conf.level = NULL, ...) {
  table <- x$average
  if (!is.null(conf.level)) {
    interval_levels(conf.level, "conf.level")
    table[c("lower", "upper")] <- unname(stats::confint(x, level = conf.level))
  }
  names(table)[match(c("lower", "upper"), names(table))] <- c("conf.low", "conf.high")
  as_tidy(cbind(table, std.error = apply(x$draws, 2, stats::sd)))
}

glance.pyAddiVortes <- function(x, ...) {
  report <- invoke(x, "summary", list())
  chains <- invoke(NULL, ".chains", list(x))
  score <- if (x$task == "regression") {
    list(sigma = stats::sigma(x), rmse = x$inSampleRmse)
  } else {
    list(accuracy = x$inSampleAccuracy)
  }
  as_tidy(data.frame(
    nobs = x$nobs, score, chains = chains$count, draws = length(chains$draws$cells),
    settled = report$settled, converged = report$converged, mc_error = report$mc_error,
    rhat = report$convergence$r_hat_median[1]
  ))
}

augment.pyAddiVortes <- function(x, data = NULL, newdata = NULL,
                                 interval = c("none", "confidence", "credible", "prediction"),
                                 conf.level = 0.95, ...) {
  interval <- match.arg(interval)
  # `data` are the training rows, with whatever other columns.
  table <- as_frame(if (is.null(newdata)) data else newdata)
  if (is.null(table)) table <- training_data(x)
  omitted <- if (is.null(newdata)) held(x, "na.action")
  if (length(omitted) && nrow(table) == NROW(x$training$y) + length(omitted)) {
    table <- table[-omitted, , drop = FALSE]
  }
  if (is.null(newdata)) x$na.action <- NULL
  ask <- function(...) predict(x, newdata, ..., showProgress = FALSE)
  fitted <- ask(...)
  if (NROW(fitted) != nrow(table)) stop_with("`data` must be the training rows. Use `newdata`.")
  added <- if (is.matrix(fitted)) {
    stats::setNames(as.data.frame(fitted), paste0(".fitted_", colnames(fitted)))
  } else {
    list(.fitted = fitted)
  }
  if (x$task == "regression") added$.sd <- ask("sd", ...) else added$.class <- ask("factor", ...)
  if (interval != "none") {
    if (is.matrix(fitted)) stop_with("For intervals of several classes, use predict().")
    kind <- if (interval == "prediction") interval else "credible"
    ends <- ask("quantile", interval_levels(conf.level, "conf.level"), kind, ...)
    added[c(".lower", ".upper")] <- list(ends[, 1], ends[, 2])
  }
  terms <- held(x, "terms")
  if (!is.matrix(fitted) && is.null(newdata)) {
    added$.resid <- stats::residuals(x)
  } else if (!is.matrix(fitted) && !is.null(terms) && all(all.vars(terms[[2]]) %in% names(table))) {
    added$.resid <- observed_beside(fitted, response_for(x, table), x) - fitted
  }
  table[names(added)] <- lapply(added, unname)
  as_tidy(table)
}

as_tidy <- function(table) {
  if (requireNamespace("tibble", quietly = TRUE)) tibble::as_tibble(table) else table
}

# The training rows as the user had them: the response, and the columns before any transformation.
training_data <- function(fit) {
  rows <- training_of(fit, "newdata")
  table <- as.data.frame(rows$x)
  terms <- held(fit, "terms")
  if (is.null(terms)) {
    if (is.null(colnames(rows$x))) names(table) <- paste0("X", seq_along(table))
  } else {
    table[names(attr(rows$x, "raw"))] <- attr(rows$x, "raw")
    table <- table[intersect(all.vars(terms[[3]]), names(table))]
  }
  response <- if (is.null(terms)) ".outcome" else deparse1(terms[[2]], backtick = FALSE)
  table[[response]] <- if (is.data.frame(rows$y) && length(rows$y) == 1) rows$y[[1]] else rows$y
  for (kind in intersect(KNOWN, names(rows))) table[[paste0(".", kind)]] <- rows[[kind]]
  table[c(response, setdiff(names(table), response))]
}
