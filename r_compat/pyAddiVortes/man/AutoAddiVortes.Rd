\name{AutoAddiVortes}
\alias{AutoAddiVortes}
\title{Fit any response with the best defaults}
\description{
  Fits the mean, the noise level and the shape of \eqn{y}, or a classifier, with the defaults of
  Python's estimators. It needs no tuning, and missing covariates need no imputation.
}
\usage{
AutoAddiVortes(y, x, ..., data = NULL, family = "auto", subset = NULL,
               weights = NULL, na.action = NULL, keep_data = TRUE,
               showProgress = interactive(), offset = NULL, exposure = NULL,
               trials = NULL)
}
\arguments{
  \item{y}{a formula, or the response. An unordered factor, text, logicals or only 0 and 1 mean
    classification. Numbers may be skewed, bounded or integer. An ordered factor,
    \code{\link{censored}} limits, \code{\link{survival}} times and a
    \code{survival::Surv} are regressions too. Two columns, as in
    \code{cbind(k, n - k)}, are successes and failures.}
  \item{x}{a matrix or data frame of covariates. After a formula, the same as \code{data}.}
  \item{...}{any other argument of \code{\link{AddiVortes}}, such as \code{m},
    \code{totalMCMCIter}, \code{chains}, \code{cores} or \code{monotone}, which overrides
    only the corresponding default. A run ends when its predictions have settled, or with
    \code{until = "posterior"} when its chains pass R-hat.}
  \item{data}{the data frame of a formula.}
  \item{family}{a name, a \code{\link{Family}}, or one of the \link{families} of \code{glm} and
    \pkg{mgcv}. Printing the fit shows what \code{"auto"} chose.}
  \item{subset}{with a formula, the rows to use. It may name the columns of \code{data}.}
  \item{weights}{precisions: a row's variance is \eqn{s(x)^2} divided by its weight. For classes,
    levels and counts, and with a log link, a row counts as that many rows. It may name the columns of \code{data}.}
  \item{na.action}{with a formula, what to do with incomplete rows, as in \code{\link{lm}}. By
    default a model with \code{missing = "indicate"}, as here, drops only the rows that lack their
    response, weight, offset, exposure or trials. Any other follows \code{getOption("na.action")}.}
  \item{keep_data}{whether the fit holds its training rows and its call, which
    \code{\link[=fitted.pyAddiVortes]{fitted}} and the like need.}
  \item{showProgress}{whether to show a progress bar.}
  \item{offset, exposure}{a known part of \eqn{f}, and each row's time at risk or size: see
    \code{\link{exposure}}.}
  \item{trials}{each row's number of \code{\link{trials}}, of which \code{y} counts the successes.}
}
\section{Formulas}{
  A formula picks and transforms columns, and is applied again to all new data. The model finds
  interactions itself, so \code{a * b} and \code{a:b} mean \code{a + b}. Factors stay factors, and the
  intercept is ignored. As with \code{lm}, a fit to \code{log(y)}
  predicts \code{log(y)}. A term reads new rows as a plain column does: their names may differ by
  case or spaces, and among numbers a placeholder such as \code{"#DIV/0!"} is missing.
}
\value{A \link[=new_AddiVortes]{fit}.}
\seealso{\code{\link{predict.pyAddiVortes}}, \code{\link{distribution}}, \code{\link{evaluate}}}
\examples{
set.seed(1)
fit <- AutoAddiVortes(Ozone ~ . - Day, data = airquality)
fit
predict(fit, airquality[5:6, ], "quantile", interval = "prediction")
}
