\name{evaluate}
\alias{evaluate}
\alias{percentiles}
\alias{crps}
\alias{log_score}
\alias{e_statistic}
\title{Score predictions}
\description{
  Scores the predictive distribution on rows that the fit has not seen.
}
\usage{
evaluate(fit, x, y, ..., by = NULL)
percentiles(fit, x, y, ...)
crps(fit, x, y, ...)
log_score(fit, x, y, ...)
e_statistic(u, v = NULL)
}
\arguments{
  \item{fit}{a fit.}
  \item{x, y}{the rows and their responses, which may be \code{\link{censored}},
    \code{\link{survival}} times or a \code{survival::Surv}. A fit to a formula finds \code{y}
    in \code{x}.}
  \item{...}{passed to Python: \code{weights}, and for \code{evaluate} the \code{level} of the
    intervals, by default 0.9.}
  \item{by}{names or numbers of columns of \code{x} to score within, which the fit need not use; or
    each row's own group, as a vector or a list of vectors. Numbers or dates with more than 12
    values are cut into five ranges.}
  \item{u, v}{two samples. Without \code{v}, \code{u} is compared with the uniform distribution.}
}
\value{
  \code{evaluate} gives a list with \code{rmse}, \code{crps}, \code{log_score} (the mean log
  density), \code{e_stat} and \code{coverage}; for a classifier \code{accuracy}, \code{log_score} and
  \code{brier}. If the fit rules out some of \code{y}, \code{impossible} counts those rows. They lie
  outside every interval, and make the log score \code{-Inf}. With \code{by} it gives a data frame with
  a row for each group: its number of \code{rows}, the \code{observed} and the \code{predicted} mean,
  and those scores.

  \code{percentiles}, \code{crps} and \code{log_score} give one number per row.
  \code{e_statistic} gives one number, on the scale of \code{energy::edist}; the percentiles of a
  calibrated model score 1/3 on average.
}
\examples{
set.seed(1)
train <- simulate_friedman(200, case = 2)
test <- simulate_friedman(100, case = 2)
fit <- HAddiVortes(train$y, train$x, m = 20, m_var = 5, totalMCMCIter = 400)
unlist(evaluate(fit, test$x, test$y))
evaluate(fit, test$x, test$y, by = 1)
e_statistic(percentiles(fit, test$x, test$y))
}
