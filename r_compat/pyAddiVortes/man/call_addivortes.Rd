\name{call_addivortes}
\alias{call_addivortes}
\title{Call anything in the Python package}
\description{
  Calls a public function or class of the Python package by name. In the same way,
  \code{fit$name} gives any field or method of a fit, and \code{names(fit)} lists them.
}
\usage{
call_addivortes(.name, ...)
}
\arguments{
  \item{.name}{the Python name. Without it, the names are listed.}
  \item{...}{its arguments, as R values. Column numbers count from 1, and a \code{seed} or
    \code{random_state} that is left out is drawn from R's generator.}
}
\value{
  Vectors, matrices, lists and data frames as ordinary R values. Figures are drawn on the current
  device. Any other result is an object whose fields and methods \code{$} reaches. Of those, only an
  estimator survives \code{\link{saveRDS}}; once fitted, it can replace a fit in \code{predict},
  \code{summary} and the like.
}
\examples{
call_addivortes()

fit <- call_addivortes("AddiVortes", cars$dist, cars["speed"], m = 20)
names(fit)
fit$evaluate(cars["speed"], cars$dist, level = 0.5)$coverage
}
