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
  needed <- c("mpg", "poly(wt, 2)1", "poly(wt, 2)2", "scale(hp)")
  expect_identical(all.vars(formula(load_AddiVortes(path))), needed)
})

mixed <- withr::with_seed(1, data.frame(
  y = rnorm(60), a = runif(60, 0, 6), b = runif(60, 0, 6), k = sample(c(4, 6, 8), 60, TRUE),
  day = as.Date("2020-01-01") + sample(0:2, 60, TRUE), g = sample(c("u", "v", "6"), 60, TRUE)
))
mixed <- transform(mixed, f = factor(k), tenths = k / 10 + 0.1 + 0.2, grade = ordered(g))
mixed$time <- as.POSIXct(format(mixed$day), tz = "Asia/Tokyo")

saved_and_loaded <- function(model) {
  path <- withr::local_tempfile()
  save_AddiVortes(model, path)
  load_AddiVortes(path)
}

test_that("a saved term gives R's own column", {
  holed <- transform(mixed, a = replace(a, 1:20, NA))
  terms <- expression(
    I(a > 3 | b > 3), I(a > 3 & b > 3), I(day == "2020-01-02"), I(day > "2020-01-01"), I(k == "6"),
    ifelse(k == 6, "six", "other"), I(f == 6), I(g != 6), factor(tenths), factor(day), I(f == g),
    ifelse(a > 3, "high", ifelse(b > 3, g, "low")), factor(a > 3), pmin(a, Inf), I(a %/% 2)
  )
  for (term in terms) {
    # Training rows without gaps do not show how a term treats one.
    for (rows in list(holed, mixed)) {
      model <- tiny(eval(bquote(y ~ .(term))), rows, missing = "indicate", fitter = AddiVortes)
      expect_no_warning(loaded <- saved_and_loaded(model))
      predicted <- suppressWarnings(lapply(list(loaded, model), predict, holed))
      expect_identical(predicted[[1]], predicted[[2]], label = deparse1(term))
    }
  }
})

test_that("a term that Python would work out differently is warned of, and never applied", {
  terms <- expression(
    ifelse(a > 3, f, 0), I(grade > "u"), I(time > "2020-01-02"), I(day + 1), I(as.character(k))
  )
  for (term in terms) {
    model <- tiny(eval(bquote(y ~ b + .(term))), mixed)
    expect_warning(loaded <- saved_and_loaded(model), "saveRDS", label = deparse1(term))
    expect_error(predict(loaded, mixed), "lacks columns")
  }
})

test_that("the formula of a loaded fit holds only checked terms", {
  mark <- withr::local_tempfile()
  code <- sprintf("file.create('%s')", mark)
  hidden <- c(code, sprintf("log(%s)", code), sprintf("(function() %s)()", code))
  for (name in hidden) {
    checked <- checked_formula(paste(name, "~ wt +", name), c("wt", name), c(FALSE, TRUE))
    expect_identical(all.names(checked), c("~", name, "+", "wt", name))
  }

  path <- withr::local_tempfile()
  save_AddiVortes(tiny(log(mpg) ~ sqrt(wt) + hp, cars), path)
  reticulate::py_run_string(paste(sep = "\n",
    "import json, zipfile",
    "def add_to_formula(path, code):",
    "    with zipfile.ZipFile(path) as old:",
    "        members = [(member, old.read(member)) for member in old.infolist()]",
    "    with zipfile.ZipFile(path, 'w') as new:",
    "        for member, content in members:",
    "            if member.filename.endswith('.json'):",
    "                header = json.loads(content)",
    "                header['encoding']['formula']['text'] += ' + ' + code",
    "                content = json.dumps(header)",
    "            new.writestr(member, content)"
  ))$add_to_formula(path, code)
  loaded <- formula(load_AddiVortes(path))
  expect_equal(loaded, log(mpg) ~ sqrt(wt) + hp, ignore_formula_env = TRUE)
  expect_named(coef(lm(update(loaded, . ~ . - hp), cars)), c("(Intercept)", "sqrt(wt)"))
  expect_false(file.exists(mark))
})

test_that("operators leave in the variables that terms() does, without listing interactions", {
  used <- function(formula, data) all.vars(main_effects(formula, postfix_of(formula[[3]]), data)[[3]])
  data <- data.frame(y = 1, a = 1, b = 1, c = 1, d = 1)
  formulas <- c(
    y ~ a * b - a, y ~ c + a:b - a:b, y ~ a %in% b, y ~ (a + b + c)^2 - a:b - a:c - a, y ~ d / c,
    y ~ -1 + c + . - b, y ~ 0 + .^2 - d, y ~ . - a * b, y ~ -a + b, log(d) ~ ., y ~ b + (-b) + y:a
  )
  for (formula in formulas) {
    factors <- attr(terms(formula, data = data), "factors")[-1, , drop = FALSE]
    expected <- names(which(rowSums(factors) > 0))
    expect_identical(used(formula, data), expected, label = deparse1(formula))
  }
  wide <- data.frame(y = 1, matrix(1, 1, 300))
  expect_identical(used(y ~ .^20, wide), names(wide)[-1])
  product <- reformulate(paste(names(wide)[2:61], collapse = "*"), "y")
  expect_identical(used(product, wide), names(wide)[2:61])

  names(data) <- c("y", "a", "0", "2019", "2020")
  expect_identical(used(y ~ . - 2019, data), c("a", "0", "2020"))
  expect_identical(used(y ~ a + 2020, data), c("a", "2020"))
  expect_error(used(y ~ . - 0, data), "Write `0`, in backquotes")
  expect_error(used(y ~ . - 2018, data), "'2018', which is no column")
  expect_error(used(y ~ . - "a", data), "backquotes: `a`")
})

test_that("a term takes the untidy rows that a plain column does", {
  model <- tiny(mpg ~ log(wt) + I(hp > 100) + factor(cyl), cars, missing = "indicate", seed = 1)
  respelt <- stats::setNames(cars[c("mpg", "wt", "hp", "cyl")], c("Mpg", "WT", " hp", "CYL"))
  expect_identical(predict(model, respelt), predict(model, cars))
  expect_identical(evaluate(model, respelt), evaluate(model, cars))
  expect_identical(draws(model, respelt), draws(model, cars))

  holed <- transform(cars, wt = replace(wt, 2, NA))
  dirty <- transform(cars, wt = replace(wt, 2, "#DIV/0!"), hp = as.character(hp))
  warned <- capture_warnings(predicted <- predict(model, dirty))
  expect_match(warned[1], "'wt' of `newdata` holds '#DIV/0!', read as missing")
  expect_identical(predicted, suppressWarnings(predict(model, holed)))
  expect_error(predict(model, transform(cars, hp = "many")), "'hp' .* must hold numbers")
  again <- function(rows) fitted(tiny(mpg ~ log(wt), rows, missing = "indicate", seed = 1))
  expect_warning(expect_identical(again(dirty), again(holed)), "'wt' of `data` holds '#DIV/0!'")
})

test_that("model.frame gives what it does for lm", {
  holed <- replace(cars, cbind(1, 2), NA)
  formula <- log(mpg) ~ log(wt) + `gear box` + poly(hp, 2) + scale(cyl)
  model <- tiny(formula, holed, weights = cyl / 6, fitter = AddiVortes)
  direct <- AddiVortes(formula, holed, 3, 20, 10, subset = hp < 200, weights = cyl / 6)
  like <- lm(formula, holed, subset = hp < 200, weights = cyl / 6)
  expect_identical(model.weights(model.frame(model)), holed$cyl[-1] / 6)
  for (others in list(list(), list(data = holed[1:9, ]), list(na.action = na.pass))) {
    frames <- lapply(list(direct, like), function(fit) do.call(model.frame, c(list(fit), others)))
    expect_identical(dimnames(frames[[1]]), dimnames(frames[[2]]))
    for (part in c(model.response, model.weights, na.action)) {
      expect_identical(part(frames[[1]]), part(frames[[2]]))
    }
    expect_equal(model.matrix(formula, frames[[1]]), model.matrix(formula, frames[[2]]))
  }
  expect_identical(unname(model.response(model.frame(fit))), y)
  expect_error(model.frame(fit, data = cars), "made from a formula")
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
  expected <- cbind(rows[-5], `(weights)` = rows$cyl / 6)
  expect_equal(model.frame(model), expected, ignore_attr = c("terms", "na.action"))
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
  limits <- survival(lung$time, lung$status == 2)
  estimator <- call_addivortes("AddiVortesRegressor",
    mean_members = 5, sweeps = 30, n_chains = 1, random_state = 1
  )
  estimator$fit(lung[c("age", "meal.cal")], limits)
  expect_identical(unname(fitted(model)), estimator$predict(lung))
  same <- auto(survival(time, status == 2) ~ age + meal.cal, lung)
  expect_identical(fitted(same), fitted(model))
  expect_identical(residuals(same), residuals(model))
  ends <- censored(lung$time, ifelse(lung$status == 2, lung$time, Inf))
  closed <- auto(censored(time, ifelse(status == 2, time, Inf)) ~ age + meal.cal, lung)
  expect_identical(unname(fitted(closed)), unname(fitted(auto(ends, lung[c("age", "meal.cal")]))))
  for (each in list(model, same, closed)) {
    expect_identical(evaluate(saved_and_loaded(each), lung), evaluate(each, lung))
  }
  expect_identical(evaluate(model, lung), evaluate(model, lung, limits))
  expect_s3_class(predict(auto(formula = Species ~ ., data = iris), type = "class"), "factor")
})

test_that("a faulty formula is explained", {
  expect_error(tiny(~wt, cars), "no response")
  expect_error(tiny(mpg ~ . - idd, cars), "`idd`, which is not a column")
  expect_error(tiny(mpg ~ 1, cars), "leaves no column")
  expect_error(tiny(mpg ~ offset(hp), cars), "no column")
  expect_error(tiny(mpg ~ log(id), cars), "cannot be applied", class = "pyAddiVortes_error")
  expect_error(tiny(y, x, subset = 1:9), "`subset` goes with a formula")
  expect_error(HAddiVortes(y), "Pass both")
})
