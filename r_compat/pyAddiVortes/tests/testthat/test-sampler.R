test_that("a Sampler in an R loop finds the line that lm does, and the noise", {
  set.seed(1)
  rows <- data.frame(a = runif(200), g = gl(2, 100, labels = c("u", "v")))
  response <- 2 * rows$a - (rows$g == "v") + rnorm(200, sd = 0.2)
  sampler <- Sampler(rows, scale = 1, m = 10)
  f <- 0
  kept <- list()
  for (sweep in 1:150) {
    precision <- rgamma(1, 100, sum((response - f)^2) / 2)
    f <- sampler$step(response, precision)
    if (sweep > 50) {
      sampler$keep()
      kept[[sweep - 50]] <- f
    }
  }
  expect_equal(sampler$draws(rows[2:1]), do.call(rbind, kept), tolerance = 1e-5)
  line <- lm(response ~ ., rows)
  # Either has a standard error of about 0.03 at a row, and a draw of sigma one of 5%.
  expect_lt(sqrt(mean((colMeans(sampler$draws(rows)) - fitted(line))^2)), 0.1)
  expect_equal(precision^-0.5 / sigma(line), 1, tolerance = 0.25)
  expect_identical(dim(sampler$draws(rows[1, ])), c(100L, 1L))
})

test_that("set.seed repeats a Sampler, and its errors are R's", {
  first_step <- function(seed) withr::with_seed(seed, Sampler(x, scale = sd(y))$step(y))
  expect_identical(first_step(1), first_step(1))
  expect_false(identical(first_step(1), first_step(2)))
  expect_error(Sampler(x), "`scale` is missing")
  sampler <- Sampler(x, 10)
  expect_error(sampler$step(y[-1]), "79 values", class = "pyAddiVortes_ValueError")
  expect_error(sampler$step(y, replace(y^0, 3, -1)), "position 3")
})
