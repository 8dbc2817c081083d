\name{pyAddiVortes-package}
\alias{pyAddiVortes-package}
\docType{package}
\title{Additive Voronoi tessellations from R}
\description{
  Bayesian regression and classification with ensembles of Voronoi tessellations, computed by the
  Python package \code{addivortes}. Start with \code{\link{AutoAddiVortes}} or
  \code{vignette("pyAddiVortes")}.
}
\section{Choosing the Python}{
  Install the Python package with \command{pip install .} in the project's clone. Then, before the
  first fit and before anything else starts \pkg{reticulate}, name that Python:
  \preformatted{Sys.setenv(RETICULATE_PYTHON = "/path/to/venv/bin/python")}
}
\section{Errors and warnings}{
  Errors have the class \code{pyAddiVortes_error} and, when Python raised them, a second class such
  as \code{pyAddiVortes_ValueError}. Warnings have the class \code{pyAddiVortes_warning}.
}
\references{
  Stone, A. J. and Gosling, J. P. (2025). AddiVortes: (Bayesian) Additive Voronoi Tessellations.
  \doi{10.1080/10618600.2024.2414104}. This package is an independent implementation.
}
