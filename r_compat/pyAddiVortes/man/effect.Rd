\name{effect}
\alias{effect}
\alias{treatment_effect}
\alias{plot_effect}
\alias{plot.pyAddiVortes_effect}
\alias{confint.pyAddiVortes_effect}
\alias{as.data.frame.pyAddiVortes_effect}
\title{What changes if a column is set to another value}
\description{
  \code{effect} compares a fit's predictions with one column set to different values.
  \code{treatment_effect} fits \eqn{y}, compares the treatment's two values, and corrects the average
  by each row's chance of treatment, so that it is doubly robust. \code{plot_effect} draws either.
}
\usage{
effect(fit, x, column, values = NULL, of = "mean", by = NULL, level = 0.95, ...,
       at = NULL, contrast = "difference", weights = NULL)

treatment_effect(y, x, treatment, ..., data = NULL, treated = NULL,
                 cluster = NULL, on = "all", of = "mean", at = NULL,
                 contrast = "difference", by = NULL, level = 0.95, seed = NULL,
                 subset = NULL, weights = NULL, na.action = NULL,
                 keep_data = TRUE, offset = NULL, exposure = NULL, trials = NULL)

plot_effect(effect, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows to compare, by default the training rows; for a treatment, the covariates.}
  \item{column}{a column's name or number. A formula's terms follow the column that they use.}
  \item{values}{the baseline, and then the values to compare with it. By default a factor's levels,
    0 and 1, or the lower and upper quartiles.}
  \item{of}{\code{"mean"}, \code{"sd"}, a quantile's level, \code{"survival"} for the chance of a
    \eqn{y} above \code{at}, or \code{"restricted_mean"} for the mean of \code{pmin(y, at)}. For
    classes, \code{"mean"} compares their probabilities.}
  \item{at}{a time, or another value of \eqn{y}.}
  \item{contrast}{\code{"difference"}, \code{"ratio"} or \code{"odds_ratio"}, of the two averages.}
  \item{weights}{the rows' weights in the average, or their column's name. For a treatment they are
    those of the fits too.}
  \item{by}{columns of \code{x} to average within.}
  \item{level}{the probability of the credible intervals.}
  \item{y, data, subset, na.action, keep_data, offset, exposure, trials}{as in
    \code{\link{AutoAddiVortes}}.}
  \item{treatment}{the name or number of a column with two values, or the values themselves.}
  \item{treated}{the value that means treatment. It is needed unless that is plain, as for 0 and 1,
    \code{"placebo"} and \code{"active"}, or levels in an order of your own.}
  \item{cluster}{the column by which treatment was assigned, or rows are related. By default any
    category whose levels each lie wholly in one arm, or a \code{(1 | g)} of 20 or more levels.}
  \item{...}{the rows' \code{offset} and \code{\link{exposure}}, as values; for a treatment, any
    argument of \code{\link{AutoAddiVortes}}, for the fit of \eqn{y}; or the plot's
    \code{main}, \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.}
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
  A list that prints as a table, and has methods for \code{plot}, \code{confint},
  \code{as.data.frame} and \code{tidy}. The data frames \code{average} and \code{rows} have the
  columns \code{estimate}, \code{lower}, \code{upper} and \code{mc_error}, and \code{draws} has a
  column for each row of \code{average}. For a treatment it also holds \code{fit}, and the
  \code{propensity} of each row that was used.
}
\seealso{\code{\link{survival_curves}}}
\examples{
set.seed(1)
fit <- AutoAddiVortes(len ~ supp + dose, data = ToothGrowth)
juice <- effect(fit, column = "supp", by = "dose")
juice
plot(juice)
}
