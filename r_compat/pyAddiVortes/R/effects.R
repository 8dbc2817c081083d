# Comparisons, survival curves, and the methods of an effect.

effect <- function(fit, x, column, values = NULL, of = "mean", by = NULL, level = 0.95, ...,
                   at = NULL, contrast = "difference", weights = NULL) {
  asked <- rows_and_groups(fit, x, by, if (is.character(weights)) weights)
  as_effect(call_addivortes("effect", fit, asked$rows, column, values, ...,
    of = of, at = at, contrast = contrast, weights = as_weights(weights, asked$rows), by = asked$by,
    level = level
  ))
}

survival_curves <- function(fit, x, column = NULL, values = NULL, times = NULL, by = NULL,
                            level = 0.95, ...) {
  asked <- rows_and_groups(fit, x, by)
  call_addivortes("survival_curves", fit, asked$rows, column, values, ...,
    times = times, by = asked$by, level = level
  )
}

# A formula keeps only its own columns, so those of `by` and any `others` are put back.
rows_and_groups <- function(fit, x, by, others = NULL) {
  rows <- rows_to_vary(fit, x)
  given <- if (missing(x)) rows else as_frame(x)
  by <- column_names(by, if (missing(x)) rows else x, "by")
  if (inherits(rows, "pyAddiVortes_columns")) {
    for (name in setdiff(intersect(c(by, others), names(given)), names(rows))) {
      rows[[name]] <- given[[name]]
    }
  }
  list(rows = rows, by = by)
}

as_weights <- function(weights, table) {
  if (!is.character(weights) || length(weights) != 1) {
    return(weights)
  }
  if (!weights %in% colnames(table)) {
    stop_with("`weights` names '", weights, "', which is not a column of the data.")
  }
  if (is.matrix(table)) table[, weights] else table[[weights]]
}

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

as_effect <- function(report) structure(report, class = c("pyAddiVortes_effect", class(report)))

plot_effect <- function(effect, ...) {
  parts <- if (is.list(effect)) unclass(effect)[intersect(PLOTTED, names(effect))] else effect
  draw("plot_effect", parts, ...)
}

PLOTTED <- c("average", "rows", "description", "contrast")

plot_survival <- function(curves, ...) draw("plot_survival", curves, ...)

plot.pyAddiVortes_effect <- function(x, ...) plot_effect(x, ...)

as.data.frame.pyAddiVortes_effect <- function(x, ...) as.data.frame(x$average, ...)

confint.pyAddiVortes_effect <- function(object, parm, level = 0.95, ...) {
  levels <- interval_levels(level, "level")
  ends <- t(apply(object$draws, 2, stats::quantile, levels, names = FALSE))
  keys <- object$average[seq_len(match("estimate", names(object$average)) - 1)]
  dimnames(ends) <- list(
    do.call(paste, c(unname(keys), sep = ", ")),
    paste(format(100 * levels, trim = TRUE, scientific = FALSE, digits = 3), "%")
  )
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}
