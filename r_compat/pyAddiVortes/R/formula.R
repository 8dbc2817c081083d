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
  frame <- explaining("The formula cannot be applied to `data`: ", do.call(stats::model.frame, list(
    main_effects(formula, data), quote(data),
    subset = subset, weights = weights, na.action = na.action
  )))
  terms <- attr(frame, "terms")
  # New data must hold these, or model.frame() would quietly take the training ones again.
  rows <- NROW(eval(formula[[2]], data, own))
  is_column <- function(name) name %in% names(data) || NROW(get0(name, own)) == rows
  attr(terms, "columns") <- Filter(is_column, all.vars(terms))
  list(
    y = as_response(frame[[1]]), x = model_columns(frame), weights = stats::model.weights(frame),
    terms = terms, na.action = attr(frame, "na.action")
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
  as.data.frame(lapply(data, function(each) if (is.matrix(each)) I(each) else each), optional = TRUE)
}

explaining <- function(prefix, expression) {
  tryCatch(expression, error = function(error) stop_with(prefix, conditionMessage(error)))
}

# One term for each variable in use. The model finds interactions itself, and a variable that was
# taken out with `-` is then not needed in new data, nor do its gaps cost rows.
main_effects <- function(formula, data) {
  terms <- stats::terms(formula, data = data)
  if (!is.null(attr(terms, "offset"))) stop_with("offset() is not modelled. Subtract it from y.")
  if (!length(attr(terms, "term.labels"))) stop_with("The formula leaves no column after the ~.")
  variables <- as.list(attr(terms, "variables"))[-1]
  used <- setdiff(which(rowSums(attr(terms, "factors")) > 0), 1)
  formula[[3]] <- Reduce(function(left, right) call("+", left, right), variables[used])
  # A model frame can hold a matrix, but not a data frame.
  if (is.call(formula[[2]]) && deparse1(formula[[2]][[1]]) %in% c("censored", "pyAddiVortes::censored")) {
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

# A variable that is a matrix, such as poly(x, 2), gives a column for each of its own.
model_columns <- function(frame) {
  terms <- attr(frame, "terms")
  variables <- frame[setdiff(seq_along(attr(terms, "variables")[-1]), attr(terms, "response"))]
  columns <- do.call(c, unname(Map(function(name, values) {
    if (!is.matrix(values)) {
      return(stats::setNames(list(values), name))
    }
    each <- seq_len(ncol(values))
    stats::setNames(lapply(each, function(j) unclass(values)[, j]), paste0(name, if (ncol(values) > 1) each))
  }, names(variables), variables)))
  structure(columns, class = c("pyAddiVortes_columns", "data.frame"), row.names = attr(frame, "row.names"))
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
  data <- as_frame(data)
  if (!is.data.frame(data)) stop_with("A fit to a formula needs its new rows as a data frame.")
  model_columns(new_frame(stats::delete.response(terms), data))
}

response_for <- function(fit, data) {
  terms <- held(fit, "terms")
  if (is.null(terms)) stop_with("`y` is missing. Only a fit to a formula can find it in the data.")
  as_response(new_frame(terms, as_frame(data))[[1]])
}

# Gives each table among the arguments of a call the columns that the fits among them need.
apply_formulas <- function(arguments, owner) {
  fits_in <- function(value) {
    if (inherits(value, "pyAddiVortes")) list(value) else if (is.list(value) && !is.object(value)) do.call(c, lapply(value, fits_in))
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

# The formula in the form that Python can save and apply without R. It admits only what it knows.
portable_formula <- function(terms, columns) {
  variables <- as.list(attr(terms, "predvars"))[-1]
  translations <- lapply(variables, function(variable) portable(variable, terms))
  names(translations) <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")
  plain <- vapply(Filter(is.name, variables), as.character, "")
  list(
    text = deparse1(stats::formula(terms)),
    response = translations[[1]],
    terms = sapply(setdiff(columns, plain), function(name) translations[[name]], simplify = FALSE)
  )
}

OPERATORS <- c(
  "+" = "+", "-" = "-", "*" = "*", "/" = "/", "^" = "**", "%%" = "%", "%/%" = "//", "&" = "&",
  "|" = "|", "!" = "~", "==" = "==", "!=" = "!=", "<" = "<", "<=" = "<=", ">" = ">", ">=" = ">="
)

# Returns NULL for what has no translation. Full brackets make the order of operations the same.
portable <- function(expression, terms) {
  if (is.name(expression)) {
    name <- as.character(expression)
    if (name %in% attr(terms, "columns")) {
      return(if (!grepl("`", name)) paste0("`", name, "`"))
    }
    expression <- get0(name, environment(terms))
    if (!is.numeric(expression) || is.object(expression)) {
      return(NULL)
    }
  }
  if (is.character(expression)) {
    return(if (!grepl("[\"\\\\\n]", expression)) paste0('"', expression, '"'))
  }
  if (!is.call(expression)) {
    is_number <- is.atomic(expression) && length(expression) == 1 && is.finite(expression)
    return(if (is_number) sprintf("%.17g", as.double(expression)))
  }
  name <- deparse1(expression[[1]], backtick = FALSE)
  parts <- lapply(as.list(expression)[-1], portable, terms)
  is_base <- identical(get0(name, environment(terms), mode = "function"), get0(name, baseenv()))
  if (!is_base || any(nzchar(names(parts))) || any(vapply(parts, is.null, NA))) {
    return(NULL)
  }
  if (!name %in% names(OPERATORS)) {
    return(paste0(if (name != "(") name, "(", toString(parts), ")"))
  }
  paste0("(", if (length(parts) == 2) parts[[1]], OPERATORS[[name]], parts[[length(parts)]], ")")
}

# The text may come from a file, so it is parsed but never evaluated.
formula_of_text <- function(text) {
  parsed <- tryCatch(str2lang(text), error = function(error) NULL)
  if (!is.call(parsed) || !identical(parsed[[1]], quote(`~`))) {
    return(text)
  }
  structure(parsed, class = "formula", .Environment = globalenv())
}
