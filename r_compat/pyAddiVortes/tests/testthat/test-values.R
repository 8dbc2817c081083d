echo <- function(value) request("echo", to_python(value))

test_that("vectors, arrays and lists cross and come back unchanged", {
  values <- list(
    NULL, 1.5, 2L, TRUE, "a", c(1e-310, -Inf, pi), c(1L, -5L), c(TRUE, NA, FALSE), numeric(0),
    c("b", NA, "", "NA"), matrix(1:6, 2), matrix(0.5), array(as.double(1:24), 2:4),
    factor(c("z", NA, "a"), c("z", "unused", "a")), factor(1:2, 2:1, ordered = TRUE),
    list(a = 1, b = list(c = "x", d = NULL))
  )
  for (value in values) expect_identical(echo(value), value)
  expect_identical(is.na(echo(c(1, NA, NaN))), c(FALSE, TRUE, TRUE))
  expect_equal(echo(c(1L, NA)), c(1, NA))
})

test_that("data frames and tibbles keep their columns", {
  frame <- data.frame(
    number = c(0.5, NA), count = 1:2, flag = c(NA, TRUE), text = c("x", NA),
    grade = factor(c("low", "high"), c("low", "high")),
    moment = as.POSIXct(c("2020-03-01 12:00:01", NA), "UTC")
  )
  expect_equal(echo(frame), frame)
  expect_equal(echo(tibble::as_tibble(frame)), frame)
  expect_equal(echo(frame[1, ]), frame[1, ])
  expect_identical(dim(echo(frame[0, ])), c(0L, 6L))
  expect_equal(echo(as.Date(c("1960-01-02", NA))), as.POSIXct(c("1960-01-02", NA), "UTC"))
  expect_equal(as.double(echo(as.difftime(1:2, units = "mins"))), c(60, 120))
})

test_that("non-ASCII text crosses in any encoding and locale", {
  text <- c("gr\u00f6\u00dfe", "\u6771\u4eac")
  unmarked <- vapply(text, function(one) rawToChar(charToRaw(one)), "", USE.NAMES = FALSE)
  expect_identical(echo(text), text)
  expect_identical(echo(iconv(text[1], "UTF-8", "latin1")), text[1])
  expect_identical(withr::with_locale(c(LC_CTYPE = "C"), echo(unmarked)), text)

  frame <- stats::setNames(data.frame(x[, 1], rep(text, 40)), text)
  model <- tiny(rep(text, each = 40), frame, fitter = AddiVortes)
  expect_identical(rownames(inclusion(model)), text)
  expect_identical(model$classLevels, text)
})

test_that("a fit in R is the fit in Python", {
  expect_identical(
    predict(fit, x, "sd"),
    python(paste(
      "(lambda d: av.HAddiVortes(d.y, d.x, 10, 80, 30, seed=1).predict(d.x, 'sd').tolist())",
      "(av.simulate_friedman(80, 2, 5, 1))"
    ))
  )
})

test_that("a factor's first level is the reference, and levels are matched by value", {
  frame <- data.frame(a = x[, 1], g = factor(rep(c("p", "q"), 40), c("q", "p")))
  model <- tiny(y, frame)
  expect_identical(model$catEncoding$colEncodings[[2]]$levels, c("q", "p"))
  expect_identical(model$catEncoding$catColIndices, 2L)
  expect_identical(predict(model, transform(frame, g = as.character(g))), predict(model, frame))
  expect_warning(unseen <- predict(model, data.frame(a = 0.5, g = "new")), "new")
  expect_identical(unseen, predict(model, data.frame(a = 0.5, g = "q")))
})

test_that("NA of every type is a missing value", {
  columns <- list(x[, 2], 1:80, x[, 2] > 0.5, rep(c("p", "q"), 40), gl(2, 40), Sys.Date() + 1:80)
  for (column in columns) {
    column[3] <- NA
    frame <- data.frame(a = x[, 1], holed = column)
    expect_error(tiny(y, frame), "holed")
    expect_no_warning(predicted <- predict(tiny(y, frame, missing = "indicate"), frame))
    expect_true(all(is.finite(predicted)))
  }
})

test_that("columns are matched by name, or in order where names give no guidance", {
  named <- `colnames<-`(x, letters[1:5])
  model <- tiny(y, named, seed = 1)
  expected <- predict(fit, x)
  expect_identical(predict(model, named[, 5:1]), expected)
  expect_identical(predict(model, data.frame(extra = 1, named[, 5:1])), expected)
  expect_identical(predict(model, x), expected)
  expect_identical(predict(model, `colnames<-`(x, c("a", LETTERS[2:5]))), expected)
  expect_identical(predict(model, named[1, 5:1]), expected[1])
  expect_identical(predict(model, x[1, ]), expected[1])
  expect_identical(predict(model, x[0, ]), numeric(0))
  expect_warning(expect_identical(predict(model, data.frame(x)), expected), "in order")
  expect_error(predict(model, `colnames<-`(x, c("b", LETTERS[2:5]))), "lacks columns")
  expect_error(predict(model, data.frame(id = 1, named[, -1])), "lacks columns")
  expect_error(predict(model, x[, 1:4]), "fitted on 5")
})

test_that("what cannot cross is refused by name", {
  expect_error(tiny(y, tibble::tibble(a = y, nested = as.list(y))), "`nested` of `x`")
  expect_error(tiny(y, data.frame(wide = I(x))), "`wide` of `x` has several columns")
  expect_error(cv_AddiVortes(y ~ x, x), "`y` is a formula")
})

test_that("plain reticulate works, with lists where it cannot convert arrays", {
  av <- reticulate::import("addivortes")
  converts <- reticulate::py_numpy_available()
  rows <- if (converts) x else lapply(seq_len(nrow(x)), function(row) x[row, ])
  model <- av$HAddiVortes(y, rows, m = 10, totalMCMCIter = 80, mcmcBurnIn = 30, seed = 1)
  predicted <- model$predict(rows)
  expect_identical(if (converts) as.vector(predicted) else predicted$tolist(), predict(fit, x))
})

test_that("a grouped factor keeps its levels, and an ordered one its order", {
  grades <- c("low", "unused", "middle", "high")
  frame <- data.frame(a = x[, 1], g = factor(rep(letters[20:1], 4), letters[20:1]),
                      grade = factor(rep(grades[-2], length.out = 80), grades, ordered = TRUE))
  model <- tiny(y, frame, linear = TRUE, grouped = TRUE, adaptive = TRUE)
  expect_identical(model$catEncoding$catColIndices, 2:3)
  expect_identical(model$catEncoding$colEncodings[[2]]$levels, letters[20:1])
  expect_identical(model$catEncoding$colEncodings[[3]]$levels, grades)
  expect_output(print(model), "Linear.*Grouped.*g, grade")
  expect_warning(predict(model, transform(frame, g = "new")), "wider intervals")
})
