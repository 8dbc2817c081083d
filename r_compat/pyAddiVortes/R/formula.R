# Formulas, by R's own machinery. Python sees one column for each variable of the model frame.

# Returns the response, the covariates and the weights, and what is needed to treat new data alike.
# `extras` are the subset, and the vectors that go with the rows.
model_rows <- function(formula, data, extras, na.action, fills_gaps) {
  if (length(formula) != 3) stop_with("The formula has no response. Write it as in `y ~ a + b`.")
  data <- as_frame(data)
  if (!is.null(data) && !is.data.frame(data) && !is.environment(data)) {
    stop_with("`data` must be a data frame, not of class ", class(data)[1], ".")
  }
  own <- environment(formula)
  for (name in setdiff(all.vars(formula), c(".", names(data)))) {
    # Only model.frame() can tell whether a name that follows `$` exists.
    if (!exists(name, own) && !"$" %in% all.names(formula)) {
      stop_with("The formula names `", name, "`, which is not a column of `data`.")
    }
  }
  if (is.null(na.action)) {
    na.action <- if (fills_gaps) omit_unobserved else getOption("na.action", stats::na.omit)
  }
  is_or <- function(bar) !is.numeric(bar[[2]]) && is.logical(quietly(eval(bar[[3]], data, own)))
  read <- without_bars(formula[[3]], is_or)
  formula <- main_effects(formula, read$postfix, data)
  data <- with_numbers_for(formula, data)
  is_smooth <- vapply(postfix_of(formula[[3]]), is_call_to, NA, c("s", "te", "ti", "t2"))
  hint <- if (any(is_smooth)) "No column needs a smooth, so write x for s(x). "
  frame <- explaining(paste0(hint, "The formula cannot be applied to `data`: "), {
    rows <- NROW(eval(formula[[2]], data, own))
    is_one <- names(extras) %in% KNOWN & lengths(extras) == 1
    extras[is_one] <- lapply(extras[is_one], rep, rows)
    extras <- c(extras, list(na.action = na.action, row = seq_len(rows)))
    do.call(stats::model.frame, c(list(formula, quote(data)), extras))
  })
  terms <- attr(frame, "terms")
  attr(terms, "groups") <- groups_among(read$groups, as.list(attr(terms, "variables"))[-(1:2)])
  # New data must hold these, or model.frame() would quietly take the training ones again.
  is_column <- function(name) name %in% names(data) || NROW(get0(name, own)) == rows
  attr(terms, "columns") <- Filter(is_column, all.vars(terms))
  made <- c(formula[[2]], Filter(is.call, as.list(attr(terms, "variables"))[-1]))
  sources <- intersect(attr(terms, "columns"), unlist(lapply(made, all.vars)))
  sources <- source_columns(sources, terms, data, frame[["(row)"]])
  attr(terms, "numbers") <- names(Filter(is.numeric, sources))
  y <- as_response(frame[[1]])
  if (is_counts(y)) attr(terms, "trials") <- trials_term(formula[[2]])
  c(sapply(KNOWN, function(kind) frame[[sprintf("(%s)", kind)]], simplify = FALSE), list(
    y = y, x = model_columns(frame, terms, data, frame[["(row)"]]), sources = sources,
    weights = stats::model.weights(frame), terms = terms, na.action = attr(frame, "na.action"),
    kept = frame[["(row)"]]
  ))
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
# taken out with `-` is then not needed in new data, and its NAs drop no rows.
# terms() would list every interaction, which takes hours for `.^3` on a wide table.
main_effects <- function(formula, postfix, data) {
  is_variable <- !vapply(postfix, is.character, NA)
  is_dot <- vapply(postfix, identical, NA, quote(.))
  dot <- if (any(is_dot)) {
    formula[[3]] <- quote(.)
    terms <- explaining("The formula cannot be read: ", stats::terms(formula, data = data))
    # As a covariate too, an exposure would no longer be proportional to the mean.
    known <- unlist(lapply(Filter(function(term) is_call_to(term, KNOWN), postfix), all.vars))
    Filter(function(name) !all.vars(name) %in% known, as.list(attr(terms, "variables"))[-(1:2)])
  }
  written <- replace(postfix, is_dot, list(dot))[is_variable]
  numerals <- lapply(intersect(unlist(postfix[!is_variable]), names(data)), as.name)
  variables <- unique(c(formula[[2]], unlist(written), numerals))
  mask <- function(found) sprintf("_%d", match(labels_of(found), labels_of(variables)) - 1L)
  postfix[is_variable] <- ifelse(is_dot[is_variable], ".", mask(postfix[is_variable]))
  kept <- invoke(NULL, ".kept_variables", list(unlist(postfix), labels_of(variables), mask(dot)))
  used <- sort(setdiff(unlist(kept), 1))
  if (all(vapply(variables[used], is_call_to, NA, KNOWN))) {
    stop_with("The formula leaves no column after the ~.")
  }
  # A model frame cannot hold a constant, so trials(20) goes into the response.
  for (term in Filter(function(term) is_call_to(term, "trials"), variables[used])) {
    if (length(term) != 2 || !is.numeric(term[[2]])) next
    if (is_call_to(formula[[2]], "cbind")) stop_with("The formula gives `trials` twice.")
    formula[[2]] <- bquote(cbind(.(formula[[2]]), .(term[[2]]) - .(formula[[2]])))
    used <- setdiff(used, match(deparse1(term), labels_of(variables)))
  }
  formula[[3]] <- sum_of(variables[used])
  # A model frame can hold a matrix, but not a data frame.
  if (is_call_to(formula[[2]], c("censored", "survival"))) {
    formula[[2]] <- call("as.matrix", formula[[2]])
  }
  formula
}

labels_of <- function(variables) vapply(variables, deparse1, "")

# Also with a package before the function's name.
is_call_to <- function(expression, functions) {
  is.call(expression) && sub("^[[:alnum:].]+:::?", "", deparse1(expression[[1]])) %in% functions
}

# A formula's variables, and as text its numbers and operators, each after its operands.
postfix_of <- function(side) {
  after <- list()
  # A long sum nests to the left, too deeply for recursion.
  while (is_call_to(side, c("(", "+", "-", "*", "/", ":", "%in%", "^"))) {
    operator <- sub("^", "**", as.character(side[[1]]), fixed = TRUE)
    if (operator != "(") after <- c(list(c(postfix_of(side[[length(side)]]), operator)), after)
    side <- if (operator == "(" || length(side) == 3) side[[2]]
  }
  if (is.character(side)) {
    stop_with("The formula holds the text \"", side, "\". Put a name in backquotes: `", side, "`.")
  }
  if (!is.language(side)) {
    side <- if (is.null(side)) "" else format(as.double(side), digits = 15, scientific = FALSE)
  }
  do.call(c, c(list(list(side)), after), quote = TRUE)
}

# Text that a term fails on is read as a plain column of numbers would be, if it can be.
with_numbers_for <- function(formula, data) {
  if (!is.data.frame(data)) {
    return(data)
  }
  own <- environment(formula)
  for (term in Filter(is.call, c(formula[[2]], postfix_of(formula[[3]])))) {
    fails_on <- function(data) inherits(quietly(eval(term, data, own)), "try-error")
    texts <- Filter(function(name) is.character(data[[name]]), all.vars(term))
    if (!length(texts) || !fails_on(data)) next
    trial <- data
    for (name in texts) quietly(trial[[name]] <- as_numbers(data[name], "data"))
    for (name in texts) {
      is_needed <- is.numeric(trial[[name]]) && fails_on(replace(trial, name, data[name]))
      if (is_needed) data[[name]] <- as_numbers(data[name], "data")
    }
  }
  data
}

quietly <- function(expression) try(suppressWarnings(expression), silent = TRUE)

as_numbers <- function(column, argument) invoke(NULL, ".text_as_numbers", list(column, argument))

# For a model that takes missing covariates.
omit_unobserved <- function(frame) {
  is_needed <- names(frame) %in% sprintf("(%s)", c("weights", KNOWN))
  is_needed <- is_needed | !is.na(kind_of_known(names(frame)))
  omitted <- attr(stats::na.omit(frame[c(1, which(is_needed))]), "na.action")
  if (is.null(omitted)) frame else structure(frame[-omitted, , drop = FALSE], na.action = omitted)
}

as_response <- function(y) {
  if (identical(colnames(y), c("event", "time"))) {
    return(as_survival(as.data.frame(y)))
  }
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
  raw <- intersect(all.vars(terms[[length(terms)]]), all.vars(attr(terms, "variables")))
  raw <- intersect(attr(terms, "columns"), raw)
  structure(columns,
    class = c("pyAddiVortes_columns", "data.frame"), row.names = attr(frame, "row.names"),
    raw = source_columns(setdiff(raw, names(columns)), terms, data, kept)
  )
}

# The `kept` rows of those of the named columns that are plain vectors.
source_columns <- function(names, terms, data, kept) {
  found <- lapply(names, function(name) eval(as.name(name), data, environment(terms)))
  is_vector <- function(values) is.atomic(values) && is.null(dim(values))
  lapply(Filter(is_vector, stats::setNames(found, names)), `[`, kept)
}

# As with plain columns, new rows may spell names differently.
respelt <- function(terms, data) {
  wanted <- intersect(attr(terms, "columns"), c(all.vars(terms), all.vars(attr(terms, "trials"))))
  if (!all(wanted %in% names(data)) && is.data.frame(data) && length(data)) {
    names(data) <- invoke(NULL, ".respelt_names", list(attr(terms, "columns"), names(data)))
  }
  data
}

# They may also hold numbers as text.
new_rows <- function(terms, data) {
  data <- respelt(terms, data)
  needed <- intersect(attr(terms, "columns"), all.vars(attr(terms, "variables")))
  absent <- setdiff(needed, names(data))
  if (length(absent)) {
    stop_with("The new data lack columns that the formula uses: ", toString(absent), ". Add them.")
  }
  # R would compare such text alphabetically. Only these functions treat it as they do numbers.
  harmless <- c("I", "(", "c", "==", "!=", "%in%", "factor", "as.factor", "as.character", "paste")
  needs_numbers <- function(term) !all(all.names(term) %in% c(harmless, all.vars(term)))
  measured <- unlist(lapply(Filter(needs_numbers, as.list(attr(terms, "variables"))[-1]), all.vars))
  for (name in intersect(attr(terms, "numbers"), measured)) {
    is_text <- is.character(data[[name]]) || is.factor(data[[name]])
    if (is_text && is.data.frame(data)) data[[name]] <- as_numbers(data[name], "newdata")
  }
  data
}

# `others` are further arguments of model.frame().
new_frame <- function(terms, data, others = list(na.action = stats::na.pass)) {
  if (!is.null(data)) data <- new_rows(terms, data)
  explaining(
    "The formula cannot be applied to the new data: ",
    do.call(stats::model.frame, c(list(terms, data), others), envir = environment(terms))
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
  data <- respelt(terms, data)
  terms <- without_absent_known(terms, data)
  data <- new_rows(terms, data)
  with_trials(model_columns(new_frame(terms, data), terms, data), terms, data)
}

response_for <- function(fit, data) {
  terms <- held(fit, "terms")
  if (is.null(terms)) stop_with("`y` is missing. Only a fit to a formula can find it in the data.")
  data <- respelt(terms, as_frame(data))
  as_response(new_frame(without_absent_known(terms, data), data)[[1]])
}

has_any_column <- function(table, variables) {
  given <- colnames(table)
  length(variables) && length(given) && (any(given %in% variables) ||
    any(invoke(NULL, ".respelt_names", list(variables, given)) %in% variables))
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
    is_response <- identical(colnames(value), c("lower", "upper")) ||
      inherits(value, "pyAddiVortes_survival")
    if (!is_table || is_response || !has_any_column(value, variables)) {
      return(value)
    }
    tables <- lapply(with_terms, columns_for, value)
    if (length(with_terms) < length(fits)) tables <- c(tables, list(as_frame(value)))
    joined <- do.call(cbind, tables)
    joined[!duplicated(names(joined))]
  })
}
