test_that("print and summary show Python's text, and the summary has R parts", {
  expect_output(print(fit), "80 rows")
  expect_output(report <- summary(fit), "R-hat")
  expect_identical(rownames(report$convergence), c("f", "s"))
  expect_type(report$converged, "logical")
  expect_equal(fit[["inSampleRmse"]], sqrt(mean((y - predict(fit, x))^2)), tolerance = 1e-5)
})

test_that("the scores agree with R's own arithmetic on the draws", {
  sample <- draws(fit, x)
  observed <- rep(y, each = 50)
  expect_equal(percentiles(fit, x, y), colMeans(pnorm(-sample$mean, -observed, sample$sd)))
  densities <- dnorm(sample$mean, observed, sample$sd)
  expect_equal(log_score(fit, x, y), log(colMeans(densities)))
  scores <- evaluate(fit, x, y, level = 0.5)
  expect_equal(scores$crps, mean(crps(fit, x, y)))
  expect_equal(scores$e_stat, e_statistic(percentiles(fit, x, y)))
  expect_lt(scores$coverage, evaluate(fit, x, y)$coverage)
})

test_that("cross-validation takes a list or a data frame, and runs in parallel", {
  search <- function(grid, n_jobs = 1) {
    cv_AddiVortes(y, x, grid, 2, "rmse",
      m = 10, totalMCMCIter = 80, mcmcBurnIn = 30, seed = 1, n_jobs = n_jobs
    )
  }
  found <- search(list(k = c(100, 2)))
  expect_equal(found$best, list(k = 2))
  expect_s3_class(found$fit, "pyAddiVortes")
  expect_identical(search(data.frame(k = c(100, 2)), n_jobs = 2)$table, found$table)
  expect_identical(search(list(variance_columns = list(2)))$best$variance_columns, "X2")
})

# Returns the pages that `drawing` leaves on a bitmap device, as grey levels.
pages <- function(drawing) {
  folder <- withr::local_tempdir()
  withr::with_png(file.path(folder, "%d.png"), drawing, width = 600, height = 400)
  lapply(list.files(folder, full.names = TRUE), function(path) png::readPNG(path)[, , 2])
}

test_that("every plot puts one page on R's device", {
  constant <- tiny(y, x, fitter = AddiVortes)
  plots <- alist(
    plot(fit, x, y), traceplots(fit), plot_h_evidence(fit, x, constant), plot_inclusion(fit),
    plot_predictive_qq(list(a = fit, b = constant), x, y), plot_partial_dependence(fit, x, 1),
    plot_against_truth(fit, x, simulated$s, of = "sd"),
    AddiVortes_Algorithm(y, x, 10, 4, 80, 30, YTest = y, XTest = x)
  )
  for (call in plots) {
    drawn <- pages(eval(call))
    expect_length(drawn, 1)
    expect_gt(mean(drawn[[1]] < 0.6), 0.005, label = deparse(call))
  }
  expect_length(python("__import__('matplotlib.pyplot').pyplot.get_fignums()"), 0)
})

test_that("a plot takes one place in R's layout and restores the margins", {
  page <- pages({
    graphics::par(mfrow = c(1, 2), mar = 1:4)
    expect_invisible(plot_inclusion(fit))
    expect_equal(graphics::par("mar"), 1:4)
  })[[1]]
  expect_lt(min(page[, 1:300]), 0.5)
  expect_true(all(page[, 302:600] == 1))
  expect_warning(pages(plot(fit, x, y, which = 1, col = "red")), "no effect: col")
})

test_that("a plot is drawn in data coordinates, so that R can add to it", {
  long <- tiny(y, `colnames<-`(x, strrep(letters[1:5], 20)), seed = 1)
  shares <- inclusion(long)
  page <- pages({
    plot_inclusion(long)
    inside <- graphics::grconvertX(max(shares) * c(0.98, 1.02), "user", "device")
    bar <- if (max(shares) %in% shares$mean) -0.2 else 0.2
    height <- graphics::grconvertY(bar, "user", "device")
  })[[1]]
  expect_identical(page[round(height), round(inside)] < 0.9, c(TRUE, FALSE))

  path <- withr::local_tempfile()
  withr::with_pdf(path, compress = FALSE, useKerning = FALSE, {
    expect_silent(plot(tiny(y, x, fitter = AddiVortes), which = 2, main = "Mine", ylim = c(0, 9)))
    expect_equal(graphics::par("usr")[3:4], c(0, 9))
  })
  content <- readLines(path, warn = FALSE)
  expect_true(any(grepl("(Mine) Tj", content, fixed = TRUE, useBytes = TRUE)))
  expect_false(any(grepl("/Subtype /Image", content, fixed = TRUE, useBytes = TRUE)))
})

test_that("every Python name is reachable, including those added later", {
  expect_setequal(call_addivortes(), python("av.__all__"))
  reticulate::py_run_string(paste(
    "av.AddiVortesFit.later = lambda self, newdata, column, factor=1:",
    "{'values': factor * newdata[column].to_numpy()}"
  ))
  withr::defer(reticulate::py_run_string("del av.AddiVortesFit.later"))
  expect_true("later" %in% names(tiny(y, x)))
  expect_identical(fit$later(column = 2, x, 3), list(values = 3 * x[, 2]))
  expect_error(call_addivortes("nothing"), "Choose from")
})

test_that("a small file reports its cost, and an estimator's file gives an estimator", {
  path <- withr::local_tempfile()
  expect_null(expect_invisible(save_AddiVortes(fit, path)))
  report <- expect_invisible(save_AddiVortes(fit, path, prediction_only = TRUE, tolerance = 0.01))
  expect_equal(report[["bytes"]], file.size(path))
  expect_true(report[["cost"]] > 0 && report[["cost"]] <= 0.01)
  expect_equal(predict(load_AddiVortes(path), x), predict(fit, x), tolerance = 0.02)

  model <- call_addivortes("AddiVortesRegressor", mean_members = 10, sweeps = 40, n_jobs = 1)
  model$fit(x, y)
  model$save(path)
  expect_identical(load_AddiVortes(path)$predict(x), model$predict(x))
})

test_that("an estimator works through `$` and the generics, also after saving", {
  model <- call_addivortes("AddiVortesClassifier", mean_members = 5, sweeps = 60, n_chains = 1)
  expect_error(predict(model, iris), "not fitted")
  model$fit(iris[3], iris$Species)
  expect_gt(mean(model$predict(iris) == iris$Species), 0.8)
  expect_s3_class(model$fit_, "pyAddiVortes")
  again <- unserialize(serialize(model, NULL))
  expect_identical(again$predict_proba(iris), model$predict_proba(iris))
  expect_identical(again$get_params(), model$get_params())
  expect_identical(predict(again, iris, "class"), model$predict(iris))
  expect_output(summary(again), "probit classifier")
  rows <- distribution(fit, x)
  expect_error(unserialize(serialize(rows, NULL))$mean(), "another R process")
})

test_that("evaluate scores within the groups of `by`", {
  cars <- tiny(mpg ~ log(wt) + hp, data = mtcars, seed = 1)
  found <- evaluate(cars, mtcars, by = "gear")
  expect_s3_class(found, "data.frame")
  expect_equal(found$gear, 3:5)
  expect_equal(found$observed, as.vector(tapply(mtcars$mpg, mtcars$gear, mean)))
  expect_equal(found$predicted, as.vector(tapply(predict(cars, mtcars), mtcars$gear, mean)))
  expect_equal(found$crps[1], evaluate(cars, mtcars[mtcars$gear == 3, ])$crps)
  expect_equal(evaluate(cars, mtcars, by = 10), found)
  expect_equal(evaluate(cars, mtcars, by = mtcars["gear"]), found)
  expect_equal(evaluate(cars, mtcars, by = factor(mtcars$gear))[-1], found[-1])
  expect_equal(nrow(evaluate(cars, mtcars, by = c("am", "vs"))), 4)
  expect_equal(nlevels(evaluate(cars, mtcars, by = "wt")$wt), 5)
  expect_equal(evaluate(cars, mtcars[1, ], by = "gear")$rows, 1)
  expect_equal(evaluate(fit, x, y, by = 2)$rows, rep(16, 5))
  expect_error(evaluate(cars, mtcars, by = "gears"), "`by` names 'gears'")
  expect_error(evaluate(cars, mtcars, by = mtcars$gear[-1]), "`by` has 31 values")
})
