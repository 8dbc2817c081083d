\name{as.mcmc.pyAddiVortes}
\alias{as.mcmc.pyAddiVortes}
\alias{as.mcmc.list.pyAddiVortes}
\alias{as_draws.pyAddiVortes}
\alias{as_draws_df.pyAddiVortes}
\alias{as_draws_matrix.pyAddiVortes}
\alias{loo.pyAddiVortes}
\alias{waic.pyAddiVortes}
\title{Use a fit with coda, posterior and loo}
\description{Methods for these packages' generics, which are registered when the package is loaded.}
\usage{
\method{as.mcmc}{pyAddiVortes}(x, newdata = NULL, ...)
\method{as.mcmc.list}{pyAddiVortes}(x, newdata = NULL, ...)
\method{as_draws}{pyAddiVortes}(x, newdata = NULL, ...)
\method{loo}{pyAddiVortes}(x, newdata = NULL, y = NULL, ...)
\method{waic}{pyAddiVortes}(x, newdata = NULL, y = NULL, ...)
}
\arguments{
  \item{x}{a fit.}
  \item{newdata}{for the draws, rows at which to add the mean and the noise level, as \code{f[i]}
    and \code{s[i]}. For \code{loo} and \code{waic}, the training rows of a fit that lacks them.}
  \item{y}{their responses, which a fit to a formula finds itself.}
  \item{...}{passed to \code{loo} and \code{waic}.}
}
\value{
  The draws are those of \code{sigma} (the root mean square noise level), \code{k} if it is learned,
  \code{log_likelihood}, and the mean numbers of \code{cells} and \code{dimensions}. \code{as.mcmc}
  puts the chains end to end. \code{as_draws_array}, \code{as_draws_df} and \code{as_draws_matrix}
  work as \code{as_draws} does.
}
\examples{
fit <- AddiVortes(dist ~ speed, cars, m = 20, chains = 2)
if (requireNamespace("coda", quietly = TRUE)) {
  coda::gelman.diag(coda::as.mcmc.list(fit, newdata = cars[c(1, 50), ]))
}
}
