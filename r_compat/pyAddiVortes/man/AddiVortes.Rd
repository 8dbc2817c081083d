\name{AddiVortes}
\alias{AddiVortes}
\alias{HAddiVortes}
\title{Fit an ensemble of Voronoi tessellations}
\description{
  Fits \eqn{y = f(x) + s(x) e}. \code{AddiVortes} takes \eqn{s} to be constant, and also classifies.
  \code{HAddiVortes} lets \eqn{s} depend on \eqn{x}. Both have the papers' defaults; for the most
  accurate ones, use \code{\link{AutoAddiVortes}}.
}
\usage{
AddiVortes(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6,
           q = 0.85, k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
           InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
           catScaling = 1, cat.onehot = TRUE, showProgress = interactive(),
           ..., m_var = 0, data = NULL, subset = NULL, weights = NULL,
           na.action = NULL, keep_data = TRUE, offset = NULL, exposure = NULL,
           trials = NULL)

HAddiVortes(y, x, m = 200, totalMCMCIter = 1200, mcmcBurnIn = 200, nu = 6,
            q = 0.85, k = 3, sd = 0.8, Omega = min(3, ncol(x)), LambdaRate = 5,
            InitialSigma = "Linear", thinning = 1, metric = "E", members = NULL,
            catScaling = 1, cat.onehot = TRUE, showProgress = interactive(),
            ..., m_var = 40, data = NULL, subset = NULL, weights = NULL,
            na.action = NULL, keep_data = TRUE, offset = NULL, exposure = NULL,
            trials = NULL)
}
\arguments{
  \item{y}{the response. In \code{AddiVortes} a factor, text, logicals or only 0 and 1 mean
    classification, unless \code{family} says otherwise. It may be \code{\link{censored}}, or a
    \code{survival::Surv}. Or a formula, as in \code{\link{AutoAddiVortes}}.}
  \item{x}{a matrix, data frame or tibble. Factors and text are categories, and a factor's first
    level is the reference. Unnamed columns are called \code{X1}, \code{X2} and so on.}
  \item{m, m_var}{the numbers of tessellations in the mean and in the variance.}
  \item{totalMCMCIter, mcmcBurnIn, thinning}{sweeps in all, sweeps discarded at the start, and the
    spacing of those kept.}
  \item{nu, q}{the prior of the noise: its degrees of freedom, and the probability that the noise
    is below its initial estimate.}
  \item{k}{shrinkage of the mean; larger is stronger. \code{"auto"} learns it.}
  \item{sd}{the prior standard deviation of a centre's coordinates. Each covariate has range 1.}
  \item{Omega}{about how many covariates a tessellation uses.}
  \item{LambdaRate}{the prior mean of the number of cells, minus one.}
  \item{InitialSigma}{the initial estimate of the noise: \code{"Linear"} from least squares, or
    \code{"Naive"} from the spread of \code{y}.}
  \item{metric}{\code{"E"} (Euclidean), \code{"S"} (spherical: radians, longitude last) or
    \code{"C"} (categorical). One for all columns, one per column, or some by name, as in
    \code{c(lat = "S", lon = "S")}.}
  \item{members}{one label per column. Spherical columns with the same label form one sphere.}
  \item{catScaling}{the value of a category's indicator, and so its weight in distances.}
  \item{cat.onehot}{\code{FALSE} uses Eskin's distance in place of indicators.}
  \item{showProgress}{whether to show a progress bar.}
  \item{data, subset, weights, na.action, keep_data, offset, exposure, trials}{as in
    \code{\link{AutoAddiVortes}}.}
  \item{...}{any other argument of the Python function, including:
    \describe{
      \item{\code{family}}{\code{"auto"} learns a transformation of \code{y} and heavy tails, and
        infers its bounds. See \code{\link{Family}} and \link{families} for the others.
        The default is \code{"normal"}.}
      \item{\code{chains}, \code{cores}}{independent chains, and the maximum number of cores.}
      \item{\code{seed}}{by default drawn from R's generator, so \code{\link{set.seed}} repeats a fit.}
      \item{\code{variance_columns}}{names or numbers of the columns that \eqn{s} may depend on,
        or a formula such as \code{~ wt + hp}.}
      \item{\code{monotone}}{as in \code{c(wt = -1, year = 1)}: every quantile of \code{y}, or the
        probability of the second of two classes, falls or rises with those columns.}
      \item{\code{missing}}{\code{"indicate"} imputes \code{NA} covariates and adds indicators.}
      \item{\code{soft}}{\code{TRUE}, or a fraction of the mean's tessellations, for soft cells.}
      \item{\code{sparse}}{\code{TRUE} learns which covariates matter.}
      \item{\code{linear}}{\code{TRUE} adds a shrunk linear term to the mean.}
      \item{\code{grouped}}{\code{TRUE} replaces the indicators of a factor of over 12 levels with
        level effects and grouped tessellations, and lets an ordered factor use its order.}
      \item{\code{fine}}{\code{TRUE} adds tessellations of many cells or columns, where they find
        detail or smooth interactions that the other terms miss.}
      \item{\code{adaptive}}{\code{TRUE} learns how much \eqn{s} varies and, with
        \code{k = "auto"}, lets tessellations shrink to zero.}
      \item{\code{acceptance}}{\code{"script"} uses the research scripts' acceptance ratios.}
      \item{\code{checkpoint}}{a file from which the same call resumes after an interruption.}
    }}
}
\value{A \link[=new_AddiVortes]{fit}, which survives \code{\link{saveRDS}}.}
\seealso{
  \code{\link{predict.pyAddiVortes}}, \code{\link{summary.pyAddiVortes}}, \code{\link{evaluate}},
  \code{\link{plot_h_evidence}}
}
\examples{
set.seed(1)
fit <- HAddiVortes(mtcars$mpg, mtcars[c("wt", "hp", "disp")], m = 20, m_var = 5)
fit

flowers <- AddiVortes(Species ~ ., iris, m = 20, totalMCMCIter = 400)
flowers$inSampleAccuracy
}
