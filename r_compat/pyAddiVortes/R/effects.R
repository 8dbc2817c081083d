# Comparisons and treatment effects.

effect <- function(fit, x, column, values = NULL, of = "mean", by = NULL, level = 0.95, ...) {
  rows <- rows_to_vary(fit, x)
  given <- if (missing(x)) rows else x
  by <- column_names(by, given, "by")
  # A formula has kept only its own columns.
  if (inherits(rows, "pyAddiVortes_columns")) rows <- with_columns(rows, as_frame(given), by)
  as_effect(call_addivortes("effect", fit, rows, column, values, ...,
    of = of, by = by, level = level
  ))
}

as_effect <- function(report) structure(report, class = c("pyAddiVortes_effect", class(report)))

treatment_effect <- function(y, x, treatment, ..., data = NULL, on = "all", of = "mean", by = NULL,
                             level = 0.95, seed = NULL) {
  if (missing(treatment)) stop_with("`treatment` is missing. Name the column whose effect is wanted.")
  if (missing(x) == is.null(data)) stop_with("Pass either `y` and `x`, or a formula and `data`.")
  x <- as_frame(if (missing(x)) data else x)
  if (length(treatment) == 1) treatment <- column_names(treatment, x, "treatment")
  by <- column_names(by, x, "by")
  ask <- function(y, ...) {
    call_addivortes("treatment_effect", y, ...,
      treatment = treatment, on = on, of = of, by = by, level = level, seed = seed
    )
  }
  # Python reads the formula, so that every term follows the treatment.
  as_effect(if (inherits(y, "formula")) ask(deparse1(y), data = x, ...) else ask(y, x, ...))
}

plot_effect <- function(effect, ...) {
  parts <- if (is.list(effect)) unclass(effect)[intersect(PLOTTED, names(effect))] else effect
  draw("plot_effect", parts, ...)
}

PLOTTED <- c("average", "rows", "description")

# R counts columns from 1, and Python from 0, so numbers become names.
column_names <- function(columns, table, argument) {
  if (!is.numeric(columns)) {
    return(columns)
  }
  if (!all(columns %in% seq_len(NCOL(table)))) {
    stop_with("`", argument, "` must hold names, or column numbers from 1 to ", NCOL(table), ".")
  }
  if (is.null(colnames(table))) paste0("X", columns) else colnames(table)[columns]
}

with_columns <- function(rows, table, names) {
  for (name in setdiff(intersect(names, names(table)), names(rows))) rows[[name]] <- table[[name]]
  rows
}
