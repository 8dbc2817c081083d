# Offsets, exposures and trials. As a formula's terms they travel among the model's columns. As
# vectors, they are kept with the training rows.

KNOWN <- c("offset", "exposure", "trials")

exposure <- function(x) x

trials <- function(x) x

# One of KNOWN, or NA, for the name of each column.
kind_of_known <- function(names) {
  kinds <- sub(sprintf("^(\\w+::)?(%s)\\(.*\\)$", paste(KNOWN, collapse = "|")), "\\2", names)
  replace(kinds, kinds == names, NA)
}

# An argument that uses only the columns of `data` becomes a term, so that new rows have it too.
as_known_term <- function(kind, given, data) {
  if (is.character(given) && length(given) == 1) given <- as.name(given)
  if (length(all.vars(given)) && all(all.vars(given) %in% names(data))) {
    as.call(c(str2lang(if (kind == "offset") kind else paste0("pyAddiVortes::", kind)), given))
  }
}

# The arguments of a fit, with the known terms among the columns `x` as arguments of their own.
with_known_apart <- function(rows) {
  kinds <- kind_of_known(names(rows$x))
  for (kind in intersect(KNOWN, kinds)) {
    if (!is.null(rows[[kind]])) {
      stop_with("The formula gives the ", kind, ", so leave `", kind, "` out.")
    }
    own <- rows$x[kinds %in% kind]
    if (!all(vapply(own, is.numeric, NA))) stop_with("`", kind, "` must hold numbers.")
    if (kind == "trials" && length(own) > 1) stop_with("The formula gives `trials` twice.")
    rows[[kind]] <- Reduce(if (kind == "offset") `+` else `*`, own)
  }
  rows$x <- rows$x[is.na(kinds)]
  rows
}

# The known parts among a call's arguments, for the new rows that can be predicted.
known_among <- function(arguments, rows) {
  known <- arguments[intersect(KNOWN, names(arguments))]
  for (name in names(known)[lengths(known) > 1]) {
    known[[name]] <- without_gaps(known[[name]], rows, name)
  }
  known
}

# New rows need no columns for a known term that is given as an argument. Python asks for any other.
without_absent_known <- function(terms, data) {
  absent <- setdiff(attr(terms, "columns"), names(data))
  is_absent <- function(term) is_call_to(term, KNOWN) && any(all.vars(term) %in% absent)
  kept <- !vapply(as.list(attr(terms, "variables")), is_absent, NA)
  for (name in c("variables", "predvars")) attr(terms, name) <- attr(terms, name)[kept]
  terms
}

# As for glm, a matrix of two columns holds the successes and the failures.
is_counts <- function(y) is.matrix(y) && ncol(y) == 2 && !inherits(y, "Surv")

# The trials of a response cbind(successes, failures), as a term. Those of cbind(k, n - k) are n,
# so that new rows need no k.
trials_term <- function(response) {
  if (!is_call_to(response, "cbind") || length(response) != 3) {
    return(NULL)
  }
  bare <- function(part) if (is_call_to(part, "(")) bare(part[[2]]) else part
  parts <- lapply(as.list(response)[-1], bare)
  total <- call("+", parts[[1]], parts[[2]])
  for (place in 1:2) {
    rest <- parts[[place]]
    is_difference <- is_call_to(rest, "-") && length(rest) == 3
    if (is_difference && identical(bare(rest[[3]]), parts[[3 - place]])) total <- rest[[2]]
  }
  call("trials", total)
}

# Adds the trials of such a response to the columns of new rows, if they can be worked out.
with_trials <- function(columns, terms, data) {
  term <- attr(terms, "trials")
  if (!is.null(term) && all(intersect(all.vars(term), attr(terms, "columns")) %in% names(data))) {
    columns[[deparse1(term)]] <- explaining(
      "The trials of the new data cannot be worked out: ",
      rep_len(eval(term[[2]], data, environment(terms)), nrow(columns))
    )
  }
  columns
}
