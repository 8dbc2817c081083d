\name{posterior_predict.pyAddiVortes}
\alias{posterior_predict.pyAddiVortes}
\alias{posterior_epred.pyAddiVortes}
\alias{log_lik.pyAddiVortes}
\alias{predictive_interval.pyAddiVortes}
\alias{pp_check.pyAddiVortes}
\alias{marginaleffects-methods}
\title{Draws at each row, for rstantools, bayesplot and marginaleffects}
\description{
  Each draw's new \eqn{y}, mean and log likelihood at each row; prediction intervals; and bayesplot's
  checks of the training rows.
}
\usage{
\method{posterior_predict}{pyAddiVortes}(object, newdata = NULL, ndraws = draws, draws = NULL, ...)
\method{posterior_epred}{pyAddiVortes}(object, newdata = NULL, ndraws = draws, draws = NULL, ...)
\method{log_lik}{pyAddiVortes}(object, newdata = NULL, y = NULL, ...)
\method{predictive_interval}{pyAddiVortes}(object, prob = 0.9, newdata = NULL, ...)
\method{pp_check}{pyAddiVortes}(object, type = "dens_overlay", ndraws = 50, ...)
}
\arguments{
  \item{object}{a fit.}
  \item{newdata, y}{rows, by default the training ones, and their responses. A fit to a formula finds
    \code{y} itself.}
  \item{ndraws, draws}{the most draws to keep, evenly spread. By default all.}
  \item{prob}{the intervals' probability.}
  \item{type}{a plot of bayesplot, without its \code{ppc_}.}
  \item{...}{the rows' \code{weights}, \code{offset} and \code{\link{exposure}}, and a \code{seed} for
    new values; or the plot's arguments.}
}
\section{marginaleffects}{
  Its functions take a fit, and use the same draws as \code{\link{effect}}. They report the draws'
  median, or with \code{options(marginaleffects_posterior_center = "mean")} their mean, as
  \code{effect} does. \code{type} is \code{"response"}, \code{"sd"} or \code{"prediction"}.
}
\value{
  A matrix with a row for each draw. The means of several classes have a third dimension. New values
  of two classes are 0 and 1, and more classes and ordered levels count from 1.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(mpg ~ wt + hp, mtcars)
if (requireNamespace("rstantools")) dim(rstantools::posterior_predict(fit))
}
