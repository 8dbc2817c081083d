test_that("glm's ways to write a family are understood, and a link that we lack is refused", {
  ways <- list(
    gaussian = list(gaussian, gaussian(), quasi()), poisson = list(poisson, poisson("log")),
    binomial = list(binomial, quasibinomial(), quasi("logit", "mu(1-mu)")),
    negative_binomial = list(quasipoisson, "quasipoisson", quasi("log", "mu")),
    gamma = list(Gamma("log"), Gamma(link = log), quasi("log", "mu^2"))
  )
  for (name in names(ways)) for (way in ways[[name]]) expect_identical(our_family(way), name)
  refused <- function(family, message) expect_error(tiny(y, x, family = family), message)
  for (inverse in list(Gamma, Gamma(), "Gamma")) refused(inverse, 'not inverse.*Gamma\\("log"\\)')
  refused(binomial("probit"), "only the logit link.*no `family`")
  refused(poisson("sqrt"), "only the log link, not sqrt")
  refused(gaussian("log"), "only the identity link")
  refused(inverse.gaussian, "no inverse.gaussian family.*invgauss")
  refused(quasi("log", "mu^3"), "no quasi family")
  refused(gamma, "gives no family")
})

test_that("so are those of mgcv and MASS, unless they fix a parameter", {
  skip_if_not_installed("mgcv")
  skip_if_not_installed("MASS")
  expect_identical(
    vapply(list(mgcv::nb, mgcv::nb(-2), mgcv::tw(), mgcv::betar(), mgcv::scat()), our_family, ""),
    c("negative_binomial", "negative_binomial", "tweedie", "beta", "student")
  )
  fixed <- list(MASS::negative.binomial(2), mgcv::negbin(2), mgcv::nb(2), mgcv::Tweedie(1.5))
  for (family in fixed) expect_error(our_family(family), "cannot be fixed")
  expect_error(our_family(mgcv::betar(link = "cloglog")), "only the logit link")
  for (family in c(mgcv::ziP, mgcv::ziplss)) expect_error(our_family(family), '"zero_inflated"')
  expect_error(our_family(mgcv::gaulss), '"gaussian", whose')
})

set.seed(1)
plots <- data.frame(a = runif(400), g = gl(2, 1, 400), n = rpois(400, 8) + 1)
eta <- 2 * plots$a - 0.5 * (plots$g == 2)
plots <- transform(plots,
  count = rpois(400, n * exp(eta)), k = rbinom(400, n, plogis(eta)), size = rgamma(400, 5, 5 / exp(eta)),
  level = rnorm(400, eta), spread = rnbinom(400, 3, mu = exp(1 + eta)),
  share = rbeta(400, 20 * plogis(eta), 20 * plogis(-eta)), sown = rbinom(400, 1, plogis(2 * eta - 1)) > 0
)
brief <- function(...) AutoAddiVortes(..., m = 10, totalMCMCIter = 200, chains = 1, seed = 1)

# The reference is the true model. Its own distance from the truth is 1 in these units.
expect_near <- function(means, reference) {
  theirs <- predict(reference, type = "response", se.fit = TRUE)
  expect_lt(sqrt(mean((means - theirs$fit)^2) / mean(theirs$se.fit^2)), 2)
}

test_that("each family finds the means that glm does", {
  for (case in list(
    list(count ~ a + g + offset(log(n)), poisson), list(size ~ a + g, Gamma("log")),
    list(level ~ a + g, gaussian), list(sown ~ a + g, binomial), list(spread ~ a + g, quasipoisson)
  )) {
    expect_near(fitted(brief(case[[1]], plots, family = case[[2]])), glm(case[[1]], case[[2]], plots))
  }
})
