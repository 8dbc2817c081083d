\name{survival_curves}
\alias{survival_curves}
\alias{plot_survival}
\title{Survival curves with credible bands}
\description{
  The chance of a \eqn{y} above each of some times. Without \code{column} or \code{by}, each row of
  \code{x} gets its own curve.
}
\usage{
survival_curves(fit, x, column = NULL, values = NULL, times = NULL, by = NULL,
                level = 0.95, ...)

plot_survival(curves, ...)
}
\arguments{
  \item{fit}{a fit of survival times, or of any other \eqn{y} that is a number.}
  \item{x}{the rows, by default the training rows.}
  \item{column, values}{as in \code{\link{effect}}. Each value gets the mean curve of all the rows
    with the column set to it, which is the curve adjusted for the other columns.}
  \item{times}{by default 50, up to where nine rows in ten have had their event, or the follow-up
    ends.}
  \item{by}{columns of \code{x} to average within.}
  \item{level}{the probability of the pointwise bands.}
  \item{...}{the rows' \code{offset} and \code{\link{exposure}}; or the plot's \code{main},
    \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.}
  \item{curves}{a result of \code{survival_curves}, with at most six curves.}
}
\value{
  A data frame of the column's value, the groups or the \code{row}; then \code{time},
  \code{estimate}, \code{lower} and \code{upper}.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(len ~ supp + dose, data = ToothGrowth)
plot_survival(survival_curves(fit, column = "supp"))
}
