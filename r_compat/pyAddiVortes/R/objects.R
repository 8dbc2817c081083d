# Python's objects in R.
#
# A fit is a list of its small fields, with its saved form as the attribute `content`. It is a plain
# value: the session looks up its Python copy, or twin, by that content. Any other object is an
# environment that holds a pointer to Python. So were the fits of file format 1, which keep their
# saved form in `.content`.

FIT_CLASSES <- c("pyAddiVortes", "pyAddiVortes_object", "AddiVortes")
# Stands in the list for a large field or a method.
ON_DEMAND <- "<worked out on demand by `$`, with pyAddiVortes>"
# What R adds to a fit, and passes on to any fit that one of its methods returns.
R_FIELDS <- c("call", "terms", "na.action", "training")
MOST_TWINS <- 4

new_fit <- function(handle, content, fields, others) {
  if (!is.null(fields$formula)) fields$formula <- do.call(checked_formula, fields$formula)
  fields[unlist(others)] <- list(ON_DEMAND)
  fit <- as_fit_list(fields, content = content)
  remember(content, handle)
  fit
}

# Reading an object that refers to a namespace loads it, so the methods work without library().
as_fit_list <- function(fields, ..., class = FIT_CLASSES) {
  structure(fields, ..., package = topenv(), class = class)
}

new_object <- function(handle, ...) {
  object <- list2env(list(.handle = handle, ...), parent = emptyenv())
  structure(object, package = topenv(), class = "pyAddiVortes_object")
}

hidden <- function(object, name) {
  if (is.environment(object)) held(object, paste0(".", name)) else attr(object, name, exact = TRUE)
}

# A field that the object itself holds, without asking Python.
held <- function(object, name) {
  if (is.list(object) || is.environment(object)) .subset2(object, name)
}

remember <- function(key, handle) {
  twin <- list2env(list(key = key, handle = handle), parent = emptyenv())
  session$twins <- utils::head(c(twin, session$twins), MOST_TWINS)
  twin
}

# The environment that holds a fit's pointer to Python, and the large fields already computed.
twin_of <- function(fit) {
  is_assembled <- inherits(fit, "pyAddiVortes_parts")
  key <- if (is_assembled) fit else hidden(fit, "content")
  for (twin in session$twins) {
    if (identical(twin$key, key) && !reticulate::py_is_null_xptr(twin$handle)) {
      return(twin)
    }
  }
  if (is.null(key)) stop_with("This is a part of a fit, without its model. Pass the whole fit.")
  if (is_assembled) {
    return(remember(key, request("assemble", to_python(model_parts(fit)))$.handle))
  }
  remember(key, request("restore", key, to_python(hidden(fit, "family")))$.handle)
}

handle_of <- function(object) {
  if (is.null(object)) {
    return(NULL)
  }
  bridge()
  if (inherits(object, "pyAddiVortes")) {
    return(twin_of(object)$handle)
  }
  if (reticulate::py_is_null_xptr(object$.handle)) {
    if (is.null(object$.state)) {
      stop_with("This Python object is from another R process. Only fits and estimators last.")
    }
    assign(".handle", request("estimator", object$.type, to_python(object$.state))$.handle, object)
  }
  object$.handle
}

`$.pyAddiVortes_object` <- function(x, name) {
  value <- held(x, name)
  is_held <- if (is.environment(x)) exists(name, x, inherits = FALSE) else name %in% names(x)
  if (startsWith(name, ".") || (is_held && !identical(value, ON_DEMAND))) {
    return(value)
  }
  if (inherits(x, "pyAddiVortes") && !is.null(own <- own_member(x, name))) {
    return(own)
  }
  if (inherits(x, "pyAddiVortes_parts")) {
    return(NULL)
  }
  member <- request("member", handle_of(x), name)
  if (is.null(member$is_method)) member$value else method_of(x, name)
}

method_of <- function(object, name) {
  function(...) {
    result <- withVisible(invoke(object, name, list(...)))
    value <- result$value
    if (inherits(value, "pyAddiVortes")) value <- inherit(value, object)
    # An estimator's `fit` and `set_params` change it, and return it.
    if (is.environment(value) && !is.null(value$.state)) assign(".state", value$.state, object)
    if (result$visible) value else invisible(value)
  }
}

inherit <- function(fit, earlier) {
  for (name in R_FIELDS) fit[[name]] <- held(earlier, name)
  if (!is.null(held(fit, "terms"))) fit$formula <- written_formula(fit$terms)
  structure(fit, factor = hidden(earlier, "factor"))
}

# The fields and methods of a fit that R computes, or NULL.
own_member <- function(fit, name) {
  switch(name,
    predict = function(...) predict(fit, ...),
    distribution = function(...) distribution(fit, ...),
    fitted.values = stats::fitted(fit),
    residuals = stats::residuals(fit),
    posteriorTess = ,
    posteriorDim = ,
    posteriorPred = {
      twin <- twin_of(fit)
      if (is.null(twin[[name]])) twin[[name]] <- nested(fit, name)
      twin[[name]]
    }
  )
}

# A list of draws, each a list of tessellations. Those that are the same share their memory.
nested <- function(fit, name) {
  found <- invoke(NULL, ".tessellations", list(fit, name))
  owners <- seq_along(found$sizes)
  owners <- structure(rep(owners, found$sizes), levels = as.character(owners), class = "factor")
  parts <- unname(split(found$flat, owners))
  if (!is.null(found$rows)) parts <- Map(matrix, parts, found$rows)
  lapply(seq_len(nrow(found$chosen)), function(draw) parts[found$chosen[draw, ]])
}

# Indexing by position, as lapply() and all.equal() do, computes no large field.
`[[.pyAddiVortes_object` <- function(x, i, ...) {
  if (is.character(i) && length(i) == 1) {
    return(`$.pyAddiVortes_object`(x, i))
  }
  if (is.environment(x)) stop_with("Index this object by one name from names().")
  .subset2(x, i)
}

`[.pyAddiVortes` <- function(x, i) {
  if (missing(i)) {
    return(x)
  }
  if (is.character(i)) sapply(i, function(name) x[[name]], simplify = FALSE) else .subset(x, i)
}

with.pyAddiVortes <- function(data, expr, ...) {
  expr <- substitute(expr)
  eval(expr, data[intersect(all.vars(expr), names(data))], parent.frame())
}

names.pyAddiVortes_object <- function(x) {
  if (is.environment(x)) request("names", handle_of(x)) else attr(x, "names")
}

.DollarNames.pyAddiVortes_object <- function(x, pattern = "") grep(pattern, names(x), value = TRUE)

print.pyAddiVortes_object <- function(x, ...) {
  cat(request("text", handle_of(x)), "\n", sep = "")
  invisible(x)
}

str.pyAddiVortes <- function(object, ..., indent.str = " ") {
  fields <- if (is.list(object)) Filter(function(each) !identical(each, ON_DEMAND), unclass(object))
  options <- list(max.level = 1, give.attr = FALSE, indent.str = indent.str, no.list = TRUE)
  cat("A pyAddiVortes fit\n")
  if (length(fields)) do.call(utils::str, c(list(fields), utils::modifyList(options, list(...))))
  others <- setdiff(names(object), names(fields))
  if (length(others)) {
    writeLines(strwrap(paste("On demand:", toString(others)), prefix = indent.str, exdent = 2))
  }
}

# Also takes a fitted estimator, for the fit inside it.
check_fit <- function(fit) {
  if (is.environment(fit) && inherits(fit, "pyAddiVortes_object") && !is.null(fit$.type)) {
    if (is.null(fit$.state$fit_)) stop_with("This estimator is not fitted. Call its `$fit(x, y)`.")
    return(fit$.state$fit_)
  }
  if (!inherits(fit, "pyAddiVortes")) {
    stop_with(
      "`fit` must come from AutoAddiVortes(), AddiVortes() or HAddiVortes(), or be a result's ",
      "`$fit`."
    )
  }
  fit
}
