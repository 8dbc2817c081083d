\name{inclusion}
\alias{inclusion}
\alias{plot_inclusion}
\alias{partial_dependence}
\alias{plot_partial_dependence}
\title{What drives the mean and the noise}
\description{
  Inclusion is each column's share of the effect on \eqn{f} and on \eqn{s}, or with
  \code{by = "use"} of the uses by tessellations. \code{shape = TRUE} adds its share in the skew,
  the tails, the modes and the chance of a bound. Partial dependence is the average
  of \eqn{f} or \eqn{s} over the rows as one column varies.
}
\usage{
inclusion(fit, ...)
plot_inclusion(fit, ...)
partial_dependence(fit, x, column, ...)
plot_partial_dependence(fit, x, column, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows to average over, by default the training rows.}
  \item{column}{a column's name, or its number in the training data; or two of them.
    A formula's terms follow the
    column that they use.}
  \item{...}{passed to Python: \code{by} and \code{shape} for inclusion, and \code{top} for its plot;
    \code{grid}, \code{level} and
    \code{rows} for partial dependence, and \code{of = "sd"} for its plot.}
}
\value{A data frame, or for the plots \code{NULL}, invisibly.}
\examples{
set.seed(1)
data <- simulate_friedman(200, case = 2)
fit <- HAddiVortes(data$y, data$x, m = 20, m_var = 5, totalMCMCIter = 400)
inclusion(fit)
plot_partial_dependence(fit, data$x, 1, of = "sd")
}
