\name{total}
\alias{total}
\title{The sum of a new y over rows}
\description{
  Predicts the sum of \eqn{y} over the rows, or over each group of them. The interval holds both the
  rows' noise and the doubt about the model, which all the rows share. For a classifier, a total is
  a number of rows in a class.
}
\usage{
total(fit, x, by = NULL, level = 0.95, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows, by default the training rows.}
  \item{by}{columns of \code{x} to sum within, or each row's own group.}
  \item{level}{the probability of the prediction intervals.}
  \item{...}{the rows' \code{offset}, \code{\link{exposure}}, \code{\link{trials}} and precision
    \code{weights}.}
}
\value{
  A data frame of any groups, and with more than two classes the \code{class}; then \code{estimate},
  \code{lower} and \code{upper}. Of two classes, the second is counted.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(len ~ supp + dose, data = ToothGrowth, monotone = c(dose = 1))
total(fit, ToothGrowth, by = "supp")
}
