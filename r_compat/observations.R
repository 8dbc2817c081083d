# Records what a script computes while it runs, by observing its unchanged functions.

MOVES <- c(
  AC = "add_centre", RC = "remove_centre", AD = "add_column", RD = "remove_column",
  Change = "redraw_centre", Swop = "swap_column"
)

# Makes a function that the script borrows from elsewhere observable.
adopt <- function(script, name) script[[name]] <- get(name, envir = script)

# Each reader turns the arguments and the result of one call into the rows and cell sums of an
# update, in our terms: `weight` is W or n, and `total` is S or E.
read_weighted_mean_sums <- function(argument, result) {
  list(
    response = argument(1) - result[[5]], precision = 1 / argument(11),
    current = list(cells = result[[7]], weight = result[[2]], total = result[[1]]),
    proposed = list(cells = result[[6]], weight = result[[4]], total = result[[3]])
  )
}

# The constant-variance script keeps unweighted sums.
read_plain_mean_sums <- function(argument, result, variance) {
  sums <- function(cells, count, total) {
    list(cells = cells, weight = count / variance, total = total / variance)
  }
  list(
    response = argument(1) - result[[5]], precision = rep(1 / variance, length(argument(1))),
    current = sums(result[[7]], result[[2]], result[[1]]),
    proposed = sums(result[[6]], result[[4]], result[[3]])
  )
}

read_variance_sums <- function(argument, result) {
  list(
    response = argument(11) / result[[7]],
    current = list(cells = result[[9]], weight = result[[3]], total = result[[1]]),
    proposed = list(cells = result[[8]], weight = result[[6]], total = result[[4]])
  )
}

# Returns the scaled covariates and every update of a run. Indices stay 1-based.
record_updates <- function(path, y, x, arguments) {
  script <- load_script(path)
  updates <- list()
  update <- scaled <- variance <- drawn_from <- NULL

  observe(script, "NewTess", function(argument, result) {
    index <- argument(2)
    scaled <<- argument(1)
    update <<- list(
      move = MOVES[[result[[3]]]],
      current = list(columns = argument(4)[[index]], centres = argument(3)[[index]]),
      proposed = list(columns = result[[2]][[index]], centres = result[[1]][[index]])
    )
    drawn_from <<- NULL
  })
  adopt(script, "rnorm")
  observe(script, "rnorm", function(argument, result) {
    drawn_from <<- rbind(drawn_from, c(argument(2), argument(3)^2))
  })
  adopt(script, "rinvgamma")
  observe(script, "rinvgamma", function(argument, result) {
    drawn_from <<- rbind(drawn_from, c(argument(2), argument(3)))
  })

  follow <- function(family, functions, read_sums, read_prior) {
    observe(script, functions[1], function(argument, result) {
      update <<- utils::modifyList(update, read_sums(argument, result))
    })
    observe(script, functions[2], function(argument, result) update$log_ratio <<- result)
    observe(script, functions[3], function(argument, result) {
      accepted <- !identical(argument(2)[[argument(1)]], update$current$centres)
      updates[[length(updates) + 1]] <<- c(update, list(
        family = family, prior = read_prior(argument), conditional = t(drawn_from),
        kept = if (accepted) "proposed" else "current"
      ))
    })
  }
  mean_functions <- c("CalculateResiduals", "AlphaCalculation", "NewPredSet")
  if (has_variance_ensemble(script)) {
    follow(
      "mean", mean_functions, read_weighted_mean_sums,
      function(argument) list(value_variance = argument(4))
    )
    follow(
      "variance",
      c("Calculate_variance_Residuals", "AlphaCalculation_Variance", "New_Variance_set"),
      read_variance_sums, function(argument) list(nu = argument(4), scale = argument(5))
    )
  } else {
    observe(script, "SigmaSquaredCalculation", function(argument, result) variance <<- result)
    follow(
      "mean", mean_functions,
      function(argument, result) read_plain_mean_sums(argument, result, variance),
      function(argument) list(value_variance = argument(5))
    )
  }
  call_script(script, y, x, x[1:2, ], arguments)
  list(x = scaled, updates = updates)
}

# Returns the prior constants that a script derives from the data.
record_calibration <- function(path, y, x, arguments) {
  script <- load_script(path)
  heteroscedastic <- has_variance_ensemble(script)
  found <- list()
  adopt(script, "optim")
  observe(script, "optim", function(argument, result) found$noise_scale <<- result$par)
  observe(script, "fitting_function", function(argument, result) {
    found$variance_estimate <<- argument(4)
  })
  observe(script, "NewPredSet", function(argument, result) {
    found$value_variance <<- argument(if (heteroscedastic) 4 else 5)
  })
  if (heteroscedastic) {
    observe(script, "New_Variance_set", function(argument, result) {
      found[c("cell_nu", "cell_scale")] <<- list(argument(4), argument(5))
    })
  }
  call_script(script, y, x, x[1:2, ], arguments)
  found
}
