\name{tidy.pyAddiVortes}
\alias{tidy.pyAddiVortes}
\alias{tidy.pyAddiVortes_effect}
\alias{glance.pyAddiVortes}
\alias{augment.pyAddiVortes}
\title{Tidy tables, for broom}
\description{
  The model has no coefficients, so \code{tidy} of a fit gives each column's share in the mean and in
  the variance, as \code{\link{inclusion}} does. \code{tidy} of an \code{\link{effect}} gives its
  averages with their intervals. \code{glance} gives one row about the fit and its chains, and
  \code{augment} adds predictions to the rows.
}
\usage{
\method{tidy}{pyAddiVortes}(x, ...)
\method{tidy}{pyAddiVortes_effect}(x, conf.level = NULL, ...)
\method{glance}{pyAddiVortes}(x, ...)
\method{augment}{pyAddiVortes}(x, data = NULL, newdata = NULL,
        interval = c("none", "confidence", "credible", "prediction"),
        conf.level = 0.95, ...)
}
\arguments{
  \item{x}{a fit, or an effect.}
  \item{data}{the training rows, to keep their other columns.}
  \item{newdata}{other rows.}
  \item{interval, conf.level}{an interval to add: of the mean, under either of its names, or of a new
    \eqn{y}. For an effect, \code{conf.level} is by default its own \code{level}.}
  \item{...}{for \code{augment}, the new rows' \code{offset} and \code{\link{exposure}}.}
}
\value{
  A tibble, or a data frame without that package. \code{augment} adds \code{.fitted}, or a
  \code{.fitted_} for each of several classes; the noise level \code{.sd}, or the most probable
  \code{.class}; any \code{.lower} and \code{.upper}; and \code{.resid} where it can find \eqn{y}.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(mpg ~ wt + hp, mtcars)
if (requireNamespace("generics")) generics::augment(fit, interval = "prediction")
}
