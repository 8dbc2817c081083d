\name{plot_h_evidence}
\alias{plot_h_evidence}
\alias{plot_predictive_qq}
\alias{plot_against_truth}
\title{Plots of the noise and of calibration}
\description{
  \code{plot_h_evidence} sorts the rows by \eqn{s(x)}, with intervals, to show whether the noise is
  constant. \code{plot_predictive_qq} shows whether predictions are calibrated.
  \code{plot_against_truth} sets the estimates against known values.
}
\usage{
plot_h_evidence(fit, x, ...)
plot_predictive_qq(fits, ...)
plot_against_truth(fit, x, truth, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{fits}{a fit, a vector of percentiles, or a named list of those.}
  \item{x}{the rows to show; for \code{plot_h_evidence}, by default the training rows.}
  \item{truth}{the true \eqn{f} or \eqn{s} at those rows.}
  \item{...}{passed to Python: \code{level}; \code{homoscedastic}, a constant-variance fit to
    compare with; \code{x} and \code{y}, the test rows for \code{plot_predictive_qq}; and
    \code{of = "sd"} for \code{plot_against_truth}.}
}
\details{
  Every plot of this package is drawn with R's graphics, in the next figure region of the current
  device, and takes \code{main}, \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.
  \code{\link{abline}} and the like add to it in the units of its axes.
}
\value{\code{NULL}, invisibly.}
\examples{
set.seed(1)
data <- simulate_friedman(200, case = 2)
varying <- HAddiVortes(data$y, data$x, m = 20, m_var = 5, totalMCMCIter = 400)
constant <- AddiVortes(data$y, data$x, m = 20, totalMCMCIter = 400)
plot_h_evidence(varying, data$x, homoscedastic = constant)
plot_predictive_qq(list(varying = varying, constant = constant), data$x, data$y)
plot_against_truth(varying, data$x, data$s, of = "sd")
}
