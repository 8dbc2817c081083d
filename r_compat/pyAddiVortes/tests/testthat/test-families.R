test_that("glm's ways to write a family are understood, and a link that we lack is refused", {
  ways <- list(
    gaussian = list(gaussian, gaussian(), quasi()), poisson = list(poisson, poisson("log")),
    binomial = list(binomial, quasibinomial(), quasi("logit", "mu(1-mu)")),
    negative_binomial = list(quasipoisson, "quasipoisson", quasi("log", "mu")),
    gamma = list(Gamma("log"), Gamma(link = log), quasi("log", "mu^2")),
    probit = list(binomial("probit")), cloglog = list(binomial("cloglog"))
  )
  for (name in names(ways)) for (way in ways[[name]]) expect_identical(our_family(way), name)
  refused <- function(family, message) expect_error(tiny(y, x, family = family), message)
  for (inverse in list(Gamma, Gamma(), "Gamma")) refused(inverse, 'not inverse.*Gamma\\("log"\\)')
  refused(binomial("cauchit"), "only the logit link, not cauchit")
  expect_error(tiny(y, x, family = binomial("probit"), fitter = AddiVortes), "for two classes")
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
  level = rnorm(400, eta), size = rgamma(400, 5, 5 / exp(eta)),
  count = rpois(400, n * exp(eta)), spread = rnbinom(400, 3, mu = exp(1 + eta)),
  share = rbeta(400, 20 * plogis(eta), 20 * plogis(-eta)),
  sown = factor(rbinom(400, 1, plogis(2 * eta - 1)), labels = c("thin", "dense")),
  paid = rgamma(400, rpois(400, exp(eta / 2)), scale = exp(eta / 2)) # of power 1.5
)
brief <- function(...) AutoAddiVortes(..., m = 10, totalMCMCIter = 200, chains = 1, seed = 1)

# The reference is the true model, whose own distance from the truth is 1 in these units.
expect_near <- function(fit, reference) {
  theirs <- predict(reference, type = "response", se.fit = TRUE)
  expect_lt(sqrt(mean((fitted(fit) - theirs$fit)^2) / mean(theirs$se.fit^2)), 2)
}

# From 400 rows, each of these parameters has a standard error of at most 12%.
expect_typical <- function(draws, theirs) expect_lt(abs(log(median(draws) / theirs)), 0.25)

test_that("each of glm's families finds the means that glm does", {
  for (case in list(
    list(count ~ a + g + offset(log(n)), poisson), list(size ~ a + g, Gamma("log")),
    list(level ~ a + g, gaussian), list(spread ~ a + g, quasipoisson), list(sown ~ a + g, binomial)
  )) {
    fit <- brief(case[[1]], plots, family = case[[2]])
    expect_near(fit, glm(case[[1]], case[[2]], plots))
    expect_equal(colMeans(parameters(fit)[[1]]), unname(fitted(fit)), tolerance = 1e-5)
  }
  expect_equal(residuals(fit), (plots$sown == "dense") - fitted(fit))
})

test_that("each of mgcv's finds its means and its second parameter", {
  skip_if_not_installed("mgcv")
  withr::local_package("mgcv") # its families look for its functions on the search path
  both <- function(formula, family) {
    fit <- brief(formula, plots, family = family)
    theirs <- mgcv::gam(formula, family(), plots)
    expect_near(fit, theirs)
    c(parameters(fit), theta = theirs$family$getTheta(TRUE), scale = theirs$scale)
  }
  with(both(spread ~ a + g, mgcv::nb), expect_typical(dispersion, 1 / theta))
  with(both(share ~ a + g, mgcv::betar), expect_typical(precision, theta))
  with(both(paid ~ a + g, mgcv::tw), {
    expect_typical(dispersion, scale)
    expect_typical(power - 1, theta - 1)
  })
})

test_that("a Parametric is fitted by name or by formula, and lasts", {
  by_name <- Parametric("gamma", scale = "log", a = "log")
  by_mean <- Parametric(~ gamma(shape, scale = mean / shape), mean = "log", shape = "log")
  expect_output(print(by_mean), "gamma(shape, scale = (mean/shape)), with mean (log", fixed = TRUE)
  theirs <- glm(size ~ a + g, Gamma("log"), plots)
  fits <- lapply(list(by_name, by_mean), function(own) brief(size ~ a + g, plots, family = own))
  for (fit in fits) {
    expect_near(fit, theirs)
    expect_typical(parameters(fit, plots[1:50, ])[[2]], 1 / summary(theirs)$dispersion)
  }
  expect_named(parameters(fit, plots[1, ]), c("mean", "shape"))
  expected <- lapply(fits, fitted)
  stored <- serialize(fits, NULL)
  assign("twins", NULL, session)
  expect_equal(lapply(unserialize(stored), fitted), expected)
  path <- withr::local_tempfile()
  save_AddiVortes(fit, path)
  expect_error(load_AddiVortes(path), "pass the Parametric")
  expect_equal(predict(load_AddiVortes(path, by_mean), plots), expected[[2]])
})

test_that("a bad Parametric is refused at once", {
  expect_named(Parametric("burr", c = "log", d = "log")$links, c("c", "d"))
  expect_error(Parametric("norm", "log"), "name each link")
  expect_error(Parametric("norm", loc = "sqrt"), "link of `loc`")
  expect_error(Parametric(dnorm, mean = "identity"), "cannot call an R function")
  expect_error(Parametric(~ describe(a), a = "log"), "scipy.stats lacks")
  expect_error(Parametric(~ gamma(a, scale = unlinked), a = "log"), "cannot work out unlinked")
  expect_error(Parametric(~ gamma(a), a = "log", b = "log"), "`b` has a link")
})

test_that("a smooth is refused with its remedy", {
  expect_error(brief(size ~ mgcv::s(a), plots), "write x for s(x)", fixed = TRUE)
})

test_that("parameters leaves other objects to the function that it masks", {
  expect_error(parameters(1), "`fit` must come from")
  attach(list(parameters = function(x, ...) list(x, ...)), name = "masked", warn.conflicts = FALSE)
  withr::defer(detach("masked"))
  expect_identical(pyAddiVortes::parameters(quote(a), 2, b = 3), list(quote(a), 2, b = 3))
  expect_identical(pyAddiVortes::parameters(x = 1), list(1))
  expect_named(pyAddiVortes::parameters(fit, x), c("mean", "sd"))
})
