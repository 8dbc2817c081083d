# A treatment's effect. Its data are read as those of AutoAddiVortes() are.

treatment_effect <- function(y, x, treatment, ..., data = NULL, treated = NULL, cluster = NULL,
                             on = "all", of = "mean", at = NULL, contrast = "difference", by = NULL,
                             level = 0.95, seed = NULL, subset = NULL, weights = NULL,
                             na.action = NULL, keep_data = TRUE, offset = NULL, exposure = NULL,
                             trials = NULL) {
  if (missing(treatment)) {
    stop_with("`treatment` is missing. Name the column whose effect is wanted.")
  }
  arguments <- with_formula_as_y(given_arguments(ROW_ARGUMENTS))
  table <- if (is.null(arguments[["x"]])) as_frame(data) else arguments[["x"]]
  if (!is.matrix(table)) table <- as_frame(table)
  roles <- Filter(Negate(is.null), list(treatment = treatment, cluster = cluster))
  roles <- Map(name_or_values, roles, names(roles), list(table))
  arguments[c(names(roles), "by")] <- c(roles, list(column_names(by, table, "by")))
  study <- if (inherits(arguments[["y"]], "formula")) study_of_formula else study_of_columns
  study(arguments, roles, table, environment(), match.call())
}

# Values that are a column of the table become its name, or else the fit would hold them twice.
name_or_values <- function(given, argument, table) {
  if (length(given) == 1) {
    return(column_names(given, table, argument))
  }
  is_same <- if (is.data.frame(table)) vapply(table, identical, NA, given)
  if (any(is_same)) {
    return(names(table)[is_same][1])
  }
  if (argument %in% colnames(table)) {
    stop_with("The data have a column called '", argument, "'. Pass that name as `", argument, "`.")
  }
  given
}

study_of_columns <- function(arguments, roles, table, caller, call) {
  rows <- rows_for("treatment_effect", arguments, caller)
  found <- invoke_on(rows, "treatment_effect", arguments)
  if (length(added <- roles[lengths(roles) > 1])) {
    if (is.null(colnames(table))) colnames(table) <- paste0("X", seq_len(NCOL(table)))
    rows$x <- cbind(as.data.frame(table), added)
  }
  as_study(found, rows, caller, if (!length(added)) call)
}

study_of_formula <- function(arguments, roles, table, caller, call) {
  given <- arguments
  arguments$y <- with_roles(arguments$y, roles, table)
  arguments[names(roles)] <- ifelse(lengths(roles) > 1, names(roles), roles)
  rows <- tryCatch(rows_for("treatment_effect", arguments, caller), pyAddiVortes_error = identity)
  if (inherits(rows, "error")) {
    return(tryCatch(read_by_python(given, table, caller), error = function(other) stop(rows)))
  }
  if (length(absent <- setdiff(arguments$by, c(names(table), attr(rows$terms, "columns"))))) {
    stop_with("`by` names '", absent[1], "', which is not a column of `data`.")
  }
  rows$sources[arguments$by] <- source_columns(arguments$by, rows$terms, table, rows$kept)
  for (name in intersect(c("metric", "members"), names(arguments))) {
    # These may leave out the columns that were added to the formula.
    if (length(arguments[[name]]) > 1 && is.null(names(arguments[[name]]))) {
      names(arguments[[name]]) <- names(rows$x)[seq_along(arguments[[name]])]
    }
  }
  found <- invoke_on(rows, "treatment_effect", arguments)
  found$rows$row <- rows$kept[found$rows$row]
  call[[if ("y" %in% names(call)) "y" else "formula"]] <- arguments$y
  as_study(found, rows, caller, call)
}

# The formula, with the treatment and any cluster among its variables.
with_roles <- function(formula, roles, table) {
  if (length(values <- roles[lengths(roles) > 1])) {
    environment(formula) <- list2env(values, parent = environment(formula))
    roles[names(values)] <- names(values)
  }
  side <- formula[[length(formula)]]
  is_made <- function(term) is.call(term) && !is_call_to(term, c(KNOWN, "|", "||"))
  transformed <- unlist(lapply(Filter(is_made, postfix_of(side)), all.vars))
  for (role in names(roles)) {
    name <- as.character(roles[[role]])
    if (!isTRUE(name %in% names(table) || exists(name, environment(formula)))) {
      stop_with("`", role, "` names '", name, "', which is not a column of `data`.")
    }
    if (length(formula) == 3 && name %in% all.vars(formula[[2]])) {
      stop_with("`", role, "` '", name, "' is the formula's response. Name another column.")
    }
    term <- if (role == "cluster") bquote((1 | .(as.name(name)))) else as.name(name)
    if (!name %in% transformed) side <- call("+", side, term)
  }
  formula[[length(formula)]] <- side
  formula
}

# Earlier releases gave Python the formula's text, so it may call functions that R lacks.
read_by_python <- function(arguments, table, caller) {
  stopifnot(is.null(caller$subset), is.null(caller$na.action), !is.null(table))
  arguments[c("y", "x", "data")] <- list(deparse1(arguments$y), NULL, table)
  as_effect(invoke(NULL, "treatment_effect", c(arguments, mget(c("weights", KNOWN), caller))))
}

# Its fit is one that AutoAddiVortes() might have made.
as_study <- function(found, rows, caller, call) {
  if (!is.null(call)) {
    own <- c("treatment", "treated", "cluster", "on", "of", "at", "contrast", "by", "level")
    call <- call[!names(call) %in% own]
    call[[1]] <- quote(pyAddiVortes::AutoAddiVortes)
  }
  found$fit <- with_rows(found$fit, rows, caller$keep_data, call)
  as_effect(found)
}
