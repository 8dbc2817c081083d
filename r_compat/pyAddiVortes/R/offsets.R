# Offsets and exposures. As a formula's terms they travel among the model's columns. As vectors,
# they are kept with the training rows.

KNOWN <- c("offset", "exposure")

exposure <- function(x) x

# "offset", "exposure" or NA for the name of each column.
kind_of_known <- function(names) {
  kinds <- sub("^(\\w+::)?(offset|exposure)\\(.*\\)$", "\\2", names)
  replace(kinds, kinds == names, NA)
}

# An argument that uses only the columns of `data` becomes a term, so that new rows have it too.
as_known_term <- function(kind, given, data) {
  if (is.character(given) && length(given) == 1) given <- as.name(given)
  if (length(all.vars(given)) && all(all.vars(given) %in% names(data))) {
    as.call(c(if (kind == "offset") quote(offset) else quote(pyAddiVortes::exposure), given))
  }
}

# The arguments of a fit, with the known terms among the columns `x` as its offset and exposure.
with_known_apart <- function(rows) {
  kinds <- kind_of_known(names(rows$x))
  for (kind in intersect(KNOWN, kinds)) {
    if (!is.null(rows[[kind]])) {
      stop_with("The formula has an ", kind, "(), so leave `", kind, "` out.")
    }
    own <- rows$x[kinds %in% kind]
    if (!all(vapply(own, is.numeric, NA))) stop_with("`", kind, "` must hold numbers.")
    rows[[kind]] <- Reduce(if (kind == "offset") `+` else `*`, own)
  }
  rows$x <- rows$x[is.na(kinds)]
  rows
}

# The offset and the exposure among a call's arguments, for the new rows that can be predicted.
known_among <- function(arguments, rows) {
  known <- arguments[intersect(KNOWN, names(arguments))]
  for (name in names(known)[lengths(known) > 1]) {
    known[[name]] <- without_gaps(known[[name]], rows, name)
  }
  known
}
