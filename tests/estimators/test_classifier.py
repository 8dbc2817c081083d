"""The classifier: its labels, and its accuracy with the default settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import StratifiedKFold, cross_val_predict

from addivortes import AddiVortesClassifier, log_score_scorer

X = np.linspace(0, 1, 120)[:, None]


@pytest.mark.parametrize(
    "y",
    [
        # R and NumPy sort each of the first three differently.
        np.repeat(["apple", "Pear"], 60),
        np.repeat(["b", "C", "a"], 40),
        pd.Series(pd.Categorical(np.repeat(["low", "mid", "high"], 40), ["low", "mid", "high"])),
        np.repeat(np.array([5, -1, 3], np.int8), 40),
        np.repeat([True, False], 60),
        pd.Series(np.repeat([2, 1], 60), dtype="Int64"),
    ],
)
def test_probabilities_follow_the_sorted_classes(classifier, y):
    model, labels = classifier().fit(X, y), np.array(y.tolist())
    probabilities = model.predict_proba(X)
    assert_array_equal(model.classes_, np.unique(labels))
    assert_allclose(probabilities.sum(axis=1), 1)
    assert_array_equal(probabilities, model.predict_proba(X))
    assert type(model.predict(X).tolist()[0]) is type(y.tolist()[0])
    assert np.mean(model.predict(X) == labels) > 0.9
    assert_allclose(np.exp(model.predict_log_proba(X)), probabilities, atol=1e-300)
    assert log_score_scorer(model, X, y) == pytest.approx(-log_loss(labels, probabilities))


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (["a"] * 120, "only one class"),
        (X[:, 0], "continuous.*AddiVortesRegressor"),
        (["a", "b", None] * 40, "40 missing"),
    ],
)
def test_unusable_labels_are_refused(classifier, y, message):
    with pytest.raises(ValueError, match=message):
        classifier().fit(X, y)


def excess_log_loss(load, shuffles):
    """Return each row's held-out log loss less gradient boosting's, averaged over the shuffles."""
    x, y = load(return_X_y=True)

    def loss(model, shuffle):
        folds = StratifiedKFold(5, shuffle=True, random_state=shuffle)
        chances = cross_val_predict(model, x, y, cv=folds, method="predict_proba")
        return -np.log(chances[np.arange(len(y)), y])

    ours = AddiVortesClassifier(random_state=0, n_jobs=1)
    boosting = HistGradientBoostingClassifier(random_state=0)
    return np.mean([loss(ours, each) - loss(boosting, each) for each in range(shuffles)], axis=0)


@pytest.mark.slow
def test_default_log_loss_is_no_worse_than_gradient_boosting_on_breast_cancer():
    assert excess_log_loss(load_breast_cancer, 1).mean() <= 0


@pytest.mark.slow
def test_default_log_loss_is_within_chance_of_gradient_boosting_on_the_wines():
    # A few of the 178 rows make most of either loss, so the winner changes with the shuffles.
    excess = excess_log_loss(load_wine, 3)
    assert excess.mean() <= 3 * excess.std(ddof=1) / np.sqrt(len(excess))


def test_a_probability_that_rounds_to_zero_has_a_finite_logarithm(classifier, monkeypatch):
    model = classifier().fit(X, X[:, 0] > 0.5)
    monkeypatch.setattr(model, "_predict", lambda X, offset: np.ones(len(X)))
    assert_allclose(model.predict_log_proba(X[:1]), [[-708.4, 0]], atol=0.01)
