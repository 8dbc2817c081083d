# Values to and from the nodes of addivortes/_interfaces/r_bridge/values.py.

to_python <- function(value, name = "an argument") {
  if (is.null(value)) {
    list(kind = "null")
  } else if (inherits(value, "pyAddiVortes_object")) {
    list(kind = "object", handle = handle_of(value))
  } else if (inherits(value, "pyAddiVortes_parametric")) {
    list(kind = "parametric", parts = to_python(unclass(value)))
  } else if (inherits(value, "family") || (name == "`family`" && makes_family(value))) {
    to_python(our_family(value))
  } else if (inherits(value, "formula")) {
    if (length(value) == 3) {
      stop_with(
        name, " is a formula. Only AutoAddiVortes(), AddiVortes() and HAddiVortes() take one in ",
        "the place of `y`, and that of `variance_columns` has nothing before the ~."
      )
    }
    to_python(deparse1(value))
  } else if (inherits(value, "Surv")) {
    c(to_python(limits_of_surv(value)), excludes_lower = TRUE)
  } else if (is.data.frame(value) && length(value) == 1 && inherits(value[[1]], "Surv")) {
    to_python(value[[1]])
  } else if (is.data.frame(value)) {
    columns <- Map(column_to_python, value, sprintf("Column `%s` of %s", names(value), name))
    list(kind = "frame", items = unname(columns), names = texts(names(value)), rows = nrow(value))
  } else if (is.list(value) && !inherits(value, "POSIXlt")) {
    labels <- rep_len(name, length(value))
    named <- which(nzchar(names(value)))
    labels[named] <- sprintf("`%s`", names(value)[named])
    list(kind = "list", items = unname(Map(to_python, value, labels)), names = texts(names(value)))
  } else {
    is_table <- length(dim(value)) > 1
    c(vector_to_python(value, name), list(
      dim = as.list(if (is_table) dim(value)),
      names = texts(if (is_table) colnames(value) else names(value))
    ))
  }
}

column_to_python <- function(column, name) {
  if (NCOL(column) != 1) {
    stop_with(name, " has several columns of its own. Spread them with do.call(data.frame, x).")
  }
  vector_to_python(column, name)
}

vector_to_python <- function(value, name) {
  if (is.factor(value)) {
    levels <- levels(value)[!is.na(levels(value))]
    c(coded("factor", as.character(value), levels), ordered = is.ordered(value))
  } else if (is.character(value)) {
    coded("text", value, unique(value[!is.na(value)]))
  } else if (inherits(value, "Date")) {
    c(numbers("time", 86400 * as.double(value)), zoned = FALSE)
  } else if (inherits(value, "POSIXt")) {
    zones <- c(attr(value, "tzone")[1], Sys.getenv("TZ"))
    c(numbers("time", as.double(value)), zoned = TRUE, zone = c(zones[nzchar(zones)], "")[1])
  } else if (inherits(value, "difftime")) {
    numbers("duration", as.double(value, units = "secs"))
  } else if (is.logical(value) || is.integer(value)) {
    numbers(typeof(value), as.integer(value))
  } else if (is.double(value)) {
    numbers("double", as.double(value))
  } else {
    stop_with(
      name, " is of class ", class(value)[1], ", which cannot be passed. Convert it to numbers, ",
      "text, factors, logicals or dates, in a vector, a plain matrix or a data frame."
    )
  }
}

numbers <- function(kind, values) {
  list(kind = kind, data = writeBin(values, raw(), endian = "little"))
}

coded <- function(kind, values, levels) {
  c(numbers(kind, match(values, levels)), list(levels = texts(levels)))
}

texts <- function(strings) {
  strings <- as.character(strings)
  strings[is.na(strings)] <- ""
  # In the C locale R would escape the bytes of unmarked UTF-8.
  unmarked <- Encoding(strings) == "unknown" & validUTF8(strings) & !l10n_info()$`Latin-1`
  if (any(unmarked)) Encoding(strings)[unmarked] <- "UTF-8"
  strings <- enc2utf8(strings)
  if (!all(validUTF8(strings))) strings <- iconv(strings, "UTF-8", "UTF-8", sub = "byte")
  as.list(strings)
}

from_python <- function(node) {
  read <- function(what, size) {
    readBin(node$data, what, length(node$data) / size, size, endian = "little")
  }
  value <- switch(node$kind,
    null = return(NULL),
    raw = return(node$data),
    fit = return(structure(
      new_fit(node$handle, node$content, from_python(node$fields), node$others),
      family = if (!is.null(node$family)) from_python(node$family)
    )),
    parametric = return(as_parametric(from_python(node$parts))),
    estimator = return(
      new_object(node$handle, .type = node$type, .state = from_python(node$state))
    ),
    object = return(new_object(node$handle)),
    list = ,
    frame = lapply(node$items, from_python),
    double = read("double", 8),
    integer = read("integer", 4),
    logical = as.logical(read("integer", 4)),
    time = .POSIXct(read("double", 8), "UTC"),
    duration = as.difftime(read("double", 8), units = "secs"),
    text = as.character(node$levels)[read("integer", 4)],
    factor = structure(
      read("integer", 4),
      levels = as.character(node$levels), class = c(if (node$ordered) "ordered", "factor")
    )
  )
  if (length(node$dim)) dim(value) <- unlist(node$dim)
  if (length(node$names)) names(value) <- unlist(node$names)
  if (node$kind == "frame") {
    rows <- if (length(node$labels)) unlist(node$labels) else .set_row_names(node$rows)
    value <- structure(value, class = "data.frame", row.names = rows)
  }
  if (is.null(node$text)) {
    return(value)
  }
  structure(value, text = node$text, class = "pyAddiVortes_report")
}

print.pyAddiVortes_report <- function(x, ...) {
  cat(attr(x, "text"), "\n", sep = "")
  invisible(x)
}
