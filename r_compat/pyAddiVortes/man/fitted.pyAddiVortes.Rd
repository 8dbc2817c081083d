\name{fitted.pyAddiVortes}
\alias{fitted.pyAddiVortes}
\alias{residuals.pyAddiVortes}
\alias{simulate.pyAddiVortes}
\alias{update.pyAddiVortes}
\alias{nobs.pyAddiVortes}
\alias{sigma.pyAddiVortes}
\alias{weights.pyAddiVortes}
\alias{formula.pyAddiVortes}
\alias{model.frame.pyAddiVortes}
\title{R's usual generics for a model}
\description{
  Fitted values, residuals, simulated responses and a new fit with changed arguments. Results keep
  the rows' names, and \code{na.exclude} gives the omitted rows \code{NA}. \code{nobs},
  \code{weights}, \code{formula} and \code{model.frame} work too, and \code{sigma} gives the
  posterior mean of the training rows' root mean square noise level.

  \code{model.frame} gives the response, the variables in use and the weights. As for
  \code{\link{lm}}, it takes \code{data}, \code{subset} and \code{na.action}.
}
\usage{
\method{fitted}{pyAddiVortes}(object, ...)
\method{residuals}{pyAddiVortes}(object, type = c("response", "quantile"), ..., newdata, y)
\method{simulate}{pyAddiVortes}(object, nsim = 1, seed = NULL, newdata = NULL,
         weights = NULL, ...)
\method{update}{pyAddiVortes}(object, formula., ..., evaluate = TRUE)
}
\arguments{
  \item{object}{a fit. Without \code{newdata} it must hold its training rows, which one from
    \code{\link{load_AddiVortes}} does not.}
  \item{type}{\code{"response"} is \eqn{y} minus the fitted value. \code{"quantile"} is the normal
    score of \eqn{y}'s predictive percentile, which suits counts, skew and censoring.}
  \item{newdata, y}{other rows, and their responses. A fit to a formula finds \code{y} itself.}
  \item{nsim, seed}{the number of data sets, and a seed to use in place of R's generator.}
  \item{weights}{the rows' precisions. By default the training weights, with any 0 replaced by 1,
    or else 1.}
  \item{formula., evaluate}{as in \code{\link{update}}.}
  \item{...}{for \code{fitted}, passed to \code{\link[=predict.pyAddiVortes]{predict}}; for
    \code{update}, the arguments to change.}
}
\value{
  For classes, the fitted values are probabilities, and the residuals are the classes' indicators
  minus those. An ordered level counts as its number, and a censored \eqn{y} as the point within its
  limits that is nearest the fitted value. \code{simulate} gives a data frame, each column from one
  posterior draw.
}
\examples{
set.seed(1)
fit <- HAddiVortes(mpg ~ wt + log(hp), mtcars, m = 20, m_var = 5, totalMCMCIter = 400)
head(cbind(fitted(fit), residuals(fit), simulate(fit, 2)))
update(fit, . ~ . + factor(cyl))
}
