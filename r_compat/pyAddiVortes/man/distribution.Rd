\name{distribution}
\alias{distribution}
\alias{plot_distribution}
\alias{plot_transformation}
\title{The predictive distribution of each row}
\description{
  \code{distribution} gives the distribution of a new \code{y} at each row, in \code{y}'s units.
  \code{plot_distribution} draws it for up to six rows. \code{plot_transformation} draws the
  transformation of \code{y} that a \code{\link{Family}} learned, against a straight line.
}
\usage{
distribution(fit, x, ...)
plot_distribution(fit, x, y = NULL, ...)
plot_transformation(fit, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows; for \code{distribution}, by default the training rows.}
  \item{y}{their observed responses, to mark.}
  \item{...}{passed to Python: \code{weights} and \code{cores} for \code{distribution}, and the
    \code{level} of the band for \code{plot_transformation}.}
}
\value{
  The plots give \code{NULL}, invisibly. \code{distribution} gives an object with these functions.
  It does not survive \code{\link{saveRDS}}: save the fit. The functions warn of assumed bounds and
  tails, as \code{\link[=predict.pyAddiVortes]{predict}} does.
  \item{mean(), std(), var(), median()}{each row's.}
  \item{cdf(v, grid = FALSE), sf(v, grid = FALSE)}{the chance that \code{y} is at most \code{v}, and
    that it is above. \code{logcdf} and \code{logsf} are their logarithms.}
  \item{pdf(v, grid = FALSE), pmf(v, grid = FALSE)}{the density, or the probability at a point mass;
    and that probability alone. \code{logpdf} and \code{logpmf} are their logarithms.}
  \item{ppf(q, grid = FALSE), isf(q, grid = FALSE)}{quantiles, from below and from above.}
  \item{interval(level = 0.9), support()}{a matrix with the columns \code{lower} and \code{upper}.}
  \item{rvs(size = NULL)}{a new \code{y} for each row, or a matrix of \code{size} columns.
    \code{\link{set.seed}} repeats them. With \code{joint = TRUE} a column comes from one
    posterior draw, as it must for a sum: see \code{\link{total}}.}

  \code{v} and \code{q} are one value for all rows, one for each, or a matrix with a row for each.
  With \code{grid = TRUE} every value is taken at every row, which gives a matrix with a column for
  each value. If \code{y} was a factor, so are quantiles and new values.
}
\examples{
set.seed(1)
fit <- HAddiVortes(cars$dist, cars["speed"], m = 20, m_var = 5,
                   totalMCMCIter = 400, family = "auto")
new <- data.frame(speed = c(10, 20))
rows <- distribution(fit, new)
rows$sf(50)
rows$ppf(c(0.1, 0.5, 0.9), grid = TRUE)
plot_distribution(fit, new)
plot_transformation(fit)
}
