# The public names. __init__.py reads this file, and loads each of them on first use.
from addivortes._analysis.dependence import partial_dependence as partial_dependence
from addivortes._analysis.energy import e_statistic as e_statistic
from addivortes._analysis.scores import crps as crps
from addivortes._analysis.scores import log_score as log_score
from addivortes._analysis.scores import percentiles as percentiles
from addivortes._analysis.simulate import Simulation as Simulation
from addivortes._analysis.simulate import simulate_friedman as simulate_friedman
from addivortes._analysis.summary import Summary as Summary
from addivortes._data.censoring import censored as censored
from addivortes._doors.distribution import Distribution as Distribution
from addivortes._doors.fit import AddiVortesFit as AddiVortesFit
from addivortes._doors.mirrors.cells import cellIndices as cellIndices
from addivortes._doors.mirrors.functions import load as load
from addivortes._doors.mirrors.functions import plot as plot
from addivortes._doors.mirrors.functions import predict as predict
from addivortes._doors.mirrors.functions import summary as summary
from addivortes._doors.mirrors.functions import traceplots as traceplots
from addivortes._doors.mirrors.package import AddiVortes as AddiVortes
from addivortes._doors.mirrors.package import HAddiVortes as HAddiVortes
from addivortes._doors.mirrors.scripts import AddiVortes_Algorithm as AddiVortes_Algorithm
from addivortes._doors.mirrors.scripts import Homo_AddiVortes_Algorithm as Homo_AddiVortes_Algorithm
from addivortes._doors.scikit.classifier import AddiVortesClassifier as AddiVortesClassifier
from addivortes._doors.scikit.regressor import AddiVortesRegressor as AddiVortesRegressor
from addivortes._doors.scikit.scorers import log_score_scorer as log_score_scorer
from addivortes._doors.scikit.scorers import neg_crps_scorer as neg_crps_scorer
from addivortes._doors.scikit.scorers import neg_e_stat_scorer as neg_e_stat_scorer
from addivortes._doors.tuning import CrossValidation as CrossValidation
from addivortes._doors.tuning import cv_AddiVortes as cv_AddiVortes
from addivortes._fit.record import Draws as Draws
from addivortes._plots.columns import plot_inclusion as plot_inclusion
from addivortes._plots.columns import plot_partial_dependence as plot_partial_dependence
from addivortes._plots.noise import plot_against_truth as plot_against_truth
from addivortes._plots.noise import plot_h_evidence as plot_h_evidence
from addivortes._plots.qq import plot_predictive_qq as plot_predictive_qq
from addivortes._sampling.choice import Family as Family

__version__: str
