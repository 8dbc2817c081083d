\name{caret_AddiVortes}
\alias{caret_AddiVortes}
\alias{parsnip-engine}
\title{AutoAddiVortes in caret and tidymodels}
\description{
  \code{caret_AddiVortes()} is a \code{method} for \code{caret::train}. With parsnip, loading this
  package adds the engine \code{"addivortes"} to \code{bart()}. Both fit \code{\link{AutoAddiVortes}},
  to numbers or to classes, also on parallel workers.
}
\usage{
caret_AddiVortes(tune = "Omega")
}
\arguments{
  \item{tune}{the numeric arguments to tune. \code{Omega}, \code{m} and \code{k} have a default grid,
    and any other needs \code{tuneGrid}. The first \code{Omega} is the default for numbers, so
    \code{tuneLength = 1} tunes nothing.}
}
\section{caret}{
  Other arguments of \code{train} go to the fit. Write \code{mean_members} for \code{m}, which R would
  take for one of \code{train}'s own. Prefer \code{train(x, y)}: with a formula, caret turns factors
  into indicators.
}
\section{parsnip}{
  \code{trees} is \code{m}, and \code{prior_outcome_range} is \code{k}. Other arguments go in
  \code{set_engine}. The types of prediction are \code{"numeric"}, \code{"conf_int"},
  \code{"pred_int"} and \code{"quantile"}, or \code{"class"}, \code{"prob"} and \code{"conf_int"}.
  From parsnip 1.3 there is the mode \code{"quantile regression"} too.
}
\value{A list that describes the model to caret.}
\examples{
caret_AddiVortes(c("Omega", "k"))$grid(len = 2)
\dontrun{
caret::train(mtcars[-1], mtcars$mpg, caret_AddiVortes(), tuneLength = 2)

spec <- parsnip::set_engine(parsnip::bart("regression"), "addivortes")
predict(parsnip::fit(spec, mpg ~ ., mtcars), mtcars, type = "pred_int")
}
}
