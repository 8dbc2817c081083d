\name{summary.pyAddiVortes}
\alias{summary.pyAddiVortes}
\alias{plot.pyAddiVortes}
\alias{traceplots}
\alias{traceplots.pyAddiVortes}
\title{Check a fit and its convergence}
\description{
  \code{summary} prints acceptance rates, R-hat and effective sample sizes, and says what can be
  relied on and how far another seed would move it. \code{plot} and \code{traceplots} draw diagnostic panels on the current device.
}
\usage{
\method{summary}{pyAddiVortes}(object, ...)

\method{plot}{pyAddiVortes}(x, x_train, y_train, sigma_trace = NULL,
     which = c(1, 2, 3), ask = FALSE, ...)

traceplots(x, ...)

\method{traceplots}{pyAddiVortes}(x, ask = FALSE, ...)
}
\arguments{
  \item{object, x}{a fit.}
  \item{x_train, y_train}{the rows to show, by default the training rows.}
  \item{which}{1: residuals, 2: trace of the noise, 3: trace of the number of cells, 4: predicted
    against observed.}
  \item{ask}{whether to wait before each page. \code{plot} then gives each panel its own.}
  \item{...}{for the plots, \code{main}, \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.
    Other graphical parameters are ignored, with a warning.}
  \item{sigma_trace}{accepted for scripts written for the authors' package, and ignored with a warning.}
}
\value{
  \code{summary} returns, invisibly, a list with the data frames \code{acceptance} and
  \code{convergence}, the logicals \code{settled} (the predictions) and \code{converged} (R-hat),
  the Monte Carlo error \code{mc_error}, and the texts \code{description}, \code{reliability} and
  \code{advice}. The plots return \code{NULL}, invisibly.
}
\examples{
set.seed(1)
fit <- AddiVortes(cars$dist, cars["speed"], m = 20, chains = 2)
summary(fit)
plot(fit)
traceplots(fit)
}
