cars <- transform(mtcars, gears = ordered(gear), maker = sub(" .*", "", rownames(mtcars)))
model <- tiny(mpg ~ log(wt) + hp + gears, cars, monotone = c(`log(wt)` = -1, gears = 1), seed = 1)

test_that("monotone takes a named vector, and names a column without an order", {
  grid <- data.frame(wt = 1:8, hp = 100, gears = cars$gears[1])
  expect_true(all(diff(predict(model, grid)) <= 1e-5))
  expect_error(tiny(mpg ~ wt + maker, cars, monotone = list(maker = 1)), "have no order")
  expect_error(tiny(mpg ~ wt, cars, monotone = 1), "c(area = 1", fixed = TRUE)
})

test_that("totals are by any column, and agree with joint draws", {
  sums <- total(model, cars, by = "am")
  expect_equal(sums$estimate, as.vector(tapply(predict(model, cars), cars$am, sum)),
    tolerance = 1e-5
  )
  set.seed(1)
  drawn <- colSums(distribution(model, cars)$rvs(2000, joint = TRUE))
  # The standard error of that share is 0.006.
  expect_equal(mean(drawn > total(model, level = 0.9)$upper), 0.05, tolerance = 0.6)
})

test_that("an explanation is in the user's columns, adds up, and is drawn", {
  why <- explain(model, cars[1:3, ], background = cars[4:9, ])
  expect_named(why$values, c("wt", "hp", "gears"))
  expect_equal(why$data$wt, cars$wt[1:3])
  expect_equal(unname(rowSums(why$values)) + why$base, unname(predict(model, cars[1:3, ])),
    tolerance = 1e-5
  )
  withr::local_pdf(NULL)
  expect_no_error(plot(why))
  expect_no_error(plot_explanation(why, 3))
  expect_error(plot_explanation(why, 0), "`row`")
})

test_that("partial dependence takes two columns", {
  table <- partial_dependence(model, cars, c("hp", "wt"), grid = list(c(90, 200), 2:4))
  expect_equal(table$second_value[1:6], rep(2:4, each = 2))
  withr::local_pdf(NULL)
  expect_no_error(plot_partial_dependence(fit, x, 1:2, grid = 3))
})

test_that("the seasons of a time follow its own clocks", {
  noons <- data.frame(when = as.POSIXct(paste(as.Date("2024-03-01") + 0:29, "12:00"), "CET"))
  expect_output(print(tiny(1:30, noons, fitter = AutoAddiVortes)), "when by week\n")
})
