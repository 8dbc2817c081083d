\name{Family}
\alias{Family}
\alias{censored}
\alias{survival}
\title{Skewed, bounded, integer, ordered and censored responses}
\description{
  With a \code{family}, the fitting functions fit \eqn{g(y) = f(x) + s(x) e}. \code{Family} specifies
  any part of that model, and leaves the rest automatic. \code{censored} makes a response that is
  known only to lie between two limits, and \code{survival} one of survival times.
}
\usage{
Family(transform = "auto", tails = "auto", lower = "auto", upper = "auto",
       whole = "auto")
censored(lower, upper)
survival(time, event)
}
\arguments{
  \item{transform}{\code{"auto"} learns \eqn{g}, \code{"log"} is the logarithm, and \code{NULL} a
    straight line.}
  \item{tails}{\code{"student"} learns the degrees of freedom of a Student-t \eqn{e}, and
    \code{"auto"} also allows it to be normal. Or \code{"normal"}, or a number above 2.}
  \item{lower, upper}{in \code{Family}, a floor and a ceiling, or \code{NULL} for none.
    \code{"auto"} takes an end of \code{y} that many rows share, and otherwise a floor of 0 if
    \code{y} is never negative. Such a guess is dropped if the data do not support it, and
    predictions that depend heavily on it give a warning; a bound that you specify always holds.
    In \code{censored}, each row's limits, both included: equal where
    \code{y} is exact, and \code{-Inf} or \code{Inf} at an open end.}
  \item{whole}{whether \code{y} is a whole number.}
  \item{time, event}{when the event happened or follow-up ended, and which it was: \code{TRUE} or 1
    for an event. Without one, \code{y} is strictly greater than \code{time}.}
}
\details{
  \code{family} also takes a name: \code{"normal"} (the default, and the paper's model),
  \code{"auto"}, \code{"student"}, \code{"count"} or \code{"ordinal"}. With \code{"auto"} or
  \code{"ordinal"}, an ordered factor is a regression on ordered levels. Its quantiles are levels,
  and means and errors count the levels as 1, 2 and so on. For the Poisson, the binomial and their
  kin, see \link{families}.

  A \code{survival::Surv} is accepted wherever these are. Type \code{"right"} means what \code{survival}
  does. In types \code{"left"}, \code{"interval"} and \code{"interval2"} too, a censored row excludes
  its lower limit and includes its upper one. Start-stop and multi-state data are refused. Times are
  seldom normal, so give \code{family = "auto"} too.
}
\value{
  \code{Family} gives a list, to pass as \code{family}. \code{censored} gives a data frame with the
  columns \code{lower} and \code{upper}, and \code{survival} one with \code{event} and \code{time}.
  Pass either as \code{y}; take some rows with \code{y[rows, ]}.
}
\seealso{\code{\link{distribution}}, \code{\link{plot_transformation}}}
\examples{
set.seed(1)
HAddiVortes(mtcars$hp, mtcars[c("wt", "disp")], m = 20, m_var = 5,
            totalMCMCIter = 400, family = Family(transform = "log"))

# Distances of over 60 feet were not measured.
y <- survival(pmin(cars$dist, 60), cars$dist <= 60)
fit <- AddiVortes(y, cars["speed"], m = 20, totalMCMCIter = 400, family = "auto")
unlist(evaluate(fit, cars["speed"], y))

# Known only to the ten feet.
head(censored(cars$dist \%/\% 10 * 10, cars$dist \%/\% 10 * 10 + 9))
}
