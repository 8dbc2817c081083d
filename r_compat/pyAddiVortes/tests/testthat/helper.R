tiny <- function(y, x, ..., fitter = HAddiVortes) {
  fitter(y, x, m = 10, totalMCMCIter = 80, mcmcBurnIn = 30, cores = 1, ...)
}

simulated <- simulate_friedman(80, case = 2, p = 5, seed = 1)
x <- simulated$x
y <- simulated$y
fit <- tiny(y, x, seed = 1)

# Evaluates Python without converting arrays. `av` is the package.
python <- function(expression) {
  reticulate::py_run_string("import addivortes as av, inspect, numpy as np, pandas as pd")
  reticulate::py_eval(expression)
}

# Runs lines in a new R process, and returns what they print.
in_new_process <- function(lines, env = character()) {
  script <- withr::local_tempfile(lines = lines)
  env <- c(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep), R_TESTS = "", env)
  rscript <- file.path(R.home("bin"), "Rscript")
  withr::with_envvar(env, system2(rscript, shQuote(script), stdout = TRUE, stderr = TRUE))
}
