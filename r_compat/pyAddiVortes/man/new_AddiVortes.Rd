\name{new_AddiVortes}
\alias{new_AddiVortes}
\title{The fields of a fit, and a fit from its fields}
\description{
  A fit is a list with the fields below, which have the names that the authors' package gives them.
  \code{new_AddiVortes} builds one from them, which predicts, scores and plots.
}
\usage{
new_AddiVortes(posteriorTess, posteriorDim, posteriorSigma, posteriorPred,
               xCentres, xRanges, yCentre, yRange, inSampleRmse, metric = "E",
               members = rep(1, length(xCentres)), metric_aug = "E",
               member_aug = rep(1, length(xCentres)), catEncoding = NULL,
               traceStats = NULL, task = "regression", classLevels = NULL,
               nLatents = 1L, mPerLatent = NA_integer_,
               inSampleAccuracy = NA_real_, inSampleBrier = NA_real_)
}
\arguments{
  \item{posteriorTess, posteriorDim, posteriorPred}{for each draw, a list with an entry for each of
    the mean's tessellations: its centres in scaled units, the numbers of its columns in
    \code{xCentres}, and its cells' values.}
  \item{posteriorSigma}{each draw's noise variance, for \eqn{y} scaled to range 1.}
  \item{xCentres, xRanges, yCentre, yRange}{the middle and the width of each range, with a factor as
    its indicators. Angles and indicators are not scaled.}
  \item{inSampleRmse, inSampleAccuracy, inSampleBrier}{the scores of the training rows.}
  \item{metric, members}{the arguments of \code{\link{AddiVortes}}. A fit codes the metrics as 0
    (Euclidean), 1 (spherical) and 2 (categorical).}
  \item{metric_aug, member_aug}{the same for each entry of \code{xCentres}; distances follow these.
    A fit keeps them run-length encoded, as \code{metric_red} and \code{member_red}.}
  \item{catEncoding}{the factors' positions and levels.}
  \item{traceStats}{a data frame of the tessellations' sizes and the log-likelihood at each sweep.}
  \item{task, classLevels}{\code{"regression"}, \code{"binary"} or \code{"multinomial"}; the classes.}
  \item{nLatents, mPerLatent}{the number of latent functions, and of tessellations in each.}
}
\details{
  The three \code{posterior} lists and \code{traceStats} are computed when \code{$} asks for them.
  The other fields can be read without this package. A fit with \code{soft}, \code{linear},
  \code{grouped} or \code{rank_share}, as from \code{\link{AutoAddiVortes}}, is more than a sum of
  tessellations, and asking for its lists is an error; use \code{\link{draws}}.

  The fields of a fitted model describe it, and changing one does not change its predictions. A
  model from \code{new_AddiVortes} does follow its fields, and has a constant noise level.
}
\value{A list of class \code{pyAddiVortes}.}
\examples{
fit <- AddiVortes(cars$dist, cars["speed"], m = 20, totalMCMCIter = 300)
str(fit)
last_ten <- with(fit, new_AddiVortes(
  tail(posteriorTess, 10), tail(posteriorDim, 10), tail(posteriorSigma, 10),
  tail(posteriorPred, 10), xCentres, xRanges, yCentre, yRange, inSampleRmse
))
predict(last_ten, data.frame(speed = c(10, 20)))
}
