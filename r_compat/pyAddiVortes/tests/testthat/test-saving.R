test_that("a fit survives saveRDS into a new R process, where it needs no library()", {
  classifier <- tiny(Species ~ log(Petal.Width), iris, fitter = AddiVortes)
  saved <- withr::local_tempfile()
  saveRDS(list(fit = fit, classifier = classifier, x = x), saved)
  results <- quote(list(
    fit$inSampleRmse, predict(fit, x), residuals(fit), predict(classifier, iris, "class")
  ))
  in_new_process(c(
    sprintf("path <- %s", deparse(saved)),
    sprintf("saveRDS(with(readRDS(path), %s), path)", deparse1(results))
  ))
  expect_identical(readRDS(saved), eval(results))
})

test_that("damaged content is an error, not a crash", {
  damaged <- structure(fit, content = attr(fit, "content")[1:500])
  expect_error(predict(damaged, x), class = "pyAddiVortes_ValueError")
})

test_that("a saved file loads, and continues to the draws of one longer run", {
  path <- withr::local_tempfile()
  expect_invisible(save_AddiVortes(fit, path))
  longer <- HAddiVortes(y, x, 10, 100, 30, seed = 1)
  expect_identical(draws(extend(load_AddiVortes(path), y, x, 20), x), draws(longer, x))
})

test_that("a checkpoint is resumed whatever the state of R's generator", {
  path <- withr::local_tempfile()
  first <- withr::with_seed(1, tiny(y, x, checkpoint = path))
  again <- withr::with_seed(2, tiny(y, x, checkpoint = path))
  expect_identical(predict(again, x), predict(first, x))
})

test_that("a Python without the package gets a message on how to choose another", {
  printed <- in_new_process(c(
    "reticulate::py_run_string('import sys; sys.modules[\"addivortes\"] = None')",
    "tryCatch(pyAddiVortes::AddiVortes(1:3, 1:3), pyAddiVortes_import_error = print)"
  ))
  expect_match(paste(printed, collapse = " "), "Could not import.*python.*RETICULATE_PYTHON")
})
