cars <- transform(mtcars[c("mpg", "wt", "hp", "cyl")], id = rownames(mtcars))
cars$`gear box` <- factor(mtcars$am, 1:0, c("manual", "automatic"))

test_that("a formula fits its columns, and makes them again for new rows", {
  model <- tiny(mpg ~ . - id - hp - cyl + log(hp) + factor(cyl):wt, data = cars, seed = 1)
  by_hand <- with(cars, data.frame(wt, `gear box`, log(hp), factor(cyl), check.names = FALSE))
  expected <- stats::setNames(predict(tiny(cars$mpg, by_hand, seed = 1), by_hand), rownames(cars))
  expect_identical(fitted(model), expected)
  expect_identical(model$catEncoding$catColIndices, c(2L, 4L))
  new <- cars[3:4, c("hp", "cyl", "wt", "gear box")]
  expect_identical(predict(model, new), expected[3:4])
  expect_identical(predict(model, as.list(new))[[2]], expected[[4]])
  expect_equal(colMeans(model$draws(new)$mean), unname(expected[3:4]), tolerance = 1e-6)
  expect_equal(evaluate(model, cars)$rmse, model$inSampleRmse, tolerance = 1e-5)
  expect_identical(crps(model, cars), crps(model, cars, cars$mpg))
  expect_identical(all.vars(formula(model)), c("mpg", "wt", "gear box", "hp", "cyl"))
  wt <- 1:2 # which must not stand in for the column
  expect_error(predict(model, new[-3]), "lack columns.*wt")
})

test_that("a saved file applies what Python can, and says what it cannot", {
  path <- withr::local_tempfile()
  limit <- 100
  model <- tiny(log(mpg) ~ I(-wt^2 / 2) + factor(cyl) + pmin(hp, limit) +
    I(`gear box` == "manual" & !wt > 2), cars)
  expect_no_warning(save_AddiVortes(model, path))
  loaded <- load_AddiVortes(path)
  expect_identical(predict(loaded, cars), predict(model, cars))
  expect_equal(evaluate(loaded, cars), evaluate(model, cars))
  expect_equal(formula(loaded), formula(model), ignore_formula_env = TRUE)

  curved <- tiny(mpg ~ poly(wt, 2) + scale(hp), cars)
  expect_equal(predict(curved, cars[5, ]), fitted(curved)[5], tolerance = 1e-6)
  expect_warning(save_AddiVortes(curved, path), "poly\\(wt, 2\\)1.*saveRDS")
  expect_error(predict(load_AddiVortes(path), cars), "lacks columns")
  expect_identical(formula_of_text("stop('run')"), "stop('run')")
})

test_that("subset, weights and na.action work as in lm", {
  holed <- replace(cars, cbind(c(1, 3, 4), c(2, 1, 5)), NA)
  model <- tiny(mpg ~ . - id, holed, subset = hp < 200, weights = cyl / 6, seed = 1)
  like <- lm(mpg ~ wt + hp + cyl, holed, subset = hp < 200, weights = cyl / 6)
  rows <- holed[names(fitted(like)), ]
  expect_identical(nobs(model), nobs(like))
  expect_equal(weights(model), weights(like))
  direct <- tiny(rows$mpg, rows[-c(1, 5)], weights = rows$cyl / 6, seed = 1)
  expect_identical(fitted(model), fitted(direct))
  expect_equal(model.frame(model), rows[-5])
  expect_identical(is.na(predict(model, holed)), is.na(predict(like, holed)))

  padded <- tiny(mpg ~ wt, holed, na.action = na.exclude)
  like <- lm(mpg ~ wt, holed, na.action = na.exclude)
  expect_identical(is.na(residuals(padded)), is.na(residuals(like)))
  expect_equal(residuals(padded, newdata = holed), residuals(padded))
  expect_identical(rownames(simulate(padded)), rownames(holed))
  expect_error(tiny(mpg ~ wt, holed, na.action = na.fail), "missing values")
  expect_identical(nobs(tiny(mpg ~ wt, holed, missing = "indicate")), 31L)
})

test_that("partial dependence moves every term of a column", {
  model <- tiny(mpg ~ log(hp) + wt + I(wt / hp), cars)
  at <- function(...) mean(predict(model, transform(cars, ...)))
  varied <- partial_dependence(model, cars, "hp", grid = c(60, 200))
  expect_equal(varied$estimate[1:2], c(at(hp = 60), at(hp = 200)), tolerance = 1e-6)
  varied <- partial_dependence(model, column = "wt", grid = c(2, 4))
  expect_equal(varied$estimate[1:2], c(at(wt = 2), at(wt = 4)), tolerance = 1e-6)
  expect_error(partial_dependence(tiny(mpg ~ poly(wt, 2), cars), cars, "wt"), "only R can")
})

test_that("update changes the formula, the data or an argument", {
  model <- HAddiVortes(mpg ~ wt + hp, cars, m = 4, totalMCMCIter = 20, mcmcBurnIn = 10, seed = 1)
  changed <- update(model, . ~ . - hp + log(cyl), m = 3, data = cars[1:20, ])
  direct <- HAddiVortes(mpg ~ wt + log(cyl), cars[1:20, ], 3, 20, 10, seed = 1)
  expect_identical(fitted(changed), fitted(direct))
})

test_that("the variance takes a formula, and fits to different formulas share a plot", {
  model <- tiny(mpg ~ log(wt) + I(hp^2) + `gear box`, cars, variance_columns = ~ wt + I(hp^2))
  expect_identical(inclusion(model, by = "use")$variance > 0, c(TRUE, TRUE, FALSE))
  fits <- list(a = model, b = tiny(mpg ~ poly(wt, 2), cars), c = tiny(cars$mpg, cars["cyl"]))
  withr::with_pdf(NULL, expect_silent(plot_predictive_qq(fits, cars, cars$mpg)))
})

test_that("AutoAddiVortes takes any response, and keeps rows with missing covariates", {
  skip_if_not_installed("survival")
  auto <- function(...) AutoAddiVortes(..., m = 5, totalMCMCIter = 30, chains = 1, seed = 1)
  lung <- survival::lung[1:60, ]
  model <- auto(survival::Surv(time, status) ~ age + meal.cal, data = lung)
  limits <- censored(lung$time, ifelse(lung$status == 2, lung$time, Inf))
  estimator <- call_addivortes("AddiVortesRegressor",
    mean_members = 5, sweeps = 30, n_chains = 1, random_state = 1
  )
  estimator$fit(lung[c("age", "meal.cal")], limits)
  expect_identical(unname(fitted(model)), estimator$predict(lung))
  same <- auto(censored(lower, upper) ~ age + meal.cal, cbind(lung, limits))
  expect_identical(fitted(same), fitted(model))
  expect_identical(evaluate(model, lung), evaluate(model, lung, limits))
  expect_s3_class(predict(auto(formula = Species ~ ., data = iris), type = "class"), "factor")
})

test_that("a faulty formula is explained", {
  expect_error(tiny(~wt, cars), "no response")
  expect_error(tiny(mpg ~ . - idd, cars), "`idd`, which is not a column")
  expect_error(tiny(mpg ~ 1, cars), "leaves no column")
  expect_error(tiny(mpg ~ wt + offset(hp), cars), "offset")
  expect_error(tiny(mpg ~ log(id), cars), "cannot be applied", class = "pyAddiVortes_error")
  expect_error(tiny(y, x, subset = 1:9), "`subset` goes with a formula")
  expect_error(HAddiVortes(y), "Pass both")
})
