# Methods for coda, posterior and loo. NAMESPACE registers each when its package is loaded.

# The draws as (iterations, chains, variables), with f and s at the rows of any `newdata`.
chain_array <- function(fit, newdata) {
  chains <- invoke(NULL, ".chains", list(fit))
  values <- do.call(cbind, chains$draws)
  if (!is.null(newdata)) {
    rows <- draws(fit, newdata)
    each <- seq_len(ncol(rows$sd))
    f <- rows$mean
    if (length(dim(f)) == 3) { # a function for each class but the first
      each <- paste(each, rep(seq_len(nrow(f)), each = length(each)), sep = ",")
      f <- matrix(aperm(f, c(2, 3, 1)), ncol(f))
    }
    values <- cbind(values, `colnames<-`(f, sprintf("f[%s]", each)))
    if (any(rows$sd != rows$sd[, 1])) {
      values <- cbind(values, `colnames<-`(rows$sd, sprintf("s[%s]", each)))
    }
  }
  shape <- c(nrow(values) / chains$count, chains$count, ncol(values))
  values <- array(values, shape, list(NULL, NULL, colnames(values)))
  structure(values, start = chains$start, thin = chains$thin)
}

as.mcmc.list.pyAddiVortes <- function(x, newdata = NULL, ...) {
  values <- chain_array(x, newdata)
  coda::mcmc.list(lapply(seq_len(ncol(values)), function(chain) {
    own <- matrix(values[, chain, ], nrow(values), dimnames = dimnames(values)[-2])
    coda::mcmc(own, attr(values, "start"), thin = attr(values, "thin"))
  }))
}

as.mcmc.pyAddiVortes <- function(x, newdata = NULL, ...) {
  chains <- as.mcmc.list.pyAddiVortes(x, newdata)
  if (length(chains) == 1) chains[[1]] else coda::mcmc(as.matrix(chains))
}

as_draws.pyAddiVortes <- function(x, newdata = NULL, ...) {
  posterior::as_draws_array(chain_array(x, newdata)[, , , drop = FALSE])
}

as_draws_df.pyAddiVortes <- function(x, ...) posterior::as_draws_df(as_draws.pyAddiVortes(x, ...))

as_draws_matrix.pyAddiVortes <- function(x, ...) {
  posterior::as_draws_matrix(as_draws.pyAddiVortes(x, ...))
}

# (iterations, chains, rows), at the rows that were fitted.
pointwise <- function(fit, newdata, y, ...) {
  if (is.null(newdata)) {
    rows <- training_of(fit, "newdata", "y")
  } else {
    rows <- list(x = newdata, y = if (is.null(y)) response_for(fit, newdata) else y)
  }
  weights <- if (is.null(newdata)) precisions(fit)
  others <- utils::modifyList(list(weights = weights), list(...))
  values <- invoke(NULL, ".log_likelihood", c(list(fit, rows$x, rows$y), others))
  if (!is.null(rows$weights)) {
    # For classes and rates, a row counts as many rows as its weight.
    if (is.null(weights)) values <- sweep(values, 2, rows$weights, "*")
    values <- values[, rows$weights > 0, drop = FALSE]
  }
  chains <- invoke(NULL, ".chains", list(fit))$count
  array(values, c(nrow(values) / chains, chains, ncol(values)))
}

loo.pyAddiVortes <- function(x, newdata = NULL, y = NULL, ...) {
  values <- pointwise(x, newdata, y)
  # The efficiency does not depend on the scale, and this one cannot underflow.
  relative <- exp(sweep(values, 3, apply(values, 3, max)))
  efficiency <- loo::relative_eff(relative)
  loo::loo(values, r_eff = replace(efficiency, !is.finite(efficiency), 1), ...)
}

waic.pyAddiVortes <- function(x, newdata = NULL, y = NULL, ...) {
  loo::waic(pointwise(x, newdata, y), ...)
}
