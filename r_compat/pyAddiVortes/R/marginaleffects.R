# Methods for marginaleffects, which asks insight what a model's data and variables are.

get_predict.pyAddiVortes <- function(model, newdata = NULL, type = "response", ndraws = NULL, ...) {
  kinds <- c(response = "mean", prediction = "new", sd = "sd")
  if (is.null(type)) type <- "response"
  if (!isTRUE(type %in% names(kinds))) {
    stop_with("`type` must be \"response\", \"sd\" or \"prediction\".")
  }
  newdata <- as.data.frame(if (is.null(newdata)) training_data(model) else newdata)
  known <- lapply(stats::setNames(nm = KNOWN), function(kind) newdata[[paste0(".", kind)]])
  known <- utils::modifyList(known, list(...)[intersect(KNOWN, ...names())])
  columns <- newdata[intersect(names(newdata), covariates_of(model))]
  values <- do.call(row_draws, c(list(model, kinds[[type]], columns, ndraws), known))
  classes <- if (length(dim(values)) == 3) dimnames(values)[[3]]
  values <- t(matrix(values, nrow(values)))
  # It goes on to summarise the draws by their median, unless told otherwise.
  is_mean <- identical(getOption("marginaleffects_posterior_center"), "mean")
  result <- data.frame(
    rowid = if (is.null(newdata[["rowid"]])) seq_len(nrow(newdata)) else newdata[["rowid"]],
    estimate = if (is_mean) rowMeans(values) else apply(values, 1, stats::median)
  )
  if (length(classes)) result$group <- factor(rep(classes, each = nrow(newdata)), classes)
  structure(result, posterior_draws = values)
}

# The draws carry the uncertainty, so there are no coefficients.
get_coef.pyAddiVortes <- function(model, ...) NULL

get_vcov.pyAddiVortes <- function(model, ...) NULL

get_data.pyAddiVortes <- function(x, ...) {
  if (is.null(held(x, "training"))) NULL else training_data(x)
}

find_formula.pyAddiVortes <- function(x, ...) {
  formula <- held(x, "formula")
  if (is.null(formula)) {
    columns <- invoke(NULL, ".column_names", list(x))
    formula <- stats::reformulate(sprintf("`%s`", columns), ".outcome", env = baseenv())
  }
  # A group is a column like any other, which can be set and compared.
  is_or <- function(bar) !is.null(held(x, "terms")) && !deparse1(bar[[3]]) %in% names(groups)
  groups <- attr(held(x, "terms"), "groups")
  formula[[3]] <- sum_of(unique(Filter(is.language, without_bars(formula[[3]], is_or)$postfix)))
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}

# With those from which a response cbind(k, n - k) has its trials.
covariates_of <- function(fit) {
  formula <- find_formula.pyAddiVortes(fit)$conditional
  c(all.vars(formula[[3]]), all.vars(trials_term(formula[[2]])))
}

allow_marginaleffects <- function() {
  classes <- getOption("marginaleffects_model_classes")
  options(marginaleffects_model_classes = union(classes, "pyAddiVortes"))
}
