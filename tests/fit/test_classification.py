"""Probit classification through `AddiVortes`."""

import numpy as np
import pandas as pd
import pytest
from inspection import class_probabilities
from scipy import special

import addivortes as av


def test_binary_predictions_summarise_the_latent_draws(binary, new):
    latent, sd = binary.draws(new.x)
    chances = special.ndtr(latent)
    assert (sd == 1).all()
    np.testing.assert_allclose(binary.predict(new.x), chances.mean(axis=0), atol=1e-10)
    np.testing.assert_allclose(binary.predict(new.x, "link"), latent.mean(axis=0), atol=1e-5)
    expected = np.quantile(chances, (0.025, 0.975), axis=0).T
    np.testing.assert_allclose(binary.predict(new.x, "quantile"), expected, atol=1e-10)
    np.testing.assert_array_equal(binary.predict(new.x, "class"), chances.mean(axis=0) > 0.5)


def test_multinomial_predictions_summarise_the_latent_draws(multinomial, new):
    latent = multinomial.draws(new.x).mean
    assert latent.shape == (2, 60, 300)
    chances, probabilities = class_probabilities(latent), multinomial.predict(new.x)
    np.testing.assert_allclose(probabilities, chances.mean(axis=1).T)
    np.testing.assert_allclose(probabilities.sum(axis=1), 1, rtol=1e-14)
    np.testing.assert_allclose(multinomial.predict(new.x, "link"), latent.mean(axis=1).T, atol=1e-5)
    expected = np.quantile(chances, (0.025, 0.975), axis=1).T
    np.testing.assert_allclose(multinomial.predict(new.x, "quantile"), expected)
    best = np.array(multinomial.classLevels)[probabilities.argmax(axis=1)]
    np.testing.assert_array_equal(multinomial.predict(new.x, "class"), best)


def test_attributes_are_as_in_r(binary, multinomial, train, labels):
    assert (binary.task, binary.classLevels) == ("binary", [False, True])
    assert (multinomial.task, multinomial.classLevels) == ("multinomial", ["low", "mid", "top"])
    for fit, y in [(binary, train.f > 14), (multinomial, labels)]:
        assert fit.inSampleAccuracy == np.mean(fit.predict(train.x, "class") == y)
        assert fit.inSampleRmse is None


@pytest.mark.parametrize("classes", [2, 3])
def test_probabilities_approach_the_truth(classes):
    generator = np.random.default_rng(classes)
    x = generator.uniform(-1, 1, (1500, 2))
    means = 2 * x.T[: classes - 1]
    latents = np.vstack([np.zeros(1500), means + generator.normal(size=means.shape)])
    y = pd.Categorical(latents.argmax(axis=0))
    fit = av.AddiVortes(y, x, m=50, totalMCMCIter=500, seed=1)
    truth = class_probabilities(means).T
    truth = truth[:, 1] if classes == 2 else truth
    # A share among the 100 nearest rows would be off by up to 0.05; the overall share is by 0.3.
    assert np.abs(fit.predict(x) - truth).mean() < 0.05 < np.abs(truth.mean(axis=0) - truth).mean()


@pytest.mark.parametrize(
    "levels",
    [
        np.array([0, 1]),
        np.array([0.0, 1.0]),
        np.array(["no", "yes"], dtype=object),
        pd.Categorical(["sick", "healthy"], categories=["sick", "healthy"]),
        pd.Categorical([7, 3], categories=[7, 3]),
    ],
)
def test_labels_come_back_in_their_own_type(binary, train, tiny, levels):
    fit = av.AddiVortes(levels[(train.f > 14).astype(int)], train.x, **tiny)
    assert fit.classLevels == list(levels)
    expected = np.asarray(levels)[binary.predict(train.x, "class").astype(int)]
    np.testing.assert_array_equal(fit.predict(train.x, "class"), expected, strict=True)


def test_other_whole_numbers_are_measurements(train, tiny):
    assert av.AddiVortes(1 + (train.f > 14), train.x, **tiny).task == "regression"


@pytest.mark.parametrize(
    ("interface", "more"),
    [("HAddiVortes", {}), ("HAddiVortes", {"m_var": 0}), ("AddiVortes", {"m_var": 5})],
)
def test_classes_have_no_variance_ensemble(train, labels, interface, more):
    for y in (labels, train.f > 14, (train.f > 14).astype(float)):
        with pytest.raises(ValueError, match=r"call AddiVortes\(y, x\)"):
            getattr(av, interface)(y, train.x, **more)


def test_one_class_and_precisions_are_refused(train, multinomial):
    with pytest.raises(ValueError, match="only one class"):
        av.AddiVortes(["a"] * 200, train.x)
    with pytest.raises(ValueError, match="`weights` of new rows are precisions"):
        multinomial.distribution(train.x, weights=np.linspace(1, 2, 200))


def test_a_classifier_extends(multinomial, train, labels, tiny):
    longer = av.AddiVortes(labels, train.x, **tiny | {"totalMCMCIter": 110})
    extended = multinomial.extend(labels, train.x, 10)
    np.testing.assert_array_equal(extended.predict(train.x), longer.predict(train.x))
