test_that("a fit is a list that copies safely", {
  expect_type(fit, "list")
  copy <- fit
  copy$inSampleRmse <- -1
  class(copy) <- "other"
  expect_s3_class(fit, "pyAddiVortes")
  expect_gt(unclass(fit)$inSampleRmse, 0)
  expect_identical(unserialize(serialize(fit, NULL))$posteriorSigma, fit$posteriorSigma)
  expect_true(all.equal(fit, unserialize(serialize(fit, NULL))))
  expect_identical(with(fit, length(posteriorTess) * yRange), 50 * diff(range(y)))
  expect_identical(fit[c("task", "posteriorDim")]$posteriorDim, fit$posteriorDim)
  expect_null(fit$nothing)
  shown <- capture.output(str(tiny(y, x, soft = TRUE)))
  expect_match(shown, "inSampleRmse +: num", all = FALSE)
  expect_match(shown, "On demand: posteriorTess", all = FALSE)
  expect_lt(length(shown), 35)
  expect_output(str(list(a = fit), give.attr = FALSE), "a:A pyAddiVortes fit")
})

test_that("the authors' fields give the draws", {
  scaled <- scale(x, fit$xCentres, fit$xRanges)
  each <- Map(
    function(centres, columns, values) values[cellIndices(scaled, centres, columns)],
    fit$posteriorTess[[7]], fit$posteriorDim[[7]], fit$posteriorPred[[7]]
  )
  expect_equal(fit$yCentre + fit$yRange * Reduce(`+`, each), draws(fit)$mean[7, ], tolerance = 1e-5)
  expect_identical(fit$traceStats$isBurnIn, 1:80 <= 30)
})

rebuilt <- function(fit, ...) {
  wanted <- intersect(names(formals(new_AddiVortes)), names(fit))
  parts <- c(fit[wanted], list(
    metric_aug = rep(fit$metric_red, fit$member_red),
    member_aug = rep(seq_along(fit$member_red), fit$member_red)
  ))
  changes <- list(...)
  parts[names(changes)] <- changes
  do.call(new_AddiVortes, parts)
}

test_that("new_AddiVortes makes a model that predicts as the one that its parts came from", {
  frame <- data.frame(a = x[, 4], g = gl(3, 1, 80), same = 1, lon = 6 * x[, 1] - 3, lat = x[, 2])
  sphere <- c(lon = "S", lat = "S")
  constant <- tiny(y, frame, metric = sphere, catScaling = 0.5, fitter = AddiVortes)
  expect_identical(constant$catEncoding$encodedBinaryCols, 2:3)
  expect_equal(
    predict(rebuilt(constant), frame, "quantile", interval = "prediction"),
    predict(constant, frame, "quantile", interval = "prediction"),
    tolerance = 1e-5
  )
  flowers <- tiny(iris$Species, iris[1:4], fitter = AddiVortes)
  expect_equal(predict(rebuilt(flowers), iris), predict(flowers, iris), tolerance = 1e-5)
  expect_output(print(rebuilt(flowers)), "50 draw.s. of 20 tessellation")
  withr::with_pdf(NULL, expect_silent(traceplots(rebuilt(constant, traceStats = NULL))))

  outside <- lapply(constant$posteriorDim, lapply, `+`, 9)
  expect_error(predict(rebuilt(constant, posteriorDim = outside), frame), "do not make a model")
  expect_error(predict(rebuilt(constant, posteriorSigma = 1), frame), "`posteriorSigma` has 1")
  expect_error(predict(rebuilt(constant, catEncoding = NULL, xRanges = 1), frame), "`xRanges`")
  expect_warning(predict(rebuilt(constant, posteriorTess = list()), frame), "no posterior samples")
})

test_that("the generics use the training rows, and keep their names", {
  model <- tiny(mtcars$mpg, mtcars[c("wt", "hp")])
  expect_identical(fitted(model), stats::setNames(predict(model, mtcars), rownames(mtcars)))
  expect_identical(model$residuals, mtcars$mpg - fitted(model))
  expect_equal(sqrt(mean(residuals(model)^2)), model$inSampleRmse, tolerance = 1e-5)
  expect_equal(unname(pnorm(residuals(model, "quantile"))), percentiles(model, mtcars, mtcars$mpg))
  expect_identical(rownames(predict(model, type = "quantile")), rownames(mtcars))
  expect_identical(nobs(model), 32L)
  expect_equal(sigma(model), mean(sqrt(rowMeans(draws(model)$sd^2))), tolerance = 1e-5)
  expect_identical(nrow(draws(extend(model, draws = 5))$mean), 55L)
  expect_error(formula(model), "not to a formula")

  bare <- tiny(y, x, keep_data = FALSE)
  expect_error(fitted(bare), "does not hold its training rows")
  expect_error(update(bare), "does not hold its call")
  expect_equal(residuals(bare, newdata = x, y = y), y - predict(bare, x))
})

test_that("residuals suit each kind of response", {
  flowers <- tiny(iris$Species, iris[1:4], fitter = AddiVortes)
  indicators <- model.matrix(~ Species - 1, iris)
  expect_equal(residuals(flowers) + fitted(flowers), indicators, ignore_attr = TRUE)
  binary <- tiny(y > 14, x, fitter = AddiVortes)
  expect_equal(mean(residuals(binary)^2), binary$inSampleBrier)
  grades <- cut(y, c(-Inf, 12, 17, Inf), ordered_result = TRUE)
  for (response in list(grades, censored(pmin(y, 16), ifelse(y < 16, y, Inf)))) {
    model <- tiny(response, x, family = "auto")
    expect_equal(sqrt(mean(residuals(model)^2)), model$inSampleRmse, tolerance = 1e-5)
  }
})

test_that("simulate draws whole data sets from the posterior", {
  sets <- simulate(fit, 2000, seed = 1, newdata = x[1:3, ])
  expect_identical(simulate(fit, 2000, seed = 1, newdata = x[1:3, ]), sets)
  expect_identical(names(sets)[1:2], c("sim_1", "sim_2"))
  rows <- distribution(fit, x[1:3, ])
  expect_equal(unname(rowMeans(sets)), rows$mean(), tolerance = 0.03)
  expect_equal(unname(apply(sets, 1, sd)), rows$std(), tolerance = 0.08)
  # With next to no noise, two copies of a row differ only if their draws do.
  twins <- simulate(fit, 20, newdata = x[c(1, 1), ], weights = c(1e12, 1e12))
  expect_equal(unlist(twins[1, ]), unlist(twins[2, ]), tolerance = 1e-4)
  expect_gt(sd(unlist(twins[1, ])), 0.1)
  labels <- simulate(tiny(Species ~ ., iris, fitter = AddiVortes))$sim_1
  expect_identical(levels(labels), levels(iris$Species))
})

test_that("coda, posterior and loo read a fit", {
  for (package in c("coda", "posterior", "loo")) skip_if_not_installed(package)
  weights <- c(0, rep(1:2, 40)[-1])
  model <- tiny(y, x, chains = 2, thinning = 2, weights = weights, fitter = AddiVortes)
  sample <- draws(model)
  chains <- coda::as.mcmc.list(model, newdata = x[1:2, ])
  expect_identical(coda::mcpar(chains[[2]]), c(32, 80, 2))
  expect_equal(as.vector(chains[[2]][, "f[2]"]), sample$mean[26:50, 2])
  expect_equal(as.vector(coda::as.mcmc(model)[, "sigma"]), sample$sd[, 1], tolerance = 1e-6)
  expect_s3_class(model, "pyAddiVortes")
  table <- posterior::as_draws_df(model, newdata = x[1:2, ])
  expect_equal(table$`f[2]`[table$.chain == 2], sample$mean[26:50, 2])

  noise <- sweep(sample$sd, 2, sqrt(weights), "/")
  densities <- dnorm(sample$mean, rep(y, each = 50), noise, log = TRUE)[, -1]
  suppressWarnings({
    expect_equal(loo::waic(model)$estimates, loo::waic(densities)$estimates)
    expect_equal(loo::loo(model)$estimates, loo::loo(densities)$estimates, tolerance = 0.1)
  })
})
