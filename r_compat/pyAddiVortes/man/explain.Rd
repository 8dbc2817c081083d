\name{explain}
\alias{explain}
\alias{plot_explanation}
\title{Why each row got its prediction}
\description{
  Shares each row's predicted mean, or a class's probability, among the columns, by Shapley values
  with credible intervals. Anything but a fit is passed to the \code{explain} of another attached
  package.
}
\usage{
explain(fit, x, background = NULL, of = NULL, level = 0.95, ...)

plot_explanation(explanation, row = NULL, ...)
}
\arguments{
  \item{fit}{a fit.}
  \item{x}{the rows to explain, by default the training rows.}
  \item{background}{the rows to compare with, by default 100 of the training rows.}
  \item{of}{the class whose probability is explained: by default the second of two, and of more each
    row's likeliest.}
  \item{level}{the probability of the credible intervals.}
  \item{...}{the \code{tolerance} of the sampling, and the rows' \code{offset},
    \code{\link{exposure}} and \code{\link{trials}}; or the plot's \code{top}, \code{main},
    \code{xlab}, \code{ylab}, \code{xlim} and \code{ylim}.}
  \item{explanation}{a result of \code{explain}.}
  \item{row}{the number of one row to draw. By default all are drawn.}
}
\value{
  A list. \code{values}, \code{lower}, \code{upper} and \code{error}, the standard error of what was
  sampled, are data frames of rows by columns. A row's values and \code{base} add up to its
  prediction.
}
\examples{
set.seed(1)
fit <- AutoAddiVortes(mpg ~ wt + hp, data = mtcars)
plot(explain(fit, mtcars[1, ]))
}
