# The S3 methods of the authors' package.

predict.pyAddiVortes <- function(object, newdata,
                                 type = c("response", "quantile", "sd", "class", "link"),
                                 quantiles = c(0.025, 0.975),
                                 interval = c("credible", "prediction"),
                                 showProgress = interactive(), parallel = TRUE, cores = NULL, ...) {
  if (missing(newdata)) stop_with("`newdata` is needed: a fit does not keep its training rows.")
  type <- complete(type, eval(formals()$type))
  interval <- complete(interval, eval(formals()$interval))
  arguments <- list(newdata, type, quantiles, interval, cores = if (parallel) cores else 1, ...)
  if (is.null(arguments[["progress"]])) arguments$progress <- showProgress
  predicted <- invoke(object, "predict", arguments)
  if (type == "class" || (type == "quantile" && interval == "prediction")) {
    predicted <- as_labels(predicted, object)
  }
  if (type == "quantile") {
    labels <- rep(list(NULL), length(dim(predicted)))
    labels[[length(labels)]] <- names(stats::quantile(0, quantiles))
    if (length(labels) == 3) labels[[2]] <- as.character(object$classLevels)
    dimnames(predicted) <- labels
  } else if (is.matrix(predicted)) {
    colnames(predicted) <- utils::tail(object$classLevels, ncol(predicted))
  }
  predicted
}

# Like match.arg(), but leaves an unknown choice for Python to accept or explain.
complete <- function(value, choices) {
  if (identical(value, choices)) {
    return(choices[1])
  }
  found <- if (is.character(value) && length(value) == 1) pmatch(value, choices) else NA
  if (is.na(found)) value else choices[found]
}

# It prints at once, as the authors' method does.
summary.pyAddiVortes <- function(object, ...) print(object$summary(...))

plot.pyAddiVortes <- function(x, x_train, y_train, sigma_trace = NULL, which = c(1, 2, 3),
                              ask = FALSE, ...) {
  if (missing(x_train) || missing(y_train)) {
    stop_with("`x_train` and `y_train` are needed: a fit does not keep its training rows.")
  }
  warn_unused(c(list(...), if (!is.null(sigma_trace)) list(sigma_trace = sigma_trace)))
  pages <- if (ask) as.list(which) else list(which)
  asking(ask, for (panels in pages) x$plot(x_train, y_train, panels))
}

traceplots <- function(x, ...) UseMethod("traceplots")

traceplots.pyAddiVortes <- function(x, ask = FALSE, ...) {
  warn_unused(list(...))
  asking(ask, x$traceplots())
}

asking <- function(ask, drawing) {
  if (ask) {
    previous <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(previous))
  }
  force(drawing)
  invisible(NULL)
}

warn_unused <- function(arguments) {
  if (length(arguments)) {
    warn_with("Python draws the panels, so these have no effect: ", toString(names(arguments)), ".")
  }
}
