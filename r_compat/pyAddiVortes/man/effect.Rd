\name{effect}
\alias{effect}
\alias{treatment_effect}
\alias{plot_effect}
\title{What changes if a column is set to another value}
\description{
  \code{effect} compares a fit's predictions with one column set to different values.
  \code{treatment_effect} fits each row's chance of treatment, fits \eqn{y} with that chance as one
  more column, and compares the treatment's two values. \code{plot_effect} draws either.
}
\usage{
effect(fit, x, column, values = NULL, of = "mean", by = NULL, level = 0.95, ...)

treatment_effect(y, x, treatment, ..., data = NULL, on = "all", of = "mean",
                 by = NULL, level = 0.95, seed = NULL)

plot_effect(effect, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows to compare, by default the training rows; for a treatment, the covariates.}
  \item{column}{a column's name or number. A formula's terms follow the column that they use.}
  \item{values}{the baseline, and then the values to compare with it. By default a factor's levels,
    0 and 1, or the lower and upper quartiles.}
  \item{of}{\code{"mean"}, \code{"sd"} or a quantile's level. For classes, \code{"mean"} compares
    their probabilities.}
  \item{by}{columns of \code{x} to average within.}
  \item{level}{the probability of the credible intervals.}
  \item{y}{any response of \code{\link{AutoAddiVortes}}, or a formula. Python evaluates the formula,
    so it may use only the columns of \code{data} and the functions that a saved fit can hold, and
    no response may be missing.}
  \item{treatment}{the name or number of a column with two values, or the values themselves. The
    second in order is the treatment.}
  \item{...}{the rows' \code{offset} and \code{\link{exposure}}, as values; for a treatment, any
    argument of \code{\link{AutoAddiVortes}}, for the fit of \eqn{y}; or the plot's
    \code{main}, \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.}
  \item{data}{the data frame of a formula.}
  \item{on}{the rows to report on: \code{"all"}, \code{"treated"} or \code{"controls"}.}
  \item{seed}{by default drawn from R's generator.}
  \item{effect}{a result of the other two.}
}
\section{When an effect is causal}{
  Only if the other columns hold everything that affects both the treatment and \eqn{y}, none of them
  was itself changed by the treatment, every row could have had either value, and one row's treatment
  does not affect another's \eqn{y}. The data cannot show the first two.
}
\value{
  A list that prints as a table. The data frames \code{average} and \code{rows} have the columns
  \code{estimate}, \code{lower}, \code{upper} and \code{mc_error}, and \code{draws} has a column for
  each row of \code{average}. For a treatment it also holds \code{fit} and \code{propensity}.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(len ~ supp + dose, data = ToothGrowth)
juice <- effect(fit, column = "supp", by = "dose")
juice
plot_effect(juice)
}
