set.seed(1)
trays <- data.frame(dose = runif(200), n = rpois(200, 8) + 1)
trays$k <- rbinom(200, trays$n, plogis(3 * trays$dose - 1))
trays$f <- trays$n - trays$k
small <- function(...) AutoAddiVortes(..., m = 10, totalMCMCIter = 100, chains = 1, seed = 1)
counted <- small(cbind(k, n - k) ~ dose, trays)

test_that("successes out of trials have glm's probabilities, and predict the count", {
  theirs <- predict(glm(cbind(k, f) ~ dose, binomial, trays), type = "response", se.fit = TRUE)
  chance <- predict(counted, trays["dose"], trials = 1)
  # glm has the true model, and its own distance from the truth is 1 in these units.
  expect_lt(sqrt(mean((chance - theirs$fit)^2) / mean(theirs$se.fit^2)), 2)
  expect_equal(predict(counted, trays[c("dose", "n")]), chance * trays$n, tolerance = 1e-6)
  expect_equal(residuals(counted), trays$k - fitted(counted))
  expect_true(all(simulate(counted, 20) <= trays$n))
})

test_that("every way to give the trials makes one model, in every generic", {
  ways <- list(
    small(cbind(k, f) ~ dose, trays, family = binomial),
    small(k ~ . - f + trials(n), trays),
    AutoAddiVortes(k ~ dose, trays, trials = n, m = 10, totalMCMCIter = 100, chains = 1, seed = 1),
    small(trays$k, trays["dose"], trials = trays$n),
    small(cbind(trays$k, trays$f), trays["dose"])
  )
  for (ask in c(
    fitted, residuals, function(fit) pointwise(fit, NULL, NULL),
    function(fit) simulate(fit, seed = 1)[[1]], function(fit) distribution(fit)$cdf(2),
    function(fit) predict(fit, trays["dose"], trials = 3),
    function(fit) fitted(extend(fit, draws = 2))
  )) {
    expected <- unname(ask(counted))
    for (fit in ways) expect_equal(unname(ask(fit)), expected)
  }
})

test_that("one number of trials serves for all rows", {
  expected <- predict(small(cbind(k, 30 - k) ~ dose, trays), trays["dose"])
  expect_equal(predict(small(k ~ dose + trials(30), trays), trays["dose"]), expected)
  expect_equal(fitted(small(k ~ dose, trays, trials = 30)), expected)
})

test_that("such a fit is saved, scored and drawn", {
  path <- withr::local_tempfile()
  save_AddiVortes(counted, path)
  loaded <- load_AddiVortes(path)
  expect_equal(predict(loaded, trays[c("dose", "n")]), fitted(counted))
  expect_equal(evaluate(loaded, trays), evaluate(counted, trays))
  expect_equal(deparse1(formula(loaded)), "cbind(k, n - k) ~ dose")
  expect_equal(unname(model.response(model.frame(counted))), cbind(trays$k, trays$f))
  expect_equal(
    rowMeans(attr(get_predict.pyAddiVortes(counted, trays), "posterior_draws")),
    unname(fitted(counted)),
    tolerance = 1e-5
  )
  withr::local_pdf(NULL)
  expect_null(plot(counted, which = 1:4))
})

test_that("bad trials are refused", {
  expect_error(predict(counted, trays["dose"]), "lacks columns.*'n'.*`trials=`")
  expect_error(small(cbind(n, k - n) ~ dose, trays), "counts failures")
  expect_error(small(cbind(k, f) ~ dose, trays, trials = rep(30, 200)), "leave `trials` out")
  expect_error(small(trays$k, trays["dose"], trials = 2), "`trials`")
})
