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
