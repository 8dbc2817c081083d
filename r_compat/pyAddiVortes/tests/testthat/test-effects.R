set.seed(1)
trial <- data.frame(age = runif(200, 1, 3), ward = gl(2, 100, labels = c("east", "west")))
trial$drug <- factor(ifelse(runif(200) < trial$age / 4, "new", "old"), c("old", "new"))
trial$y <- trial$age + 3 * (trial$drug == "new") + rnorm(200, sd = 0.5)

test_that("an effect is the difference of predictions, through a formula and by any column", {
  fit <- HAddiVortes(y ~ log(age) + drug, data = trial, m = 10, m_var = 2, totalMCMCIter = 400)
  at <- function(value) unname(predict(fit, transform(trial, age = value)))
  found <- effect(fit, trial, "age", c(1.5, 2.5), by = "ward")
  expect_equal(found$rows$estimate, at(2.5) - at(1.5))
  expect_equal(found$rows$row, 1:200)
  expect_equal(found$average$estimate, as.vector(tapply(at(2.5) - at(1.5), trial$ward, mean)))
  expect_equal(effect(fit, trial, "age", c(1.5, 2.5), by = 2)$average, found$average)
  expect_equal(dim(found$draws), c(200, 2))
  expect_output(print(effect(fit, column = "drug", of = 0.9)), "0.9 quantile.*new vs old")
  expect_error(effect(fit, trial, "drug", c("old", "none")), "`values` names 'none'")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_null(plot_effect(found, main = "Age"))
  expect_null(plot_effect(effect(fit, column = "drug")))
})

test_that("a treatment's effect is found from a formula or from columns", {
  found <- treatment_effect(y ~ log(age), data = trial, treatment = "drug", on = "treated", m = 10)
  # Its standard error is 0.08.
  expect_lt(abs(found$average$estimate - 3), 0.35)
  expect_equal(found$rows$row, which(trial$drug == "new"))
  expect_length(found$propensity, 200)
  expect_s3_class(found$fit, "pyAddiVortes")
  expect_output(print(found), "causal effect only if")
  plain <- treatment_effect(trial$y, trial[c("drug", "age")], 1, m = 10)
  expect_lt(abs(plain$average$estimate - 3), 0.35)
  expect_error(treatment_effect(trial$y, trial[1:3], "age"), "must have two values")
})

quick <- function(...) suppressWarnings(treatment_effect(..., m = 10, sweeps = 100, seed = 1))

test_that("a treatment's formula is read as any other, and its fit is an ordinary one", {
  gappy <- transform(trial, y = replace(y, 2, NA))
  found <- suppressWarnings(treatment_effect(y ~ poly(age, 2),
    data = gappy, treatment = "drug", subset = age < 2.8, by = "ward", m = 10, sweeps = 100, seed = 1
  ))
  kept <- setdiff(which(trial$age < 2.8), 2)
  expect_equal(found$rows$row, kept)
  expect_equal(as.character(found$average$ward), c("east", "west"))
  expect_equal(fitted(found$fit), predict(found$fit, trial[kept, ]))
  expect_lt(sd(residuals(found$fit)), 0.6)
  expect_equal(nobs(update(found$fit, subset = NULL, sweeps = 20)), 199)
  for (fit in list(
    quick(y ~ age, data = trial, treatment = trial$drug == "new")$fit,
    quick(trial$y, trial["age"], trial$drug)$fit
  )) {
    expect_lt(sd(trial$y - fitted(fit)), 0.6)
  }
  expect_error(quick(y ~ age, data = trial, treatment = "pill"), "`treatment` names 'pill'")
  expect_error(quick(y ~ weight, data = trial, treatment = "drug"), "names `weight`")
  expect_error(quick(y ~ age, data = trial, treatment = "drug", by = "town"), "`by` names 'town'")
  # Only Python can read this one.
  expect_gt(quick(y ~ np.log(age), data = trial, treatment = "drug")$average$lower, 2)
})

test_that("a censored y gives survival at a time, and curves", {
  skip_if_not_installed("survival")
  found <- quick(survival::Surv(time, status) ~ age,
    data = survival::lung, treatment = "sex", treated = 2, of = "survival", at = 365
  )
  arms <- summary(survival::survfit(survival::Surv(time, status) ~ sex, survival::lung), 365)
  expect_lt(abs(found$average$estimate - diff(arms$surv)), sqrt(sum(arms$std.err^2)) / 2)
  curves <- suppressWarnings(survival_curves(found$fit, column = "sex", times = c(100, 365)))
  expect_named(curves, c("sex", "time", "estimate", "lower", "upper"))
  withr::local_pdf(NULL)
  expect_null(plot_survival(curves, main = "Lung"))
})

test_that("an effect has R's usual methods", {
  found <- quick(y ~ age, data = trial, treatment = "drug", contrast = "ratio", weights = "age")
  expect_equal(unname(confint(found)[1, ]), c(found$average$lower, found$average$upper))
  expect_equal(dimnames(confint(found, level = 0.5)), list("new vs old", c("25 %", "75 %")))
  expect_equal(generics::tidy(found, conf.level = 0.5)$conf.low, unname(quantile(found$draws, 0.25)))
  expect_equal(as.data.frame(found), found$average)
  withr::local_pdf(NULL)
  expect_null(plot(found))
})

test_that("bars are groups, as in lme4", {
  chicks <- transform(ChickWeight, id = as.integer(Chick), pen = as.integer(Chick) %% 2)
  fitted_to <- function(formula) tiny(formula, chicks, fitter = AutoAddiVortes, seed = 1)
  spread <- function(fit) invoke(fit, "summary", list())$groups
  fit <- fitted_to(weight ~ Diet + (Time | id))
  expect_equal(spread(fit)$term, c("mean", "slope of Time"))
  expect_equal(deparse1(formula(fit)), "weight ~ Diet + Time + (Time | id)")
  path <- withr::local_tempfile()
  save_AddiVortes(fit, path)
  expect_equal(deparse1(formula(load_AddiVortes(path))), deparse1(formula(fit)))
  expect_equal(covariates_of(fit), c("Diet", "Time", "id"))
  nested <- fitted_to(weight ~ Time + (1 | Diet / pen))
  expect_equal(spread(nested)$levels, c(4, 8))
  save_AddiVortes(nested, path)
  expect_equal(predict(load_AddiVortes(path), chicks), predict(nested, chicks))
  expect_equal(spread(fitted_to(weight ~ Time + cluster(id)))$levels, 50)
  expect_null(spread(fitted_to(weight ~ (Time > 9 | id > 9))))
  expect_error(fitted_to(weight ~ Time | id), "Write a group in brackets")
  expect_error(fitted_to(weight ~ (1 | id + pen)), "Write a group in brackets")
})
