\name{exposure}
\alias{exposure}
\title{Exposures and offsets}
\description{
  The mean of a count or an amount is proportional to its exposure: its time at risk, or its size.
  An offset is a known part of \eqn{f}. Give either as an argument of \code{\link{AutoAddiVortes}},
  or as the term \code{exposure(years)} or \code{offset(log(years))} of a formula.
}
\usage{
exposure(x)
}
\arguments{
  \item{x}{numbers above 0.}
}
\details{
  With an exposure, counts and amounts have a log link and a learned shape, with any extra zeros or
  heavy tail.

  A named family fixes an offset's scale. Otherwise the fit takes the scale that fits best, and
  printing it shows which: added to \eqn{y} or to the log of its mean, and for two classes the
  probit, the complementary log-log or the logit. In doubt, a term \code{offset(log(...))} decides,
  with a warning. For two classes, \code{family} may be \code{"probit"}, \code{"cloglog"} or
  \code{"logit"}.

  A term, or an argument that uses only the columns of \code{data}, is worked out again for new rows,
  and its columns are no part of \code{.} in the formula. Otherwise pass the new rows' \code{offset}
  or \code{exposure} to \code{predict} and the like. One number serves for all the rows.
}
\value{\code{x}.}
\examples{
states <- data.frame(state.x77, region = state.region)
states$murders <- round(states$Murder * states$Population / 100)
set.seed(1)
fit <- AutoAddiVortes(murders ~ Illiteracy + region, data = states, exposure = Population)
predict(fit, states[1:3, ])
predict(fit, states[1:3, ], exposure = 100) # for each 100,000 people
}
