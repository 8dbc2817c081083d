\name{trials}
\alias{trials}
\title{Successes out of trials}
\description{
  Give each row's number of trials as the argument \code{trials} of \code{\link{AutoAddiVortes}}, as
  the term \code{trials(n)} of a formula, or by the response \code{cbind(k, n - k)}. Each implies the
  binomial family, with any overdispersion learned.
}
\usage{
trials(x)
}
\arguments{
  \item{x}{whole numbers.}
}
\details{
  Unlike those of \code{\link{glm}}, the predictions and residuals are of the count. For the
  probability, pass \code{trials = 1}. Nor are \code{weights} trials: a row counts as that many rows.

  New rows get their trials as they would an \code{\link{exposure}}. After \code{cbind(k, n - k)} they
  need only \code{n}, and after \code{cbind(k, f)} both columns, unless \code{trials} is passed.
}
\value{\code{x}.}
\seealso{\link{families}}
\examples{
set.seed(1)
fit <- AutoAddiVortes(cbind(ncases, ncontrols) ~ agegp + alcgp, esoph)
predict(fit, esoph[60:62, ])
predict(fit, esoph[60:62, c("agegp", "alcgp")], trials = 1)
}
