amounts <- exp(y / 6)
skewed <- tiny(amounts, x, family = "auto", seed = 1)
grades <- cut(y, c(-Inf, 10, 14, 18, Inf), c("poor", "fair", "good", "best"), ordered_result = TRUE)

test_that("a family is a name or a Family", {
  same <- tiny(amounts, x, family = Family(), seed = 1)
  expect_identical(predict(same, x), predict(skewed, x))
  expect_output(print(skewed), "learned")
  counts <- tiny(round(amounts), x, family = "count")
  ends <- predict(counts, x, "quantile", interval = "prediction")
  expect_true(all(ends == round(ends) & ends >= 0))

  held <- Family(transform = NULL, tails = 4, lower = -Inf, upper = 15, whole = FALSE)
  expect_null(held$lower)
  expect_output(print(capped <- tiny(pmin(y, 15), x, family = held)), "ceiling of 15")
  expect_identical(max(distribution(capped, x)$ppf(0.99)), 15)
  expect_error(Family(lower = 2, upper = 1), "must be below", class = "pyAddiVortes_ValueError")
  expect_error(tiny(y, x, family = "poisson"), "family")
  expect_error(tiny(replace(round(amounts), 3, -1), x, family = "count"), "position 3")
})

test_that("families can be compared by cross-validation", {
  grid <- list(family = list("normal", Family(transform = "log")))
  search <- cv_AddiVortes(amounts, x, grid, 2, "crps", m = 5, totalMCMCIter = 40, mcmcBurnIn = 20)
  expect_identical(nrow(search$table), 2L)
  expect_s3_class(tiny(amounts, x, family = search$best$family), "pyAddiVortes")
})

test_that("a distribution has its rows first", {
  rows <- distribution(skewed, x[1:3, ])
  expect_equal(rows$mean(), predict(skewed, x[1:3, ]))
  expect_length(rows$std(), 3)
  expect_equal(rows$cdf(rows$ppf(0.3)), rep(0.3, 3), tolerance = 1e-4)
  expect_equal(rows$logpdf(amounts[1:3]), log_score(skewed, x[1:3, ], amounts[1:3]))

  levels <- c(0.1, 0.5, 0.9)
  table <- rows$ppf(levels, grid = TRUE)
  expect_equal(table, unname(predict(skewed, x[1:3, ], "quantile", levels, "prediction")))
  expect_equal(rows$ppf(levels), diag(table))
  expect_equal(rows$cdf(table), matrix(levels, 3, 3, byrow = TRUE), tolerance = 1e-4)
  expect_equal(rows$interval(0.8), cbind(lower = table[, 1], upper = table[, 3]))
  expect_error(rows$cdf(1:2), "grid = TRUE")
  expect_equal(skewed$distribution(x[1:3, ])$ppf(levels, grid = TRUE), table)

  one <- distribution(skewed, x[1, , drop = FALSE])
  expect_equal(one$ppf(levels), table[1, ])
  expect_identical(dim(one$interval()), c(1L, 2L))
  expect_identical(dim(one$rvs(1)), c(1L, 1L))
  expect_length(rows$rvs(), 3)
  sample <- withr::with_seed(1, rows$rvs(2000))
  expect_identical(withr::with_seed(1, rows$rvs(2000)), sample)
  expect_equal(rowMeans(sample <= table[, 2]), rep(0.5, 3), tolerance = 0.1)
  expect_output(print(rows), "3 row")
})

test_that("an ordered factor gives ordered quantiles, also after saving", {
  ordinal <- tiny(grades, x, family = "ordinal", seed = 1)
  expect_true(all(predict(ordinal, x) >= 1 & predict(ordinal, x) <= 4))
  ends <- predict(ordinal, x, "quantile", c(0.05, 0.95), "prediction")
  expect_identical(levels(ends), levels(grades))
  expect_gt(mean(ends[, "5%"] <= grades & grades <= ends[, "95%"]), 0.85)
  expect_type(predict(ordinal, x, "quantile"), "double")

  rows <- distribution(ordinal, x)
  expect_identical(rows$interval()[, "upper"], ends[, "95%"])
  expect_equal(rowSums(exp(rows$logpdf(levels(grades), grid = TRUE))), rep(1, 80), tolerance = 1e-4)
  expect_equal(rows$logpdf(grades), log_score(ordinal, x, grades))
  expect_true(all(rows$cdf(ends)[, 2] >= 0.95))
  expect_s3_class(rows$rvs(2), "ordered")

  path <- withr::local_tempfile()
  save_AddiVortes(ordinal, path, prediction_only = TRUE)
  loaded <- load_AddiVortes(path)
  expect_identical(predict(loaded, x, "quantile", c(0.05, 0.95), "prediction"), ends)
  expect_error(extend(loaded, grades, x, 5), "prediction")
  expect_identical(tiny(grades, x, fitter = AddiVortes)$task, "multinomial")
})

test_that("censored rows are fitted and scored as censored", {
  seen <- censored(pmin(amounts, 15), ifelse(amounts < 15, amounts, Inf))
  expect_named(seen, c("lower", "upper"))
  fitted <- tiny(seen, x, family = "auto", seed = 1)
  open <- is.infinite(seen$upper)
  beyond <- 1 - distribution(fitted, x[open, ])$cdf(15)
  expect_equal(log_score(fitted, x[open, ], seen[open, ]), log(beyond), tolerance = 1e-5)
  expect_error(censored(c(1, 3), c(2, 2)), "position 2")
})

test_that("a Surv excludes its lower limits, and survival() means the same", {
  skip_if_not_installed("survival")
  Surv <- survival::Surv
  event <- seq_along(amounts) %% 3 > 0
  code <- seq_along(amounts) %% 4
  low <- ifelse(code == 2, -Inf, amounts)
  high <- ifelse(code == 0, Inf, amounts + (code == 3))
  gaps <- function(limit) replace(limit, is.infinite(limit), NA)
  above <- function(low, high) {
    censored(ifelse(is.finite(low) & low < high, low + 2^(floor(log2(abs(low))) - 52), low), high)
  }
  pairs <- list(
    list(Surv(amounts, event), above(amounts, ifelse(event, amounts, Inf))),
    list(survival(amounts, event), Surv(amounts, event)),
    list(Surv(amounts, event, type = "left"), censored(ifelse(event, amounts, -Inf), amounts)),
    list(Surv(amounts, amounts + 1, code, type = "interval"), above(low, high)),
    list(Surv(gaps(low), gaps(high), type = "interval2"), above(low, high))
  )
  for (pair in pairs) {
    fits <- lapply(pair, tiny, x, family = "auto", seed = 1)
    predicted <- suppressWarnings(lapply(fits, predict, x)) # of the tail that censoring hides
    expect_identical(predicted[[1]], predicted[[2]])
    expect_identical(evaluate(skewed, x, pair[[1]]), evaluate(skewed, x, pair[[2]]))
    expect_identical(crps(fit, x[1, , drop = FALSE], pair[[1]][1, ]), crps(fit, x, pair[[2]])[1])
  }
  frame <- data.frame(time = pair[[1]])
  expect_identical(crps(skewed, x, frame["time"]), crps(skewed, x, pair[[2]]))

  expect_error(tiny(Surv(amounts, amounts + 1, event), x), "\"counting\".*Surv\\(time, event\\)")
  expect_error(tiny(Surv(amounts, factor(code)), x), "competing events")
  expect_error(tiny(Surv(replace(amounts, 5, NA), event), x), "missing at position 5")
})

test_that("survival() checks its rows", {
  expect_named(survival(c(5, 12), c(1, 0)), c("event", "time"))
  expect_error(survival(c(5, 12), c(1, 2)), "holds 2 at position 2")
  expect_error(survival(c(TRUE, FALSE), c(5, 12)), "swapped")
})

test_that("a censored month is outlived, and a fit to a Surv extends to one longer run", {
  skip_if_not_installed("survival")
  months <- withr::with_seed(1, rgeom(600, 0.08) + 1)
  seen <- survival::Surv(pmin(months, 12), months <= 12)
  noise <- withr::with_seed(2, matrix(runif(600)))
  run <- function(sweeps) AddiVortes(seen, noise, 5, sweeps, 100, family = "auto", seed = 1)
  model <- run(200)
  # The share has a standard error of 0.02.
  expect_lt(abs(1 - mean(distribution(model)$cdf(12)) - mean(months > 12)), 0.07)
  expect_identical(extend(model, draws = 5)$posteriorSigma, run(205)$posteriorSigma)
})

test_that("an assumed bound is warned of in R's words, and impossible rows are counted", {
  rows <- withr::with_seed(1, data.frame(t = 0:299, y = 32 - 0.09 * 0:299 + rnorm(300)))
  model <- AutoAddiVortes(y ~ t, rows, m = 20, totalMCMCIter = 400, chains = 1, seed = 1)
  far <- data.frame(t = c(100, 420), y = c(23, -6))
  warns <- function(asked) {
    expect_warning(asked, "floor of 0 .*Family\\(lower=NULL\\)", class = "pyAddiVortes_warning")
  }
  warns(predict(model, far))
  warns(predict(model, far, "quantile", interval = "prediction"))
  warns(draws(model, far))
  warns(simulate(model, newdata = far))
  new <- distribution(model, far)
  warns(new$mean())
  warns(new$interval())
  warns(new$ppf(0.5))
  warns(new$rvs())
  expect_no_warning(predict(model, far[1, ]))

  expect_match(capture_warnings(scores <- evaluate(model, far)), "Family\\(lower=NULL\\)")
  expect_identical(scores[c("log_score", "impossible")], list(log_score = -Inf, impossible = 1L))
  expect_lte(scores$coverage, 0.5)
  expect_null(evaluate(model, far[1, ])$impossible)
})

test_that("the plots of the response draw a page each", {
  folder <- withr::local_tempdir()
  withr::with_pdf(file.path(folder, "%d.pdf"), onefile = FALSE, {
    expect_null(plot_transformation(skewed, level = 0.8))
    expect_null(plot_distribution(skewed, x[1:2, ]))
    expect_null(plot_distribution(skewed, x[1, , drop = FALSE], amounts[1]))
  })
  expect_length(list.files(folder), 3)
  expect_error(plot_distribution(skewed, x), "at most 6")
})
