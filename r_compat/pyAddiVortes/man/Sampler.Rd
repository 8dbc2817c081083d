\name{Sampler}
\alias{Sampler}
\title{One unknown function, inside your own Gibbs sampler}
\description{
  Draws a function \eqn{f} of \eqn{x} as one step of a sampler whose other steps are yours. It suits
  any model in which, given the rest, some response is \eqn{f(x)} plus independent normal noise.
}
\usage{
Sampler(x, scale, ..., seed = NULL)
}
\arguments{
  \item{x}{a matrix or data frame: the rows at which \eqn{f} is drawn.}
  \item{scale}{about the prior standard deviation of \eqn{f}, in the units of the response. Its prior
    mean is 0.}
  \item{...}{passed to Python: \code{m}, \code{soft}, \code{linear}, \code{metric} and
    \code{members} as in \code{\link{AddiVortes}}, and \code{learn_scale = FALSE} to fix the scale.}
  \item{seed}{by default drawn from R's generator.}
}
\value{
  An object with these functions. It changes in place, and does not survive \code{\link{saveRDS}}.
  Burn-in, thinning and convergence are yours to judge.
  \item{step(response, precision = 1)}{makes one sweep, and returns \eqn{f} at the rows of \code{x}.
    \code{precision} is one over the variance of the noise, for all rows or for each.}
  \item{keep()}{stores the present draw.}
  \item{draws(newdata)}{the stored draws at any rows: a matrix with a row for each draw.}
}
\examples{
set.seed(1)
y <- cars$dist - mean(cars$dist)
sampler <- Sampler(cars["speed"], scale = sd(y))
f <- 0
for (sweep in 1:200) {
  precision <- rgamma(1, length(y) / 2, sum((y - f)^2) / 2)
  f <- sampler$step(y, precision)
  if (sweep > 100) sampler$keep()
}
colMeans(sampler$draws(data.frame(speed = c(10, 20)))) + mean(cars$dist)
}
