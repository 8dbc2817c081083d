set.seed(1)
shops <- data.frame(size = runif(120, 1, 3), town = gl(3, 1, 120, c("a", "b", "c")), id = 1:120)
shops$sales <- 2 * shops$size + 2 * (shops$town == "b") + rnorm(120, sd = shops$size / 4)
shops$grade <- cut(shops$sales, c(-Inf, 3.8, 5.3, Inf), c("low", "mid", "top"))
shops$is_top <- factor(shops$grade == "top", labels = c("no", "yes"))
sales <- tiny(sales ~ log(size) + town, shops, seed = 1)
grades <- tiny(grade ~ size + town, shops, seed = 1, fitter = AddiVortes)
tops <- tiny(is_top ~ size + town, shops, seed = 1, fitter = AddiVortes)
plain <- function(values) as.vector(unname(values))

# Two fresh R processes, which have not attached this package.
local_workers <- function(envir = parent.frame()) {
  libraries <- paste(.libPaths(), collapse = .Platform$path.sep)
  workers <- withr::with_envvar(c(R_LIBS = libraries, R_TESTS = ""), parallel::makePSOCKcluster(2))
  withr::defer(parallel::stopCluster(workers), envir)
  workers
}

test_that("broom's verbs give tidy tables", {
  skip_if_not_installed("generics")
  shares <- generics::tidy(sales)
  expect_equal(shares$term[1:2], c("log(size)", "town"))
  expect_equal(shares$estimate, plain(unlist(inclusion(sales))))
  change <- effect(sales, column = "town")
  expect_equal(generics::tidy(change)$conf.low, change$average$lower)
  expect_equal(generics::glance(sales)[c("nobs", "draws")], as_tidy(data.frame(nobs = 120, draws = 50)))
  expect_equal(generics::glance(grades)$accuracy, grades$inSampleAccuracy)

  rows <- generics::augment(sales, interval = "prediction", conf.level = 0.8)
  expect_named(rows, c("sales", "size", "town", ".fitted", ".sd", ".lower", ".upper", ".resid"))
  expect_equal(rows$.fitted + rows$.resid, shops$sales)
  expect_equal(rows$.upper, plain(predict(sales, shops, "quantile", 0.9, "prediction")))
  expect_equal(generics::augment(sales, newdata = shops[3:1, ])$.resid, rows$.resid[3:1])
  expect_false(".resid" %in% names(generics::augment(sales, newdata = shops[1:2])))
  expect_equal(generics::augment(grades)$.fitted_top, plain(fitted(grades)[, "top"]))
  expect_equal(generics::augment(tops)$.class, unname(predict(tops, type = "class")))
  expect_equal(generics::augment(fit)$.fitted, fitted(fit))
  gappy <- transform(shops, size = replace(size, 2, NA))
  refit <- tiny(sales ~ size, gappy, na.action = na.exclude)
  expect_equal(generics::augment(refit, gappy)$id, shops$id[-2])
  expect_equal(is.na(generics::augment(refit, newdata = gappy)$.fitted), is.na(gappy$size))
})

test_that("rstantools gives draws by rows, which bayesplot takes", {
  skip_if_not_installed("rstantools")
  expect_equal(colMeans(rstantools::posterior_epred(sales)), plain(fitted(sales)), tolerance = 1e-6)
  expect_equal(colMeans(rstantools::posterior_epred(tops, shops[1:4, ])), plain(fitted(tops)[1:4]))
  expect_equal(plain(colMeans(rstantools::posterior_epred(grades))), plain(fitted(grades)))
  each <- draws(sales)
  errors <- (rstantools::posterior_predict(sales) - each$mean) / each$sd
  # 6,000 independent standard normals, whose mean has a standard error of 0.013.
  expect_lt(max(abs(c(mean(errors), sd(errors) - 1))), 0.06)
  expect_equal(dim(rstantools::posterior_predict(sales, shops[1, ], ndraws = 7)), c(7, 1))
  expect_setequal(rstantools::posterior_predict(tops), 0:1)
  expect_setequal(rstantools::posterior_predict(grades), 1:3)
  observed <- matrix(shops$sales, 50, 120, byrow = TRUE)
  expect_equal(rstantools::log_lik(sales), dnorm(observed, each$mean, each$sd, log = TRUE))
  ends <- rstantools::predictive_interval(sales, prob = 0.5, newdata = shops[1:3, ])
  expect_equal(plain(ends), plain(distribution(sales, shops[1:3, ])$interval(0.5)))

  skip_if_not_installed("bayesplot")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_s3_class(print(bayesplot::pp_check(sales)), "ggplot")
  expect_equal(bayesplot::pp_check(grades, "bars")$data$y_obs, plain(table(shops$grade)))
})

test_that("those methods work on a fresh worker", {
  skip_if_not_installed("generics")
  skip_if_not_installed("rstantools")
  ask <- function(fit) list(generics::augment(fit), rstantools::posterior_predict(fit, seed = 1))
  environment(ask) <- globalenv()
  expect_equal(parallel::parLapply(local_workers(), list(sales), ask)[[1]], ask(sales))
})

test_that("caret tunes numbers and classes, on parallel workers", {
  withr::local_envvar(TZ = "UTC") # or loading caret asks the system for it
  skip_if_not_installed("caret")
  skip_if_not_installed("doParallel")
  doParallel::registerDoParallel(local_workers())
  on.exit(doParallel::registerDoParallel(cores = 1))
  train <- function(y, tune, ...) {
    control <- caret::trainControl("cv", 2, classProbs = is.factor(y))
    caret::train(shops[1:2], y, caret_AddiVortes(tune), ...,
      trControl = control, mean_members = 10, totalMCMCIter = 80, chains = 1, linear = FALSE
    )
  }
  tuned <- train(shops$sales, "k", tuneGrid = data.frame(k = c(2, 1e4)))
  expect_equal(tuned$bestTune$k, 2)
  expect_equal(plain(predict(tuned, shops)), plain(fitted(tuned$finalModel)))
  expect_setequal(rownames(caret::varImp(tuned)$importance), c("size", "town"))
  for (y in list(as.ordered(shops$grade), shops$is_top)) {
    tuned <- train(y, "Omega", tuneLength = 2)
    chances <- predict(tuned, shops, "prob")
    expect_named(chances, levels(y))
    expect_equal(max.col(chances), as.integer(predict(tuned, shops)))
    expect_gt(min(tuned$results$Accuracy), 0.6)
  }
})

test_that("parsnip's bart() gives numbers, intervals, quantiles and classes", {
  skip_if_not_installed("parsnip")
  spec <- parsnip::set_engine(parsnip::bart(trees = 10), "addivortes", totalMCMCIter = 400, seed = 1)
  model <- parsnip::fit(parsnip::set_mode(spec, "regression"), sales ~ size + town, shops)
  ours <- function(...) plain(predict(model$fit, shops, ...))
  expect_equal(model$fit$mPerLatent, 10)
  expect_equal(predict(model, shops)$.pred, ours())
  ends <- predict(model, shops, "pred_int", level = 0.8)
  expect_equal(ends$.pred_upper, ours("quantile", 0.9, "prediction"))
  expect_equal(predict(model, shops, "conf_int")$.pred_lower, ours("quantile", 0.025))
  if (utils::packageVersion("parsnip") < "1.3.0") {
    found <- predict(model, shops, "quantile", quantile = c(0.1, 0.9))
    expect_equal(found$.pred[[2]]$.pred_quantile, plain(unlist(ends[2, ])))
  } else {
    found <- predict(model, shops, "quantile", quantile_levels = c(0.1, 0.9))
    expect_equal(plain(as.matrix(found$.pred_quantile)), plain(unlist(ends)))
    by_mode <- parsnip::set_mode(spec, "quantile regression", quantile_levels = c(0.1, 0.9))
    expect_equal(predict(parsnip::fit_xy(by_mode, shops[1:2], shops$sales), shops), found)
  }

  ask <- function(spec, y, x) {
    model <- parsnip::fit_xy(parsnip::set_mode(spec, "classification"), x, y)
    lapply(c("class", "prob", "conf_int"), function(type) predict(model, x, type))
  }
  environment(ask) <- globalenv()
  workers <- local_workers()
  parallel::clusterCall(workers, loadNamespace, "pyAddiVortes")
  responses <- list(as.ordered(shops$grade), shops$is_top)
  found <- parallel::clusterMap(workers, ask, y = responses, MoreArgs = list(spec = spec, x = shops[1:2]))
  for (each in 1:2) {
    chances <- found[[each]][[2]]
    ends <- as.data.frame(found[[each]][[3]])
    expect_named(chances, paste0(".pred_", levels(responses[[each]])))
    expect_equal(max.col(chances), as.integer(found[[each]][[1]]$.pred_class))
    expect_gt(mean(ends[c(TRUE, FALSE)] <= chances & chances <= ends[c(FALSE, TRUE)]), 0.9)
  }
})

test_that("marginaleffects has the draws of effect()", {
  skip_if_not_installed("marginaleffects")
  withr::local_options(marginaleffects_posterior_center = "mean")
  agrees <- function(theirs, ours) {
    expected <- generics::tidy(ours)[c("estimate", "conf.low", "conf.high")]
    expect_equal(plain(unlist(theirs[names(expected)])), plain(unlist(expected)), tolerance = 1e-5)
  }
  compare <- marginaleffects::avg_comparisons
  agrees(compare(sales, variables = "town"), effect(sales, column = "town"))
  agrees(compare(sales, variables = "town", type = "sd"), effect(sales, column = "town", of = "sd"))
  agrees(
    compare(sales, variables = list(size = c(1.5, 2.5)), by = "town"),
    effect(sales, column = "size", values = c(1.5, 2.5), by = "town")
  )
  agrees(compare(tops, variables = "town"), effect(tops, column = "town"))
  agrees(compare(grades, variables = list(size = 1:2)), effect(grades, column = "size", values = 1:2))
  agrees(compare(fit, variables = list(X1 = c(0.2, 0.8))), effect(fit, column = 1, values = c(0.2, 0.8)))
  years <- exp(runif(120))
  counts <- tiny(rpois(120, years * shops$size), shops[1:2], exposure = years, family = "count")
  agrees(compare(counts, variables = "town"), effect(counts, column = "town"))
  expect_equal(marginaleffects::predictions(sales)$estimate, plain(fitted(sales)), tolerance = 1e-6)
  grid <- marginaleffects::datagrid(model = sales, size = 1:2)
  ends <- marginaleffects::predictions(sales, newdata = grid)$conf.low
  expect_equal(ends, plain(predict(sales, grid, "quantile", 0.025)), tolerance = 1e-5)
  expect_equal(nrow(compare(sales)), 3)
  on_worker <- parallel::clusterCall(local_workers(), compare, sales, variables = "town")[[1]]
  expect_equal(on_worker$conf.low, effect(sales, column = "town")$average$lower, tolerance = 1e-5)
})
