# An R formula in the form that Python can save, and apply without R.

# Python keeps only the translations whose operations it knows.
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
