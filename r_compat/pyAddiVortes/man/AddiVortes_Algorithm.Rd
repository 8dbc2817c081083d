\name{AddiVortes_Algorithm}
\alias{AddiVortes_Algorithm}
\alias{Homo_AddiVortes_Algorithm}
\title{Fit and score as the research scripts do}
\description{
  The functions of the heteroscedastic and the constant-variance research scripts, with their
  arguments, their acceptance ratios and the names of their results.
}
\usage{
AddiVortes_Algorithm(y, x, m = 200, m_var = 40, max_iter = 1200, burn_in = 200,
                     nu = 6, q = 0.85, k = 3, sd = 0.8, Omega = 3,
                     lambda_rate = 25, YTest = NULL, XTest = NULL,
                     IntialSigma = "Linear", thinning = 1, plot_qq = TRUE, ...)

Homo_AddiVortes_Algorithm(y, x, m = 200, max_iter = 1200, burn_in = 200,
                          nu = 6, q = 0.85, k = 3, sd = 0.8, Omega = 3,
                          lambda_rate = 25, YTest = NULL, XTest = NULL,
                          IntialSigma = "Linear", thinning = 1, ...)
}
\arguments{
  \item{y, x, m, m_var, nu, q, k, sd, Omega, thinning, ...}{as in \code{\link{AddiVortes}}.}
  \item{max_iter, burn_in}{sweeps in all, and sweeps discarded at the start.}
  \item{lambda_rate}{the rate in the prior of the number of cells.}
  \item{YTest, XTest}{test rows. Results that need a missing one are \code{NULL}.}
  \item{IntialSigma}{\code{InitialSigma}, in the scripts' spelling. Both are accepted.}
  \item{plot_qq}{whether to draw the predictive qq-plot of the test rows.}
}
\value{
  A list with \code{In_sample_RMSE}, \code{Out_of_sample_RMSE} and \code{fit}, the model itself.
  \code{AddiVortes_Algorithm} adds:
  \item{mean_yhat_Test_stored, Sigma_squared_stored}{the means of \eqn{f} and \eqn{s^2}, per test row.}
  \item{LowerConfidenceTESTValue_stored, UpperConfidenceTESTValue_stored}{the 5\% and 95\% points of
    \eqn{f}, per test row.}
  \item{LowerConfidenceTRAINValue_stored, UpperConfidenceTRAINValue_stored}{despite their names, the
    same points of \eqn{s}, per test row.}
  \item{Sigma_squared_stored_col}{the mean of \eqn{s^2} over the training rows, per draw.}
  \item{e_stat}{the e-statistic of the test rows' percentiles.}
  \item{pdraws}{predictive draws, as a matrix of draws by test rows.}
  \code{Homo_AddiVortes_Algorithm} adds \code{e_stat}, the predictive draws as \code{pdraw}, and:
  \item{sigma_squared_test}{the noise variance, per draw.}
  \item{SMSE}{the test rows' mean squared error, divided by that of the training mean.}
}
\examples{
set.seed(1)
train <- simulate_friedman(200, case = 2)
test <- simulate_friedman(100, case = 2)
result <- AddiVortes_Algorithm(train$y, train$x, m = 20, m_var = 5, max_iter = 400,
                               YTest = test$y, XTest = test$x)
result[c("Out_of_sample_RMSE", "e_stat")]
}
