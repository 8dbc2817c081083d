\name{predict.pyAddiVortes}
\alias{predict.pyAddiVortes}
\alias{draws}
\alias{parameters}
\title{Predict at new rows}
\description{
  \code{predict} summarises the posterior at new rows, and \code{draws} returns all of it.
  \code{parameters} returns the draws of each parameter of the \link[=families]{family}.
}
\usage{
\method{predict}{pyAddiVortes}(object, newdata,
        type = c("response", "quantile", "sd", "class", "link"),
        quantiles = c(0.025, 0.975), interval = c("credible", "prediction"),
        showProgress = interactive(), parallel = TRUE, cores = NULL, ...)

draws(fit, newdata, ...)
parameters(fit, newdata, ...)
}
\arguments{
  \item{object, fit}{a fit, or a fitted estimator.}
  \item{newdata}{a matrix or data frame. Columns are matched by name, or in order when the names
    are absent or are not those of the training data. A formula is applied to it. By default the
    training rows.}
  \item{type}{for a regression: the mean of \eqn{y}, quantiles, or its standard deviation. Under
    the paper's model these are \eqn{f} and \eqn{s}. \code{"link"} is \eqn{f}, on the scale of
    the family's link or of \code{\link{plot_transformation}}. For a classifier: probabilities, their
    quantiles, labels, or the latent means. \code{"factor"} gives the labels as a factor.}
  \item{quantiles}{the levels for \code{type = "quantile"}.}
  \item{interval}{whether quantiles are those of the mean or of a new \eqn{y}.}
  \item{showProgress}{whether to show a progress bar.}
  \item{parallel, cores}{whether to use several cores, and the most to use.}
  \item{...}{passed to Python: \code{weights} gives the precisions of the new rows, and
    \code{offset}, \code{\link{exposure}} and \code{\link{trials}} give theirs.}
}
\section{Warnings}{
  A warning of class \code{pyAddiVortes_warning} says when an answer depends on a bound, a set of levels
  or a tail that the fit assumed from the training rows. It names the \code{\link{Family}} that removes
  the assumption, or specifies it.
}
\value{
  \code{predict} gives a vector, or a matrix with a column per quantile. With two classes the
  probability is that of the second. With more, each class has a column, and quantiles are an array
  of rows by classes by quantiles, of which \code{$} takes one class. Labels have the type of
  \code{y}. For ordered levels, quantiles of a new \eqn{y} are a matrix whose columns are ordered
  factors. The training rows keep their names, as do all rows of a fit to a formula. Such a fit
  gives \code{NA} for a row with a missing covariate, unless it has \code{missing = "indicate"}.

  \code{draws} gives a list with \code{mean} and \code{sd}: each draw's mean and standard
  deviation of \eqn{y}, as matrices of draws by rows. \code{parameters} gives a named list of such
  matrices, the first of which includes any offset. For anything but a fit, it calls the function of
  that name that it masks, such as that of \pkg{tidymodels}.
}
\examples{
set.seed(1)
fit <- HAddiVortes(cars$dist, cars["speed"], m = 20, m_var = 5)
new <- data.frame(speed = c(10, 20))
predict(fit, new, "quantile", interval = "prediction")
predict(fit, new, "sd")
dim(draws(fit, new)$mean)
}
