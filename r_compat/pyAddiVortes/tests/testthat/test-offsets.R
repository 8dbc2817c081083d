set.seed(1)
policies <- data.frame(age = runif(150), area = gl(3, 50), years = exp(runif(150, -2, 2)))
policies$claims <- rpois(150, policies$years * exp(policies$age))
longer <- transform(policies, years = 3 * years)
small <- function(...) AutoAddiVortes(..., m = 10, totalMCMCIter = 60, chains = 1, seed = 1)
roughly <- function(effect) suppressWarnings(effect) # these runs are short

test_that("every way to give an exposure makes one model, whose mean is proportional to it", {
  fit <- AutoAddiVortes(claims ~ ., policies,
    exposure = years, m = 10, totalMCMCIter = 60, chains = 1, seed = 1
  )
  expect_equal(predict(fit, longer), 3 * fitted(fit))
  expect_equal(predict(fit, policies, exposure = 1) * policies$years, fitted(fit))
  expect_equal(fitted(update(fit, . ~ .)), fitted(fit))
  for (formula in c(claims ~ . + offset(log(years)), claims ~ age + area + exposure(years))) {
    expect_equal(predict(small(formula, policies), longer), predict(fit, longer))
  }
  path <- withr::local_tempfile()
  save_AddiVortes(fit, path)
  expect_equal(predict(load_AddiVortes(path), longer), predict(fit, longer))
  change <- roughly(effect(fit, column = "years", values = c(1, 2)))$rows$estimate
  expect_equal(change, unname(fitted(fit)) / policies$years)
})

test_that("the generics find the training rows' exposure, and new rows need their own", {
  from_term <- small(claims ~ age + area + exposure(years), policies)
  from_vector <- small(policies$claims, policies[1:2], exposure = policies$years)
  for (ask in c(
    fitted, residuals, function(fit) residuals(fit, "quantile"), function(fit) draws(fit)$sd,
    function(fit) simulate(fit, seed = 1)[[1]], function(fit) distribution(fit)$cdf(2),
    function(fit) roughly(effect(fit, column = "area"))$draws,
    function(fit) fitted(extend(fit, draws = 2)),
    function(fit) pointwise(fit, NULL, NULL)
  )) {
    expect_equal(unname(ask(from_vector)), unname(ask(from_term)))
  }
  expect_error(predict(from_vector, policies), "fitted with an `exposure`")
  expect_error(predict(from_term, policies[1:2]), "lacks columns.*years.*pass `exposure=`")
  expect_equal(predict(from_term, policies[1:2], exposure = policies$years), fitted(from_term))
})

test_that("an offset is added to a normal y, and a row that lacks it is dropped", {
  gappy <- transform(mtcars, hp = replace(hp, 3, NA))
  fit <- tiny(mpg ~ wt + offset(hp / 10), gappy)
  expect_equal(predict(fit, transform(gappy, hp = hp + 10))[-3], fitted(fit) + 1)
  expect_equal(stats::model.offset(model.frame(fit)), mtcars$hp[-3] / 10)
  expect_equal(nobs(small(mpg ~ wt + offset(hp / 100), gappy)), 31)
  expect_error(small(claims ~ age + exposure(years - 1), policies), "`exposure` must be above 0")
})
