\name{Parametric}
\alias{Parametric}
\title{A family of your own}
\description{
  Makes a \code{family} of any distribution in Python's \code{scipy.stats}. Each parameter varies with
  \eqn{x} as far as the data ask.
}
\usage{
Parametric(...)
}
\arguments{
  \item{...}{the distribution, and then each parameter with its link: \code{"identity"},
    \code{"log"} or \code{"logit"}. The first parameter places \eqn{y}, and takes any offset.}
}
\details{
  The distribution is SciPy's name for it, and its parameters are then SciPy's too. To fix one, or to
  use others, write a one-sided formula that calls it. The arguments may use numbers, arithmetic and
  functions such as \code{exp} and \code{sqrt}. An R function will not do, since the chains run in
  threads.

  \code{\link{saveRDS}} keeps either kind. After \code{\link{save_AddiVortes}}, pass a formula's
  family to \code{load_AddiVortes} again; in Python, pass the function that it stands for.
}
\value{A value to pass as \code{family}.}
\seealso{\link{families}, \code{\link{parameters}}}
\examples{
Parametric(~ gamma(shape, scale = mean / shape), mean = "log", shape = "log")

set.seed(1)
gumbel <- Parametric("gumbel_r", loc = "identity", scale = "log")
fit <- AutoAddiVortes(dist ~ speed, cars, family = gumbel, m = 20, totalMCMCIter = 200, chains = 1)
sapply(parameters(fit, data.frame(speed = c(10, 20))), colMeans)
}
