\name{families}
\alias{families}
\title{The families of glm and mgcv}
\description{
  The \code{family} of \code{\link{AutoAddiVortes}} may name a distribution, or be written as for
  \code{\link{glm}} or \pkg{mgcv}. Every parameter varies with \eqn{x} as far as the data ask.
}
\details{
  \tabular{llll}{
    \strong{Name} \tab \strong{Or} \tab \strong{Link} \tab \strong{Parameters} \cr
    \code{"gaussian"} \tab \code{gaussian} \tab identity \tab mean, sd \cr
    \code{"poisson"} \tab \code{poisson} \tab log \tab mean \cr
    \code{"negative_binomial"} \tab \code{quasipoisson}, \code{mgcv::nb} \tab log \tab
      mean, dispersion \cr
    \code{"zero_inflated"} \tab \tab log \tab count_mean, zero, dispersion \cr
    \code{"binomial"} \tab \code{binomial}, \code{quasibinomial} \tab logit \tab
      probability, overdispersion \cr
    \code{"beta"} \tab \code{mgcv::betar} \tab logit \tab mean, precision \cr
    \code{"gamma"} \tab \code{Gamma("log")} \tab log \tab mean, shape \cr
    \code{"tweedie"} \tab \code{mgcv::tw} \tab log \tab mean, dispersion, power
  }
  \code{quasi} stands for the family with its variance, and \code{mgcv::scat} for \code{"student"}.
  \code{binomial("probit")} and \code{binomial("cloglog")} fit two classes, without trials.
  Any other link is an error, such as the inverse one of a plain \code{Gamma}. So is a fixed
  parameter, as in \code{MASS::negative.binomial(2)}.

  The quasi families become true distributions here. So they need whole numbers, and allow more
  spread than the Poisson or the binomial has, but not less. The binomial has an overdispersion only
  where \code{\link{trials}} exceed 1. It is a regression, in which the second of two labels counts
  as 1.
}
\seealso{\code{\link{Parametric}}, \code{\link{parameters}}, \code{\link{Family}}, \code{\link{exposure}}}
\examples{
set.seed(1)
fit <- AutoAddiVortes(breaks ~ wool + tension, warpbreaks, family = quasipoisson)
predict(fit, warpbreaks[c(1, 54), ], "quantile", interval = "prediction")
sapply(parameters(fit, warpbreaks[c(1, 54), ]), colMeans)
}
