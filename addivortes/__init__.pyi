# The public names. __init__.py reads this file, and loads each of them on first use.
from addivortes._analysis.dependence import partial_dependence as partial_dependence
from addivortes._analysis.effects import Effect as Effect
from addivortes._analysis.effects import effect as effect
from addivortes._analysis.energy import e_statistic as e_statistic
from addivortes._analysis.explanation import Explanation as Explanation
from addivortes._analysis.explanation import explain as explain
from addivortes._analysis.scores import crps as crps
from addivortes._analysis.scores import log_score as log_score
from addivortes._analysis.scores import percentiles as percentiles
from addivortes._analysis.simulate import Simulation as Simulation
from addivortes._analysis.simulate import simulate_friedman as simulate_friedman
from addivortes._analysis.summary import Summary as Summary
from addivortes._analysis.survival import survival_curves as survival_curves
from addivortes._analysis.totals import total as total
from addivortes._data.censoring import censored as censored
from addivortes._data.censoring import survival as survival
from addivortes._families.choice import Family as Family
from addivortes._families.choice import Parametric as Parametric
from addivortes._families.rows import Draws as Draws
from addivortes._fit.distribution import Distribution as Distribution
from addivortes._fit.fit import AddiVortesFit as AddiVortesFit
from addivortes._interfaces.r_style.auto import AutoAddiVortes as AutoAddiVortes
from addivortes._interfaces.r_style.cells import cellIndices as cellIndices
from addivortes._interfaces.r_style.functions import load as load
from addivortes._interfaces.r_style.functions import plot as plot
from addivortes._interfaces.r_style.functions import predict as predict
from addivortes._interfaces.r_style.functions import summary as summary
from addivortes._interfaces.r_style.functions import traceplots as traceplots
from addivortes._interfaces.r_style.package import AddiVortes as AddiVortes
from addivortes._interfaces.r_style.package import HAddiVortes as HAddiVortes
from addivortes._interfaces.r_style.scripts import AddiVortes_Algorithm as AddiVortes_Algorithm
from addivortes._interfaces.r_style.scripts import (
    Homo_AddiVortes_Algorithm as Homo_AddiVortes_Algorithm,
)
from addivortes._interfaces.r_style.treatment import treatment_effect as treatment_effect
from addivortes._interfaces.sampler import Sampler as Sampler
from addivortes._interfaces.scikit.classifier import AddiVortesClassifier as AddiVortesClassifier
from addivortes._interfaces.scikit.regressor import AddiVortesRegressor as AddiVortesRegressor
from addivortes._interfaces.scikit.scorers import log_score_scorer as log_score_scorer
from addivortes._interfaces.scikit.scorers import neg_crps_scorer as neg_crps_scorer
from addivortes._interfaces.scikit.scorers import neg_e_stat_scorer as neg_e_stat_scorer
from addivortes._interfaces.tuning import CrossValidation as CrossValidation
from addivortes._interfaces.tuning import cv_AddiVortes as cv_AddiVortes
from addivortes._plots.columns import plot_inclusion as plot_inclusion
from addivortes._plots.columns import plot_partial_dependence as plot_partial_dependence
from addivortes._plots.effects import plot_effect as plot_effect
from addivortes._plots.explanation import plot_explanation as plot_explanation
from addivortes._plots.noise import plot_against_truth as plot_against_truth
from addivortes._plots.noise import plot_h_evidence as plot_h_evidence
from addivortes._plots.qq import plot_predictive_qq as plot_predictive_qq
from addivortes._plots.response import plot_distribution as plot_distribution
from addivortes._plots.response import plot_transformation as plot_transformation
from addivortes._plots.survival import plot_survival as plot_survival

__version__: str
