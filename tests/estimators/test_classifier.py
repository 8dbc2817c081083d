"""The classifier: its labels, and its accuracy with the default settings."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.datasets import load_breast_cancer, load_wine
from sklearn.ensemble import HistGradientBoostingClassifier
from sklearn.metrics import log_loss
from sklearn.model_selection import RepeatedStratifiedKFold, cross_val_score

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


# By a half, where another seed or instruction set moves our loss by a few per cent.
MISSED = pytest.mark.xfail(
    reason="boosting does better: see docs/examples.md", raises=AssertionError
)


@pytest.mark.parametrize(
    ("load", "shuffles"),
    [(load_breast_cancer, 1), pytest.param(load_wine, 3, marks=[MISSED, pytest.mark.slow])],
)
def test_default_log_loss_is_no_worse_than_gradient_boosting(load, shuffles):
    def loss(model):
        folds = RepeatedStratifiedKFold(n_splits=5, n_repeats=shuffles, random_state=0)
        data = load(return_X_y=True)
        return -cross_val_score(model, *data, cv=folds, scoring="neg_log_loss").mean()

    ours = loss(AddiVortesClassifier(random_state=0, n_jobs=1))
    assert ours <= loss(HistGradientBoostingClassifier(random_state=0))


def test_a_probability_that_rounds_to_zero_has_a_finite_logarithm(classifier, monkeypatch):
    model = classifier().fit(X, X[:, 0] > 0.5)
    monkeypatch.setattr(model, "_predict", lambda X: np.ones(len(X)))
    assert_allclose(model.predict_log_proba(X[:1]), [[-708.4, 0]], atol=0.01)
