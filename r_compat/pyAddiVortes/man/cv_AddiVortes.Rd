\name{cv_AddiVortes}
\alias{cv_AddiVortes}
\title{Choose settings by cross-validation}
\description{
  Searches the arguments of \code{\link{HAddiVortes}} by k-fold cross-validation, in parallel.
}
\usage{
cv_AddiVortes(y, x, grid = NULL, folds = 5, metric = "e_stat", ..., m = 200)
}
\arguments{
  \item{y, x, m}{as in \code{\link{HAddiVortes}}.}
  \item{grid}{a named list of values, of which every combination is tried, or a data frame with one
    candidate per row. By default the paper's grid.}
  \item{folds}{the number of folds, or each row's fold.}
  \item{metric}{the deciding score: \code{"e_stat"}, \code{"crps"}, \code{"log_score"} or
    \code{"rmse"}. For classes: \code{"log_score"}, \code{"brier"} or \code{"accuracy"}.}
  \item{...}{\code{n_jobs}, \code{refit}, \code{distance} (which \code{HAddiVortes} calls
    \code{metric}), and arguments for every fit, such as \code{linear}, \code{grouped} and
    \code{adaptive}.}
}
\value{
  A list: \code{table}, the candidates' scores, best first; \code{best}, its settings; and
  \code{fit}, the model refitted to all rows.
}
\examples{
set.seed(1)
search <- cv_AddiVortes(cars$dist, cars["speed"], list(k = c(1, 3)), metric = "crps",
                        m = 20, m_var = 5, totalMCMCIter = 400, n_jobs = 1)
search$table
}
