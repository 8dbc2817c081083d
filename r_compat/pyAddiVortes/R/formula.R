# Formulas, by R's own machinery. Python sees one column for each variable of the model frame.

# Returns the response, the covariates and the weights, and what is needed to treat new data alike.
model_rows <- function(formula, data, subset, weights, na.action, fills_gaps) {
  if (length(formula) != 3) stop_with("The formula has no response. Write it as in `y ~ a + b`.")
  data <- as_frame(data)
  if (!is.null(data) && !is.data.frame(data) && !is.environment(data)) {
    stop_with("`data` must be a data frame, not of class ", class(data)[1], ".")
  }
  own <- environment(formula)
  for (name in setdiff(all.vars(formula), c(".", names(data)))) {
    # Of a name that follows `$`, only model.frame() can tell.
    if (!exists(name, own) && !"$" %in% all.names(formula)) {
      stop_with("The formula names `", name, "`, which is not a column of `data`.")
    }
  }
  if (is.null(na.action)) {
    na.action <- if (fills_gaps) omit_unobserved else getOption("na.action", stats::na.omit)
  }
  formula <- main_effects(formula, data)
  frame <- explaining("The formula cannot be applied to `data`: ", {
    rows <- NROW(eval(formula[[2]], data, own))
    extras <- list(subset = subset, weights = weights, na.action = na.action, row = seq_len(rows))
    do.call(stats::model.frame, c(list(formula, quote(data)), extras))
  })
  terms <- attr(frame, "terms")
  # New data must hold these, or model.frame() would quietly take the training ones again.
  is_column <- function(name) name %in% names(data) || NROW(get0(name, own)) == rows
  attr(terms, "columns") <- Filter(is_column, all.vars(terms))
  list(
    y = as_response(frame[[1]]), x = model_columns(frame, terms, data, frame[["(row)"]]),
    weights = stats::model.weights(frame), terms = terms, na.action = attr(frame, "na.action")
  )
}

as_frame <- function(data) {
  if (is.matrix(data)) {
    return(as.data.frame(data))
  }
  if (!is.list(data) || is.object(data)) {
    return(data)
  }
  # I() keeps a matrix in one piece.
  columns <- lapply(data, function(each) if (is.matrix(each)) I(each) else each)
  as.data.frame(columns, optional = TRUE)
}

explaining <- function(prefix, expression) {
  tryCatch(expression, error = function(error) stop_with(prefix, conditionMessage(error)))
}

# One term for each variable in use. The model finds interactions itself, and a variable that was
# taken out with `-` is then not needed in new data, nor do its gaps cost rows.
main_effects <- function(formula, data) {
  terms <- explaining("The formula cannot be read: ", stats::terms(formula, data = data))
  if (!is.null(attr(terms, "offset"))) stop_with("offset() is not modelled. Subtract it from y.")
  variables <- as.list(attr(terms, "variables"))[-1]
  used <- setdiff(which(rowSums(cbind(attr(terms, "factors"))) > 0), 1)
  if (!length(used)) stop_with("The formula leaves no column after the ~.")
  formula[[3]] <- Reduce(function(left, right) call("+", left, right), variables[used])
  # A model frame can hold a matrix, but not a data frame.
  if (is.call(formula[[2]]) && "censored" %in% all.names(formula[[2]][[1]])) {
    formula[[2]] <- call("as.matrix", formula[[2]])
  }
  formula
}

# For a model that takes missing covariates.
omit_unobserved <- function(frame) {
  omitted <- attr(stats::na.omit(frame[c(1, which(names(frame) == "(weights)"))]), "na.action")
  if (is.null(omitted)) frame else structure(frame[-omitted, , drop = FALSE], na.action = omitted)
}

as_response <- function(y) {
  if (identical(colnames(y), c("lower", "upper"))) as.data.frame(y) else y
}

# A variable that is a matrix, such as poly(x, 2), gives a column for each of its own. The attribute
# `raw` holds the `kept` rows of the data's columns that were transformed, for partial dependence.
model_columns <- function(frame, terms, data, kept = seq_len(nrow(frame))) {
  variables <- frame[setdiff(seq_along(attr(terms, "variables")[-1]), attr(terms, "response"))]
  columns <- do.call(c, unname(Map(function(name, values) {
    if (!is.matrix(values)) {
      return(stats::setNames(list(values), name))
    }
    each <- seq_len(ncol(values))
    names(each) <- paste0(name, if (ncol(values) > 1) each)
    lapply(each, function(j) unclass(values)[, j])
  }, names(variables), variables)))
  raw <- intersect(attr(terms, "columns"), all.vars(terms[[length(terms)]]))
  raw <- setdiff(raw, names(columns))
  raw <- sapply(raw, function(name) eval(as.name(name), data, environment(terms)), simplify = FALSE)
  structure(columns,
    class = c("pyAddiVortes_columns", "data.frame"), row.names = attr(frame, "row.names"),
    raw = lapply(Filter(function(values) is.atomic(values) && is.null(dim(values)), raw), `[`, kept)
  )
}

new_frame <- function(terms, data) {
  absent <- setdiff(intersect(attr(terms, "columns"), all.vars(terms)), names(data))
  if (length(absent)) {
    stop_with("The new data lack columns that the formula uses: ", toString(absent), ". Add them.")
  }
  explaining(
    "The formula cannot be applied to the new data: ",
    stats::model.frame(terms, data, na.action = stats::na.pass)
  )
}

# The model's columns at new rows. Only a fit to a formula in this language changes them.
columns_for <- function(fit, data) {
  terms <- held(fit, "terms")
  if (is.null(terms) || inherits(data, "pyAddiVortes_columns")) {
    return(data)
  }
  data <- as_frame(if (is.vector(data) && !is.null(names(data))) as.list(data) else data)
  if (!is.data.frame(data)) stop_with("A fit to a formula needs its new rows as a data frame.")
  terms <- stats::delete.response(terms)
  model_columns(new_frame(terms, data), terms, data)
}

response_for <- function(fit, data) {
  terms <- held(fit, "terms")
  if (is.null(terms)) stop_with("`y` is missing. Only a fit to a formula can find it in the data.")
  as_response(new_frame(terms, as_frame(data))[[1]])
}

# Gives each table among the arguments of a call the columns that the fits among them need.
apply_formulas <- function(arguments, owner) {
  fits_in <- function(value) {
    if (inherits(value, "pyAddiVortes")) {
      list(value)
    } else if (is.list(value) && !is.object(value)) {
      do.call(c, unname(lapply(value, fits_in)))
    }
  }
  fits <- fits_in(list(owner, arguments))
  with_terms <- Filter(function(fit) !is.null(held(fit, "terms")), unname(fits))
  variables <- unlist(lapply(with_terms, function(fit) all.vars(fit$terms[[3]])))
  lapply(arguments, function(value) {
    is_table <- (is.data.frame(value) || is.matrix(value)) && !inherits(value, "Surv")
    is_response <- identical(colnames(value), c("lower", "upper"))
    if (!is_table || is_response || !any(colnames(value) %in% variables)) {
      return(value)
    }
    tables <- lapply(with_terms, columns_for, value)
    if (length(with_terms) < length(fits)) tables <- c(tables, list(as_frame(value)))
    joined <- do.call(cbind, tables)
    joined[!duplicated(names(joined))]
  })
}
