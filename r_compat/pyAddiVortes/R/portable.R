# An R formula in the form that Python can save, and apply without R.

# Python keeps only the translations that make R's own columns from the training `rows`.
portable_formula <- function(rows) {
  terms <- rows$terms
  x <- rows$x
  variables <- as.list(attr(terms, "predvars"))[-1]
  names(variables) <- vapply(as.list(attr(terms, "variables"))[-1], deparse1, "")
  if (!is.null(trials <- attr(terms, "trials"))) {
    x[[deparse1(trials)]] <- unname(rowSums(rows$y))
    variables[[deparse1(trials)]] <- trials
    variables[[1]] <- variables[[1]][[2]] # the successes
  }
  columns <- names(x)
  sources <- Filter(function(values) !is.complex(values) && !is.raw(values), rows$sources)
  zoned <- names(Filter(function(values) inherits(values, "POSIXt"), sources))
  translations <- lapply(variables, function(variable) {
    translation <- portable(variable, terms)
    # R reads a written time in the session's zone, which the file does not know.
    if (!any(all.vars(variable) %in% zoned) || !any(grepl('"', translation))) translation
  })
  plain <- vapply(Filter(is.name, variables[-1]), as.character, "")
  list(
    text = deparse1(written_formula(terms)), groups = group_columns(attr(terms, "groups"), columns),
    response = c(translations[[1]], portable_censoring(variables[[1]], terms)),
    terms = sapply(setdiff(columns, plain), function(name) translations[[name]], simplify = FALSE),
    data = list2DF(sources), known = as.list(x[!is.na(kind_of_known(columns))])
  )
}

# A Surv may code its events as 1 and 2, so it has two translations to choose from.
portable_censoring <- function(response, terms) {
  if (is_call_to(response, "as.matrix")) response <- response[[2]]
  if (!is_call_to(response, c("censored", "survival", "Surv")) || length(response) != 3) {
    return(NULL)
  }
  parts <- lapply(as.list(response)[-1], portable, terms)
  forms <- c("censored(%s, %s)", "survival(%s, %s)", "survival(%s, %s - 1)")
  sprintf(if (is_call_to(response, "censored")) forms[1] else forms[-1], parts[[1]], parts[[2]])
}

OPERATORS <- c(
  "+" = "+", "-" = "-", "*" = "*", "/" = "/", "^" = "**", "%%" = "%", "%/%" = "//", "!" = "~",
  "==" = "==", "!=" = "!=", "<" = "<", "<=" = "<=", ">" = ">", ">=" = ">="
)
# These differ from Python's of the same name.
RENAMED <- c("&" = "r_and", "|" = "r_or", factor = "r_factor", as.factor = "r_factor")

# Returns NULL for what has no translation. Full brackets make the order of operations the same.
portable <- function(expression, terms) {
  if (is_call_to(expression, KNOWN)) expression <- expression[[2]]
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
    is_number <- is.atomic(expression) && length(expression) == 1 && !is.na(expression)
    return(if (is_number) sub("Inf", "np.inf", sprintf("%.17g", as.double(expression))))
  }
  name <- deparse1(expression[[1]], backtick = FALSE)
  parts <- lapply(as.list(expression)[-1], portable, terms)
  is_base <- identical(get0(name, environment(terms), mode = "function"), get0(name, baseenv()))
  if (!is_base || any(nzchar(names(parts))) || any(vapply(parts, is.null, NA))) {
    return(NULL)
  }
  if (name %in% names(RENAMED)) name <- RENAMED[[name]]
  if (!name %in% names(OPERATORS)) {
    return(paste0(if (name != "(") name, "(", toString(parts), ")"))
  }
  paste0("(", if (length(parts) == 2) parts[[1]], OPERATORS[[name]], parts[[length(parts)]], ")")
}

# The functions that the formula of a loaded fit may call.
CHECKED_FUNCTIONS <- c(
  names(OPERATORS), names(RENAMED), "(", "I", "log", "log2", "log10", "log1p", "exp", "sqrt", "abs",
  "sin", "cos", "floor", "ceiling", "round", "pmin", "pmax", "ifelse", "paste",
  "as.matrix", "cbind", "censored", "survival", "Surv", "survival::Surv",
  "offset", "exposure", "pyAddiVortes::exposure", "trials", "pyAddiVortes::trials"
)

# The formula of a fit's own columns. Their names may come from a file, and update() or lm() would
# run them. So any that calls another function stays a name: that of a column which it needs.
checked_formula <- function(text, columns, is_term, groups = NULL) {
  is_checked <- function(code) {
    !is.call(code) ||
      (deparse1(code[[1]], backtick = FALSE) %in% CHECKED_FUNCTIONS &&
        all(vapply(as.list(code)[-1], is_checked, NA)))
  }
  as_name <- function(name) as.name(if (nzchar(name)) strtrim(name, 2000) else "X")
  as_term <- function(name) {
    checked <- function(code) if (is.language(code) && is_checked(code)) code else as_name(name)
    tryCatch(checked(str2lang(name)), error = function(error) as_name(name))
  }
  response <- regmatches(text, regexpr("^(`[^`]*`|\"[^\"]*\"|[^~])*", text, perl = TRUE))
  terms <- Map(function(name, is_term) {
    term <- if (is_term) as_term(name) else as_name(name)
    # An operator would be read as the formula's own.
    if (is_call_to(term, c(names(OPERATORS), "("))) call("I", term) else term
  }, columns, is_term)
  response <- as_term(trimws(response))
  groups <- lapply(groups, function(slopes) terms[columns %in% unlist(slopes)])
  kept <- !is_call_to(response, "cbind") | !kind_of_known(columns) %in% "trials"
  formula <- call("~", response, with_bars(terms[kept], groups, columns[kept]))
  structure(formula, class = "formula", .Environment = globalenv())
}
