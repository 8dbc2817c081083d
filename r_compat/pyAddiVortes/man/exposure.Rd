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
  With an exposure, counts are negative binomial and amounts are gamma, with any zeros, under a log
  link. An offset is on the log scale for counts and for \code{Family(transform = "log")}, on the
  probit scale for two classes, and otherwise in the units of \eqn{y}.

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
