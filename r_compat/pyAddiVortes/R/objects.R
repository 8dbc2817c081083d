# An R environment that stands for a Python object. A fit also holds its saved form in `.content`,
# which is what saveRDS() keeps: the pointer to Python does not outlive the process.

new_object <- function(handle, content = NULL) {
  object <- list2env(list(.handle = handle, .content = content), parent = emptyenv())
  fit_classes <- if (!is.null(content)) c("pyAddiVortes", "AddiVortes")
  structure(object, class = c(fit_classes[1], "pyAddiVortes_object", fit_classes[-1]))
}

handle_of <- function(object) {
  if (is.null(object)) {
    return(NULL)
  }
  bridge()
  if (reticulate::py_is_null_xptr(object$.handle)) {
    if (is.null(object$.content)) {
      stop_with("This Python object is from another R process. Only fits survive saveRDS().")
    }
    assign(".handle", request("restore", object$.content)$.handle, object)
  }
  object$.handle
}

# Fields of the authors' fits that describe their sampler's storage.
UNAVAILABLE_FIELDS <- c(
  "posteriorTess", "posteriorDim", "posteriorPred", "traceStats", "xCentres", "xRanges"
)

`$.pyAddiVortes_object` <- function(x, name) {
  if (startsWith(name, ".") || exists(name, x, inherits = FALSE)) {
    return(get0(name, x, inherits = FALSE))
  }
  if (name %in% UNAVAILABLE_FIELDS) {
    stop_with("A fit has no `", name, "`. Use draws(), inclusion(), summary() or traceplots().")
  }
  member <- request("member", handle_of(x), name)
  if (is.null(member$is_method)) {
    return(member$value)
  }
  if (name == "predict" && inherits(x, "pyAddiVortes")) {
    return(function(...) predict(x, ...))
  }
  if (name == "distribution" && inherits(x, "pyAddiVortes")) {
    return(function(...) distribution(x, ...))
  }
  function(...) {
    result <- withVisible(invoke(x, name, list(...)))
    if (inherits(result$value, "pyAddiVortes")) assign(".factor", x$.factor, result$value)
    if (result$visible) result$value else invisible(result$value)
  }
}

`[[.pyAddiVortes_object` <- function(x, i, ...) {
  if (!is.character(i) || length(i) != 1) stop_with("Index a fit by one name from names(fit).")
  `$.pyAddiVortes_object`(x, i)
}

names.pyAddiVortes_object <- function(x) request("names", handle_of(x))

.DollarNames.pyAddiVortes_object <- function(x, pattern = "") grep(pattern, names(x), value = TRUE)

print.pyAddiVortes_object <- function(x, ...) {
  cat(request("text", handle_of(x)), "\n", sep = "")
  invisible(x)
}

check_fit <- function(fit) {
  if (!inherits(fit, "pyAddiVortes")) {
    stop_with("`fit` must come from AddiVortes() or HAddiVortes(), or be a result's `$fit`.")
  }
  fit
}
