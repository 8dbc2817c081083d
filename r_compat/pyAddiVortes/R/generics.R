# R's usual generics for a model, most of which use the training rows that a fit keeps.

# `...` names the arguments that would do instead.
training_of <- function(fit, ...) {
  training <- held(check_fit(fit), "training")
  if (is.null(training)) {
    stop_with(
      "This fit does not hold its training rows: only one that AutoAddiVortes(), AddiVortes() or ",
      "HAddiVortes() has made with keep_data = TRUE does, also after saveRDS().",
      if (...length()) paste0(" Pass them as `", paste(c(...), collapse = "` and `"), "`.")
    )
  }
  # invoke() passes these on wherever the rows go.
  known <- training[intersect(KNOWN, names(training))]
  if (length(known)) attr(training$x, "known") <- known
  training
}

# The rows to send, their names, and those that were left out but keep a place in the result.
# `given` names the call's other arguments.
rows_to_predict <- function(fit, newdata, given) {
  if (is.null(newdata)) {
    x <- training_of(fit, "newdata")$x
    is_named <- !is.data.frame(x) || .row_names_info(x) > 0 || !is.null(held(fit, "terms"))
    return(list(x = x, names = if (is_named) rownames(x), omitted = held(fit, "na.action")))
  }
  if (is.null(held(fit, "formula"))) {
    return(list(x = newdata))
  }
  x <- as_frame(columns_for(fit, newdata))
  kinds <- kind_of_known(names(x))
  is_needed <- ifelse(is.na(kinds), fit$missing != "indicate", !kinds %in% given)
  if (is.null(held(fit, "terms")) || !anyNA(x[is_needed])) {
    return(list(x = x, names = rownames(x)))
  }
  omitted <- attr(stats::na.exclude(x[is_needed]), "na.action")
  x <- x[-omitted, , drop = FALSE]
  list(x = x, names = rownames(x), omitted = omitted, gaps = as.vector(omitted))
}

# Takes the new rows that cannot be predicted out of a vector that goes with them.
without_gaps <- function(values, rows, name) {
  if (is.null(values) || is.null(rows$gaps)) {
    return(values)
  }
  if (NROW(values) != nrow(rows$x) + length(rows$gaps)) {
    stop_with("`", name, "` must have one value for each row of `newdata`.")
  }
  if (is.null(dim(values))) values[-rows$gaps] else values[-rows$gaps, , drop = FALSE]
}

by_row <- function(values, rows) {
  if (!is.null(rows$names)) {
    if (is.null(dim(values))) names(values) <- rows$names else rownames(values) <- rows$names
  }
  stats::napredict(rows$omitted, values)
}

fitted.pyAddiVortes <- function(object, ...) predict(object, ..., showProgress = FALSE)

residuals.pyAddiVortes <- function(object, type = c("response", "quantile"), ..., newdata, y) {
  rows <- rows_to_predict(object, if (!missing(newdata)) newdata, ...names())
  weights <- NULL
  if (missing(newdata)) {
    y <- object$training$y
    weights <- precisions(object)
  } else {
    y <- without_gaps(if (missing(y)) response_for(object, newdata) else y, rows, "y")
  }
  known <- known_among(list(...), rows)
  if (is_counts(y)) known$trials <- rowSums(y)
  if (match.arg(type) == "quantile") {
    found <- invoke(NULL, "percentiles", c(list(object, rows$x, y, weights = weights), known))
    return(by_row(stats::qnorm(found), rows))
  }
  mean <- invoke(object, "predict", c(list(rows$x), known))
  if (NROW(y) != NROW(mean)) stop_with("`y` must have one value for each row of `newdata`.")
  by_row(observed_beside(mean, y, object) - mean, rows)
}

# The response on the scale of the fitted values. A censored one is its limits' nearest point.
observed_beside <- function(mean, y, fit) {
  if (is.data.frame(y) && length(y) == 1) y <- y[[1]]
  if (is_counts(y)) y <- y[, 1]
  if (inherits(y, "Surv")) y <- limits_of_surv(y)
  if (is.data.frame(y) && !identical(names(y), c("lower", "upper"))) {
    y <- data.frame(lower = y[[2]], upper = ifelse(y[[1]], y[[2]], Inf))
  }
  if (is.data.frame(y)) {
    return(pmin(pmax(mean, y$lower), y$upper))
  }
  if (fit$task == "regression") {
    return(as_counted(y, fit))
  }
  levels <- as.character(fit$classLevels)
  indicators <- outer(as.character(y), stats::setNames(levels, levels), "==")
  if (fit$task == "binary") as.vector(indicators[, 2]) else indicators
}

# A regression's y as its means count it.
as_counted <- function(y, fit) {
  if (!is.factor(y) && !is.character(y)) {
    return(as.vector(y))
  }
  levels <- fit$orderedLevels
  if (length(levels)) match(y, levels) else invoke(NULL, ".labels_as_numbers", list(fit, y))
}

# The training rows' weights, for the noise. A row of weight 0 was not fitted, so is like a new one.
precisions <- function(fit) {
  weights <- fit$training$weights
  counts_rows <- fit$task != "regression" || isTRUE(held(fit, "logLink"))
  if (!counts_rows && !is.null(weights)) replace(weights, weights == 0, 1)
}

nobs.pyAddiVortes <- function(object, ...) object$nobs

sigma.pyAddiVortes <- function(object, ...) {
  if (object$task != "regression") stop_with("A classifier has no noise level.")
  object$yRange * mean(sqrt(object$posteriorSigma))
}

model.frame.pyAddiVortes <- function(formula, ...) {
  changes <- list(...)[intersect(...names(), c("data", "subset", "na.action"))]
  frame <- if (length(changes)) frame_again(formula, changes) else training_frame(formula)
  # The row numbers are for model_rows() alone.
  classes <- attr(attr(frame, "terms"), "dataClasses")
  attr(attr(frame, "terms"), "dataClasses") <- classes[names(classes) != "(row)"]
  frame
}

training_frame <- function(fit) {
  rows <- training_of(fit)
  x <- as.data.frame(rows$x)
  terms <- held(fit, "terms")
  variables <- c(list(`(response)` = rows$y), x)
  if (is.null(terms)) {
    terms <- stats::terms(stats::as.formula("`(response)` ~ .", baseenv()), data = x)
  } else {
    classes <- attr(terms, "dataClasses")[seq_along(attr(terms, "variables")[-1])]
    # A variable that is a matrix was spread over columns, which are numbered if there are several.
    gathered <- function(name, class) {
      if (name %in% names(x)) {
        return(if (class == "nmatrix.1") cbind(x[[name]]) else x[[name]])
      }
      own <- intersect(paste0(name, seq_along(x)), setdiff(names(x), names(classes)))
      unname(as.matrix(x[own]))
    }
    variables <- c(list(rows$y), Map(gathered, names(classes)[-1], classes[-1]))
    names(variables) <- names(classes)
  }
  if (is_counts(rows$y)) rows$trials <- NULL
  for (name in c("weights", KNOWN)) variables[[sprintf("(%s)", name)]] <- rows[[name]]
  structure(variables,
    terms = terms, row.names = .row_names_info(x, 0L), class = "data.frame",
    na.action = held(fit, "na.action")
  )
}

# As for lm, the call's other arguments apply to the new rows too.
frame_again <- function(fit, changes) {
  terms <- held(fit, "terms")
  if (is.null(terms)) {
    stop_with(
      "`", names(changes)[1], "` needs a fit that was made from a formula in R. For one from ",
      "load_AddiVortes(), use model.frame(formula(fit), data)."
    )
  }
  call <- as.list(held(fit, "call"))
  call$data <- if (is.null(call[["data"]])) call[["x"]] else call[["data"]]
  if (is.null(call[["na.action"]]) && fit$missing == "indicate") call$na.action <- omit_unobserved
  call[names(changes)] <- changes
  data <- as_frame(eval(call[["data"]], environment(terms)))
  others <- call[intersect(names(call), c("subset", "weights", "na.action"))]
  frame <- new_frame(terms, data, others)
  frame[[1]] <- as_response(frame[[1]])
  frame
}

weights.pyAddiVortes <- function(object, ...) {
  weights <- held(object, "training")$weights
  if (!is.null(weights)) stats::napredict(held(object, "na.action"), weights)
}

formula.pyAddiVortes <- function(x, ...) {
  if (is.null(held(x, "formula"))) stop_with("This is a fit to `y` and `x`, not to a formula.")
  x$formula
}

update.pyAddiVortes <- function(object, formula., ..., evaluate = TRUE) {
  call <- held(object, "call")
  if (is.null(call)) {
    stop_with(
      "This fit does not hold its call, as after load_AddiVortes() or keep_data = FALSE. ",
      "Call the fitting function again."
    )
  }
  changes <- match.call(expand.dots = FALSE)$...
  if (length(changes) && (is.null(names(changes)) || !all(nzchar(names(changes))))) {
    stop_with("Name each argument to change, as in update(fit, m = 50).")
  }
  if (!missing(formula.)) {
    own <- if ("y" %in% names(call)) "y" else "formula"
    changes[[own]] <- stats::update(stats::formula(object), formula.)
  }
  if ("data" %in% names(changes) && !is.null(held(object, "terms"))) changes["x"] <- list(NULL)
  for (name in names(changes)) {
    if (name %in% names(call) || !is.null(changes[[name]])) call[[name]] <- changes[[name]]
  }
  if (evaluate) eval(call, parent.frame()) else call
}

simulate.pyAddiVortes <- function(object, nsim = 1, seed = NULL, newdata = NULL, weights = NULL,
                                  ...) {
  rows <- rows_to_predict(object, newdata, ...names())
  if (is.null(newdata) && is.null(weights)) weights <- precisions(object)
  weights <- without_gaps(weights, rows, "weights")
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1L)
  others <- utils::modifyList(list(...), known_among(list(...), rows))
  values <- invoke(NULL, ".simulate", c(list(object, rows$x, nsim, weights, seed), others))
  values <- by_row(as_labels(values, object), rows)
  columns <- lapply(seq_len(ncol(values)), function(column) unname(values[, column]))
  result <- as.data.frame(columns, col.names = paste0("sim_", seq_along(columns)))
  if (!is.null(rownames(values))) rownames(result) <- make.unique(rownames(values))
  structure(result, seed = seed)
}
