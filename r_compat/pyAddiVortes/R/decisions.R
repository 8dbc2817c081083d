# Totals and explanations.

total <- function(fit, x, by = NULL, level = 0.95, ...) {
  fit <- check_fit(fit)
  if (missing(x)) x <- training_of(fit, "x")$x
  call_addivortes("total", fit, x, ..., by = groups_in(x, by), level = level)
}

explain <- function(fit, x, background = NULL, of = NULL, level = 0.95, ...) {
  # This masks the generic of dplyr and others, which a script may go on calling.
  others <- setdiff(utils::find("explain", "function"), c(".GlobalEnv", "package:pyAddiVortes"))
  if (length(others) && (missing(fit) || !inherits(fit, "pyAddiVortes_object"))) {
    call <- sys.call()
    call[[1]] <- get("explain", others[1])
    return(eval(call, parent.frame()))
  }
  rows <- rows_to_vary(check_fit(fit), x)
  report <- call_addivortes("explain", fit, rows, ...,
    background = background, of = of, level = level
  )
  structure(report, class = c("pyAddiVortes_explanation", class(report)))
}

plot_explanation <- function(explanation, row = NULL, ...) {
  parts <- if (is.list(explanation)) unclass(explanation)[names(explanation)] else explanation
  draw("plot_explanation", parts, row, ...)
}

plot.pyAddiVortes_explanation <- function(x, ...) plot_explanation(x, ...)
