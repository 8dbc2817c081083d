set.seed(1)
rows <- data.frame(u = runif(2000), t = exp(runif(2000, -2, 2)), same = runif(2000, 0.999, 1.001))
rows$cost <- rgamma(2000, 4, scale = 250 * rows$t * exp(rows$u))
rows$steady <- rgamma(2000, 4, scale = 250)
rows$claims <- pmin(rpois(2000, 0.05 * rows$t), 1)
rows$visits <- rpois(2000, 3 * rows$t)
small <- function(...) AutoAddiVortes(..., m = 10, totalMCMCIter = 40, chains = 1, seed = 1)

test_that("an offset takes the scale on which it fits", {
  new <- data.frame(u = 0.5, t = c(0.5, 2))
  ratio <- function(values) unname(values[2] / values[1])
  expect_equal(ratio(predict(small(cost ~ u + offset(log(t)), rows), new)), 4)
  logs <- expect_no_warning(small(log(cost) ~ u + offset(log(t)), rows))
  expect_equal(unname(diff(predict(logs, new))), log(4))
  claims <- small(claims ~ u + offset(log(t)), rows)
  expect_output(print(claims), "complementary log-log")
  expect_equal(ratio(log1p(-predict(claims, new))), 4, tolerance = 0.01)
  expect_equal(fitted(claims), predict(claims, rows))
  expect_output(print(small(claims ~ u + offset(log(t)), rows, family = "probit")), "probit scale")
  expect_warning(small(visits ~ u + offset(t), rows), "offset\\(log\\(size\\)\\)")
})

test_that("in doubt the formula decides, with the offset as a term or as an argument", {
  doubt <- "whether `offset` is on the log scale.*as the formula implies.*transform=NULL"
  expect_warning(small(steady ~ u + offset(log(same)), rows), doubt)
  expect_warning(AutoAddiVortes(steady ~ u, rows, offset = log(same), sweeps = 10), doubt)
})
