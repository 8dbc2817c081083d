\name{save_AddiVortes}
\alias{save_AddiVortes}
\alias{load_AddiVortes}
\alias{extend}
\title{Save, load and continue a fit}
\description{
  \code{save_AddiVortes} and \code{load_AddiVortes} use the file format of the Python package, so a
  fit can move between the languages. Within R, \code{\link{saveRDS}} works as well, and only it
  keeps the training rows, the call, the factor type of a classifier's labels, and formula terms
  that only R can compute, such as \code{poly(x, 2)}. \code{extend} continues the chains, and gives
  the draws of one longer run.
}
\usage{
save_AddiVortes(fit, path, prediction_only = FALSE, tolerance = NULL)
load_AddiVortes(path, family = NULL)
extend(fit, y, x, draws, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{path}{the file.}
  \item{prediction_only}{leave out every training row, residual and fitted value. The loaded fit
    predicts and scores, but cannot be extended or judge its own convergence.}
  \item{tolerance}{with \code{prediction_only}, also leave out draws and digits, as long as the
    expected CRPS, or for classes the log loss, rises by less than this share. By default 0.001, but
    a run whose length was given keeps all, as does 0.}
  \item{family}{the fit's \code{\link{Parametric}}, if that was a formula or a Python function.}
  \item{y, x}{the training data again, unchanged, if the fit does not hold them.}
  \item{draws}{how many more draws each chain keeps.}
  \item{...}{passed to Python: \code{weights}, \code{cores} and \code{showProgress}.}
}
\details{
  The file keeps a formula's term if Python computes the same values as R on the training rows. Saving
  warns of any other, which the loaded fit then needs as a column. The \code{formula} of a loaded
  fit calls only arithmetic and other functions that Python knows, so it runs no code from the file.
}
\value{A new fit, or the estimator whose \code{$save} wrote the file. \code{save_AddiVortes} returns
  \code{NULL} invisibly, or with \code{prediction_only} the file's \code{bytes}, its \code{draws}
  and their \code{cost}, which is that expected rise.}
\examples{
fit <- AddiVortes(cars$dist, cars["speed"], m = 20, totalMCMCIter = 300)
path <- tempfile()
save_AddiVortes(fit, path)
extend(load_AddiVortes(path), cars$dist, cars["speed"], draws = 400)
unlink(path)
}
