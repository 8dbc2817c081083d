# The families of glm and mgcv under our names, and the user's own.

# For each of their names: ours, its only link, and how they write that.
FAMILIES <- rbind(
  gaussian = c(name = "gaussian", link = "identity", written = "gaussian()"),
  poisson = c("poisson", "log", "poisson()"),
  binomial = c("binomial", "logit", "binomial()"),
  Gamma = c("gamma", "log", 'Gamma("log")'),
  # The same means, with an overdispersion that is learned.
  quasipoisson = c("negative_binomial", "log", "quasipoisson()"),
  quasibinomial = c("binomial", "logit", "quasibinomial()"),
  `negative binomial` = c("negative_binomial", "log", "mgcv::nb()"),
  Tweedie = c("tweedie", "log", "mgcv::tw()"),
  `Beta regression` = c("beta", "logit", "mgcv::betar()"),
  `scaled t` = c("student", "identity", "mgcv::scat()")
)
# With one of these, the binomial is a family of two classes.
CLASS_LINKS <- c("probit", "cloglog")
# These have a parameter that mgcv learns, unless it is given.
WITH_THETA <- c("negative binomial", "Tweedie", "Beta regression", "scaled t")
# The family that quasi() stands for, by its variance.
QUASI <- c(
  constant = "gaussian", mu = "quasipoisson", `mu(1-mu)` = "quasibinomial", `mu^2` = "Gamma"
)
# What to use for a family that we lack.
INSTEAD <- c(
  inverse.gaussian = 'Gamma("log"), or Parametric("invgauss", scale = "log", mu = "log")',
  `zero inflated Poisson` = '"zero_inflated"', ziplss = '"zero_inflated"',
  gaulss = '"gaussian", whose sd varies with x', gammals = '"gamma", whose shape varies with x',
  twlss = '"tweedie", whose parameters all vary with x',
  `Ordered Categorical` = '"ordinal"', multinom = '"auto", with a factor as the response'
)

# glm also takes a family's function, or the name of that. Its "Gamma" is not our "gamma".
makes_family <- function(value) {
  theirs <- c("Gamma", "quasi", "quasipoisson", "quasibinomial", "inverse.gaussian")
  is.function(value) || (is.character(value) && isTRUE(value %in% theirs))
}

our_family <- function(family) {
  if (is.character(family)) family <- getExportedValue("stats", family)
  if (is.function(family)) family <- quietly(family())
  if (!inherits(family, "family")) {
    stop_with(
      "`family` is a function that gives no family without arguments. Use ", family_choices(), "."
    )
  }
  # A fixed parameter, or one that was fitted, follows the name in brackets.
  name <- sub("\\(.*", "", family$family[1])
  if (name == "quasi" && isTRUE(family$varfun %in% names(QUASI))) name <- QUASI[[family$varfun]]
  row <- match(tolower(name), tolower(rownames(FAMILIES)))
  if (is.na(row)) {
    instead <- if (name %in% names(INSTEAD)) INSTEAD[[name]] else family_choices()
    stop_with("There is no ", name, " family. Use family = ", instead, ".")
  }
  ours <- as.list(FAMILIES[row, ])
  remedy <- paste0("Use family = ", ours$written, ' or "', ours$name, '".')
  if (rownames(FAMILIES)[row] %in% WITH_THETA && !isTRUE(family$n.theta > 0)) {
    stop_with("The parameters of the ", name, " family are learned, and cannot be fixed. ", remedy)
  }
  if (name == "binomial" && isTRUE(family$link %in% CLASS_LINKS)) {
    return(family$link)
  }
  if (!identical(family$link, ours$link)) {
    stop_with(
      "The ", name, " family has only the ", ours$link, " link, not ", toString(family$link), ". ",
      remedy
    )
  }
  ours$name
}

family_choices <- function() {
  paste0(toString(FAMILIES[, "written"]), ', "zero_inflated" or a Parametric()')
}

# With a formal `distribution`, R would take a parameter called `d` for its abbreviation.
Parametric <- function(...) {
  links <- list(...)
  keywords <- if (is.null(names(links))) character(length(links)) else names(links)
  place <- which(keywords %in% c("", "distribution"))
  if (length(place) != 1) {
    stop_with('Give one distribution, and name each link: Parametric("norm", loc = "identity").')
  }
  distribution <- links[[place]]
  parts <- list(distribution = distribution, links = links[-place])
  if (!is.character(distribution) || length(distribution) != 1) {
    parts[c("distribution", "terms")] <- written_call(distribution, keywords[-place])
  }
  request("echo", to_python(as_parametric(parts))) # which checks it
}

as_parametric <- function(parts) structure(parts, class = "pyAddiVortes_parametric")

# The name that a formula calls, and the keyword and the translation of each argument.
written_call <- function(formula, parameters) {
  call <- if (inherits(formula, "formula") && length(formula) == 2) formula[[2]]
  if (!is.call(call) || length(call) == 1) {
    stop_with(
      "`distribution` must be the name of a SciPy distribution, or a formula that calls one, as ",
      "in ~ gamma(shape, scale = mean / shape). The chains cannot call an R function."
    )
  }
  for (name in setdiff(parameters, all.vars(call))) {
    stop_with("`", name, "` has a link, but `distribution` does not use it. Leave it out.")
  }
  arguments <- as.list(call)[-1]
  keywords <- if (is.null(names(arguments))) character(length(arguments)) else names(arguments)
  terms <- Map(function(keyword, argument) {
    translation <- portable(argument, structure(formula, columns = parameters))
    if (is.null(translation)) {
      stop_with(
        "`distribution` cannot work out ", deparse1(argument), ". Give each parameter a link, and ",
        "use only numbers, arithmetic and functions such as exp and sqrt."
      )
    }
    c(keyword, translation)
  }, keywords, arguments)
  list(deparse1(call[[1]]), unname(terms))
}

print.pyAddiVortes_parametric <- function(x, ...) {
  terms <- vapply(x$terms, function(term) paste(term[nzchar(term)], collapse = " = "), "")
  terms <- if (length(terms)) paste0("(", gsub("`", "", toString(terms)), ")")
  links <- toString(paste0(names(x$links), " (", x$links, " link)"))
  cat("Parametric family: ", x$distribution, terms, ", with ", links, "\n", sep = "")
  invisible(x)
}
