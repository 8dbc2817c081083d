\name{pyAddiVortes-package}
\alias{pyAddiVortes-package}
\docType{package}
\title{Additive Voronoi tessellations from R}
\description{
  Bayesian regression and classification with ensembles of Voronoi tessellations, computed by the
  Python package \code{addivortes}. Start with \code{\link{AutoAddiVortes}}.
}
\section{Choosing the Python}{
  \command{python -m addivortes install-r} installs this package, and points it at that Python.
  To use another, name it before the first fit and before anything else starts \pkg{reticulate}:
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
