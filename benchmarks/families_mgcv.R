# Rscript families_mgcv.R FAMILY TRAINING.csv NEW.csv prints the new rows' mean log density.
# The files have y, trials, exposure and the covariates. Every parameter that mgcv can smooth, it does.
suppressMessages(library(mgcv))
arguments <- commandArgs(TRUE)
old <- read.csv(arguments[2], stringsAsFactors = TRUE)
new <- read.csv(arguments[3], stringsAsFactors = TRUE)

term <- function(name) {
  values <- length(unique(old[[name]]))
  if (is.factor(old[[name]]) && values > 10) return(sprintf("s(%s, bs = 're')", name))
  if (is.factor(old[[name]]) || values < 5) name else sprintf("s(%s, k = %d)", name, min(values - 1, 10))
}
terms <- paste(sapply(setdiff(names(old), c("y", "trials", "exposure")), term), collapse = " + ")
side <- function(left, more = "") as.formula(paste(left, "~", terms, more))
counts <- side("y", "+ offset(log(exposure))")
fitted_by <- function(formula, family, type = "response") {
  fit <<- gam(formula, family = family, data = old, method = "REML")
  predict(fit, new, type = type)
}

y <- new$y
logs <- switch(arguments[1],
  gaussian = {
    p <- fitted_by(list(side("y"), side("")), gaulss())
    dnorm(y, p[, 1], 1 / p[, 2], log = TRUE)
  },
  shash = {
    p <- fitted_by(list(side("y"), side(""), side(""), side("")), shash(), "link")
    tail <- exp(p[, 4])
    scale <- (exp(p[, 2]) + 0.01) * tail
    z <- (y - p[, 1]) / scale
    a <- tail * asinh(z) - p[, 3]
    dnorm(sinh(a), log = TRUE) + log(tail * cosh(a) / scale) - log1p(z^2) / 2
  },
  poisson = dpois(y, fitted_by(counts, poisson()), log = TRUE),
  negative_binomial = {
    mean <- fitted_by(counts, nb())
    dnbinom(y, mu = mean, size = fit$family$getTheta(TRUE), log = TRUE)
  },
  zero_inflated = {
    p <- fitted_by(list(side("y"), side("")), ziplss(), "link")
    positive <- log(-expm1(-exp(p[, 2]))) - log(-expm1(-exp(p[, 1])))
    ifelse(y == 0, -exp(p[, 2]), positive + dpois(y, exp(p[, 1]), log = TRUE))
  },
  binomial = dbinom(y, new$trials, fitted_by(side("cbind(y, trials - y)"), binomial()), log = TRUE),
  beta = {
    mean <- fitted_by(side("y"), betar())
    precision <- fit$family$getTheta(TRUE)
    dbeta(y, mean * precision, (1 - mean) * precision, log = TRUE)
  },
  gamma = {
    p <- fitted_by(list(side("y"), side("")), gammals())
    dgamma(y, exp(-p[, 2]), scale = p[, 1] * exp(p[, 2]), log = TRUE)
  },
  tweedie = {
    mean <- as.vector(fitted_by(counts, tw()))
    ldTweedie(y, mean, p = fit$family$getTheta(TRUE), phi = fit$sig2)[, 1]
  }
)
cat(format(mean(logs), digits = 10), "\n")
