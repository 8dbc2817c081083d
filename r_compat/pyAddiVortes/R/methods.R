# The S3 methods of the authors' package.

predict.pyAddiVortes <- function(object, newdata,
                                 type = c("response", "quantile", "sd", "class", "link"),
                                 quantiles = c(0.025, 0.975),
                                 interval = c("credible", "prediction"),
                                 showProgress = interactive(), parallel = TRUE, cores = NULL, ...) {
  type <- complete(type, c(eval(formals()$type), if (length(type) == 1) "factor"))
  interval <- complete(interval, eval(formals()$interval))
  rows <- rows_to_predict(object, if (!missing(newdata)) newdata, ...names())
  of_new_y <- identical(type, "quantile") && identical(interval, "prediction")
  arguments <- list(
    rows$x, if (identical(type, "factor")) "class" else type, quantiles, interval,
    cores = if (parallel) cores else 1, ...
  )
  if (is.null(arguments[["progress"]])) arguments$progress <- showProgress
  arguments$weights <- without_gaps(arguments[["weights"]], rows, "weights")
  arguments <- utils::modifyList(arguments, known_among(arguments, rows))
  predicted <- invoke(object, "predict", arguments)
  if (type %in% c("class", "factor") || of_new_y) predicted <- as_labels(predicted, object)
  if (type == "factor" && !is.factor(predicted)) predicted <- factor(predicted, object$classLevels)
  if (type == "quantile") {
    labels <- rep(list(NULL), length(dim(predicted)))
    labels[[length(labels)]] <- names(stats::quantile(0, quantiles))
    if (length(labels) == 3) labels[[2]] <- as.character(object$classLevels)
    dimnames(predicted) <- labels
  } else if (is.matrix(predicted)) {
    colnames(predicted) <- utils::tail(object$classLevels, ncol(predicted))
  }
  predicted <- by_row(predicted, rows)
  if (length(dim(predicted)) == 3) class(predicted) <- c("pyAddiVortes_quantiles", "array")
  predicted
}

# The authors' quantiles of several classes are a list by class, and ours an array. This is both.
`$.pyAddiVortes_quantiles` <- function(x, name) {
  if (name %in% colnames(x)) array(x[, name, ], dim(x)[-2], dimnames(x)[-2])
}

`[[.pyAddiVortes_quantiles` <- function(x, i, ...) {
  if (is.character(i) && !...length()) `$.pyAddiVortes_quantiles`(x, i) else NextMethod()
}

print.pyAddiVortes_quantiles <- function(x, ...) {
  print(unclass(x), ...)
  invisible(x)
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
summary.pyAddiVortes <- function(object, ...) print(invoke(object, "summary", list(...)))

plot.pyAddiVortes <- function(x, x_train, y_train, sigma_trace = NULL, which = c(1, 2, 3),
                              ask = FALSE, ...) {
  if (missing(x_train) && missing(y_train)) {
    # The traces need no rows.
    rows <- if (any(which %in% c(1, 4))) training_of(x, "x_train", "y_train")
  } else if (missing(x_train)) {
    stop_with("`y_train` was given without `x_train`. Pass both, or neither.")
  } else {
    rows <- list(x = x_train, y = if (missing(y_train)) response_for(x, x_train) else y_train)
  }
  graphical <- graphical_only(c(list(...), if (!is.null(sigma_trace)) list(sigma_trace = TRUE)))
  asking(ask, for (panels in if (ask) as.list(which) else list(which)) {
    invoke(x, "plot", list(rows$x, rows$y, panels), graphical = graphical)
  })
}

traceplots <- function(x, ...) UseMethod("traceplots")

traceplots.pyAddiVortes <- function(x, ask = FALSE, ...) {
  asking(ask, invoke(x, "traceplots", list(), graphical = graphical_only(list(...))))
}

asking <- function(ask, drawing) {
  if (ask) {
    previous <- grDevices::devAskNewPage(TRUE)
    on.exit(grDevices::devAskNewPage(previous))
  }
  force(drawing)
  invisible(NULL)
}

graphical_only <- function(arguments) {
  unused <- setdiff(names(arguments), GRAPHICAL)
  if (length(unused)) {
    warn_with("These have no effect: ", toString(unused), ". Plots take ", toString(GRAPHICAL), ".")
  }
  arguments[intersect(names(arguments), GRAPHICAL)]
}

# A fitted estimator answers with the fit inside it.
predict.pyAddiVortes_object <- function(object, ...) predict(check_fit(object), ...)

summary.pyAddiVortes_object <- function(object, ...) summary(check_fit(object), ...)

plot.pyAddiVortes_object <- function(x, ...) plot(check_fit(x), ...)

traceplots.pyAddiVortes_object <- function(x, ...) traceplots(check_fit(x), ...)
