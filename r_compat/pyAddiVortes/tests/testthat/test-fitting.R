test_that("the R signatures show Python's arguments and defaults", {
  fitters <- c(
    "AddiVortes", "HAddiVortes", "AddiVortes_Algorithm", "Homo_AddiVortes_Algorithm",
    "cv_AddiVortes", "AutoAddiVortes"
  )
  for (fitter in fitters) {
    parameters <- sprintf("inspect.signature(av.%s).parameters.values()", fitter)
    ours <- formals(fitter)
    names(ours) <- sub("cat.onehot", "cat_onehot", names(ours), fixed = TRUE)
    positional <- python(sprintf("[p.name for p in %s if p.kind == 1]", parameters))
    expect_identical(names(ours)[seq_len(match("...", names(ours)) - 1)], positional)
    defaults <- python(sprintf("{p.name: p.default for p in %s}", parameters))
    constants <- intersect(names(Filter(Negate(is.language), as.list(ours))), names(defaults))
    expect_equal(as.list(ours)[constants], defaults[constants])
  }
})

test_that("set.seed repeats a fit, and predicting leaves R's generator alone", {
  after_seed <- function(seed) withr::with_seed(seed, predict(tiny(y, x), x))
  expect_identical(after_seed(1), after_seed(1))
  expect_false(identical(after_seed(1), after_seed(2)))
  withr::local_seed(1)
  before <- .Random.seed
  predict(fit, x, "quantile", interval = "prediction")
  expect_identical(.Random.seed, before)
})

test_that("a caller's own default, a named number and a one-column matrix are passed on", {
  wrapper <- function(m = c(m = 10)) HAddiVortes(cbind(y), x, m, 80, 30, seed = 1)
  expect_identical(predict(wrapper(), x), predict(fit, x))
})

test_that("predictions are ordinary vectors and matrices", {
  sample <- draws(fit, x[1:3, ])
  expect_identical(lapply(sample, dim), list(mean = c(50L, 3L), sd = c(50L, 3L)))
  expect_equal(predict(fit, x[1:3, ]), colMeans(sample$mean), tolerance = 1e-5)
  expect_equal(predict(fit, x[1:3, ], "sd"), colMeans(sample$sd), tolerance = 1e-5)
  expect_equal(
    predict(fit, x[1:3, ], "quant", c(0.1, 0.9)),
    t(apply(sample$mean, 2, quantile, c(0.1, 0.9)))
  )
  expect_identical(dim(predict(fit, x[1, , drop = FALSE], "quantile", 0.5)), c(1L, 1L))
})

test_that("column numbers count from 1", {
  use <- inclusion(tiny(y, x, variance_columns = c(1, 5)))
  expect_identical(rownames(use)[use$variance > 0], c("X1", "X5"))
  expect_identical(partial_dependence(fit, x, 2), partial_dependence(fit, x, "X2"))
  expect_error(tiny(y, x, variance_columns = 0), "variance_columns")
  expect_error(partial_dependence(fit, x, 6), "column")
  expect_error(tiny(replace(y, 7, NA), x), "position 7")
  expect_identical(cellIndices(cbind(5, c(0.1, 0.9)), cbind(c(1, 0)), 2), 2:1)
  expect_error(cellIndices(x, cbind(c(1, 0)), 0), "from 1 to 5")
})

test_that("each option reaches the sampler", {
  frame <- data.frame(lat = x[, 1], lon = 6 * x[, 2] - 3, g = rep(letters[1:4], 20))
  plain <- predict(tiny(y, frame, seed = 1), frame)
  options <- list(
    list(k = "auto"), list(soft = TRUE), list(sparse = TRUE), list(cat.onehot = FALSE),
    list(cat_onehot = FALSE), list(catScaling = 3), list(metric = c("S", "S", "C")),
    list(metric = c(lon = "S")), list(metric = c("S", "S", "C"), members = 1:3), list(chains = 2),
    list(weights = rep(1:2, 40)), list(acceptance = "script"), list(Omega = 1), list(m_var = 3)
  )
  for (option in options) {
    changed <- predict(do.call(tiny, c(list(y, frame, seed = 1), option)), frame)
    expect_false(identical(changed, plain), label = deparse(option))
    expect_gt(cor(changed, y), 0.3)
  }
})

test_that("classes come back in the user's type", {
  species <- factor(iris$Species, rev(levels(iris$Species)))
  model <- tiny(species, iris[1:4], fitter = AddiVortes, seed = 1)
  labels <- predict(model, iris, "class")
  expect_identical(levels(labels), levels(species))
  expect_gt(mean(labels == species), 0.8)
  expect_identical(model$predict(iris, type = "class"), labels)
  expect_s3_class(predict(extend(model, species, iris[1:4], 5), iris, "class"), "factor")
  probabilities <- predict(model, iris)
  expect_identical(colnames(probabilities)[max.col(probabilities)], as.character(labels))
  expect_equal(rowSums(probabilities), rep(1, 150))
  expect_identical(
    dimnames(predict(model, iris, "quantile")), list(NULL, levels(species), c("2.5%", "97.5%"))
  )
  quantiles <- predict(model, iris, "quantile")
  expect_identical(quantiles$setosa, quantiles[, "setosa", ])
  expect_identical(dim(predict(model, iris[1, ], "quantile")[["virginica"]]), 1:2)
  high <- y > median(y)
  for (response in list(high, as.integer(high), as.double(high), ifelse(high, "b", "a"))) {
    binary <- tiny(response, x, fitter = AddiVortes, seed = 1)
    expect_identical(binary$task, "binary")
    expect_type(predict(binary, x, "class"), typeof(response))
    expect_identical(predict(binary, x, "factor"), factor(predict(binary, x, "class")))
    expect_gt(cor(predict(binary, x), high), 0.3)
  }
})

test_that("the script functions take their arguments in order and return named lists", {
  result <- AddiVortes_Algorithm(y, x, 10, 4, 80, 30, 6, 0.85, 3, 0.8, 3, 25, y[1:7], x[1:7, ],
    plot_qq = FALSE
  )
  expect_identical(dim(result$pdraws), c(50L, 7L))
  expect_equal(result$mean_yhat_Test_stored, predict(result$fit, x[1:7, ]), tolerance = 1e-5)
  constant <- Homo_AddiVortes_Algorithm(y, x, 10, 80, 30, YTest = y, XTest = x)
  expect_named(constant, c(
    "In_sample_RMSE", "Out_of_sample_RMSE", "fit", "sigma_squared_test", "pdraw", "e_stat", "SMSE"
  ))
  expect_equal(constant$Out_of_sample_RMSE, constant$In_sample_RMSE, tolerance = 1e-5)
})

test_that("errors and warnings are R conditions without a Python traceback", {
  error <- expect_error(tiny(y, x, q = 2), "`q`", class = "pyAddiVortes_ValueError")
  expect_s3_class(error, "pyAddiVortes_error")
  expect_no_match(conditionMessage(error), "Traceback|ValueError")
  expect_error(tiny(y, x, nonsense = 1), "nonsense")
  expect_error(predict(fit, x, "nonsense"), "`type`")
  expect_error(tiny(y, x, soft = TRUE)$posteriorTess, "because of `soft`")
  for (again in 1:2) {
    expect_warning(tiny(replace(y, 1, 1e9), x), "outlier", class = "pyAddiVortes_warning")
  }
})
