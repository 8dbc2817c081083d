# Every call to Python goes through request(). The other end is addivortes/_interfaces/r_bridge/.

PROTOCOL <- 4L
session <- new.env(parent = emptyenv())

bridge <- function() {
  if (is.null(session$bridge)) {
    use_recorded_python()
    module <- withCallingHandlers(
      tryCatch(reticulate::import("addivortes._interfaces.r_bridge"), error = stop_import),
      warning = muffle_poetry
    )
    if (!identical(module$PROTOCOL, PROTOCOL)) {
      stop_with(
        "pyAddiVortes and the Python package addivortes are from different releases. ",
        "Run `python -m addivortes install-r` again, and restart R."
      )
    }
    session$bridge <- module
  }
  session$bridge
}

# `python -m addivortes install-r` records its Python. One that the user has chosen comes first.
use_recorded_python <- function() {
  record <- system.file("python-path", package = "pyAddiVortes")
  chosen <- any(nzchar(Sys.getenv(c("RETICULATE_PYTHON", "RETICULATE_PYTHON_ENV"))))
  if (!nzchar(record) || chosen || reticulate::py_available()) {
    return(invisible())
  }
  python <- readLines(record, encoding = "UTF-8")
  # reticulate warns before it sets aside an earlier use_python() or use_virtualenv().
  tryCatch(
    reticulate::use_python(python, required = TRUE),
    warning = function(earlier_request) NULL,
    error = stop_import
  )
}

# reticulate 1.28 takes any pyproject.toml, such as the clone's, for that of a Poetry project.
muffle_poetry <- function(warning) {
  if (grepl("appears to use Poetry", conditionMessage(warning))) invokeRestart("muffleWarning")
}

stop_import <- function(error) {
  from <- if (reticulate::py_available()) paste(" from", reticulate::py_config()$python)
  stop_with(
    "Could not import the Python package addivortes", from, ":\n  ",
    trimws(conditionMessage(error)), "\n",
    "Install it with `pip install .` in the project's clone (the package of that name on PyPI ",
    "is another one). Then run `python -m addivortes install-r` with that Python, and restart R.\n",
    "To use another Python, name it before the first fit:\n",
    '  Sys.setenv(RETICULATE_PYTHON = "/path/to/venv/bin/python")',
    class = "pyAddiVortes_import_error"
  )
}

stop_with <- function(..., class = NULL) {
  stop(errorCondition(paste0(...), class = c(class, "pyAddiVortes_error")))
}

warn_with <- function(...) {
  warning(warningCondition(paste0(...), class = "pyAddiVortes_warning"))
}

request <- function(operation, ...) {
  details <- list(...)
  reply <- do.call(bridge()$request, c(list(operation), details))
  for (message in reply$warnings) warn_with(message)
  if (!is.null(reply$error)) {
    stop_with(reply$error$message, class = paste0("pyAddiVortes_", reply$error$type))
  }
  from_python(reply$value)
}

# Calls a method of `owner`, or with `owner = NULL` a function of the package.
invoke <- function(owner, name, arguments, formula = NULL, graphical = list()) {
  draw_seed <- function() sample.int(.Machine$integer.max, 1L)
  known <- to_python(do.call(c, unname(lapply(arguments, attr, "known", exact = TRUE))))
  arguments <- to_python(apply_formulas(arguments, owner))
  limits <- to_python(axis_limits(graphical))
  formula <- to_python(formula)
  reply <- request("call", handle_of(owner), name, arguments, draw_seed, formula, limits, known)
  for (panels in reply$figures) draw_figure(panels, graphical[names(graphical) %in% TITLES])
  if (is.null(reply$result)) invisible(NULL) else reply$result
}

call_addivortes <- function(.name, ...) {
  if (missing(.name)) {
    return(setdiff(request("names", NULL), "__version__"))
  }
  if (!is.character(.name) || length(.name) != 1 || is.na(.name)) {
    stop_with("`.name` must be one string. call_addivortes() lists the names.")
  }
  invoke(NULL, .name, list(...))
}

# The arguments that the calling function was given. For the others Python's defaults apply, and a
# test keeps those that the R signatures show equal to them.
given_arguments <- function(except = NULL) {
  frame <- parent.frame()
  formal <- setdiff(names(formals(sys.function(sys.parent()))), except)
  is_given <- function(name) name != "..." && !eval(call("missing", as.name(name)), frame)
  c(mget(Filter(is_given, formal), frame), eval(quote(list(...)), frame))
}
