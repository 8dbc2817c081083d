"""Three or more classes, none of them special, and classes that gaps part."""

import numpy as np
import pytest
from scipy import integrate, stats
from sklearn.datasets import make_blobs
from sklearn.metrics import log_loss

import addivortes as av
from addivortes._families.probit import class_probabilities

SHORT = {"sweeps": 200, "burn_in": 100, "thinning": 4, "n_chains": 2, "n_jobs": 1}
SHORT |= {"mean_members": 12, "random_state": 1}


def term_names(model):
    return [term.name for term in model.fit_._record.posterior.prior.mean]


@pytest.mark.parametrize("classes", [3, 7, 40])
def test_symmetric_probabilities_are_the_chances_of_the_largest_latent(classes):
    f = np.random.default_rng(0).normal(5, 2, classes)
    t = np.linspace(-15, 25, 8001)
    below = stats.norm.logcdf(t - f[:, None])
    densities = stats.norm.pdf(t - f[:, None]) * np.exp(below.sum(axis=0) - below)
    found = class_probabilities(f[None, :, None] - 100, classes)[0, :, 0]
    np.testing.assert_allclose(found, integrate.simpson(densities, x=t), atol=1e-6)


@pytest.mark.parametrize("spread", [1, 12], ids=["apart", "overlapping"])
def test_the_fit_does_not_depend_on_which_class_comes_first(spread):
    x, y = make_blobs(80, 12, centers=4, cluster_std=spread, random_state=0)
    usual = av.AddiVortesClassifier(**SHORT).fit(x, y)
    for labels in map(np.array, ([3, 2, 1, 0], [1, 2, 3, 0])):
        other = av.AddiVortesClassifier(**SHORT).fit(x, labels[y])
        np.testing.assert_allclose(other.predict_proba(x)[:, labels], usual.predict_proba(x))
        np.testing.assert_allclose(other.feature_importances_, usual.feature_importances_)
        assert other.fit_.inSampleAccuracy == other.score(x, labels[y]) > 0.4  # chance is 0.25


def test_latents_are_reported_against_the_first_class():
    x, y = make_blobs(150, 2, centers=4, cluster_std=4, random_state=0)
    model = av.AddiVortesClassifier(**SHORT).fit(x, y)
    fit, rng = model.fit_, np.random.default_rng(0)
    draws = fit.draws(x[:20]).mean
    assert draws.shape == (3, 50, 20)
    assert fit.nLatents == 3
    np.testing.assert_allclose(fit.predict(x[:20], "link"), draws.mean(axis=1).T, atol=1e-5)
    # Each latent has variance 1, and they share half of it.
    noise = rng.normal(size=(4, 400, 50, 20)) / np.sqrt(2)
    latents = np.concatenate([0 * noise[:1], draws[:, None] + noise[1:] - noise[0]])
    won = np.equal.outer(latents.argmax(axis=0), range(4)).mean(axis=(0, 1))
    # A share of 20,000 has a standard error of at most 0.0035.
    np.testing.assert_allclose(won, model.predict_proba(x[:20]), atol=0.016)


def test_plain_tessellations_keep_the_packages_layout():
    x, y = make_blobs(60, 2, centers=3, random_state=0)
    plain = {"soft": False, "linear": False, "fine": False, "rank_share": 0}
    fit = av.AddiVortesClassifier(**SHORT, **plain).fit(x, y).fit_
    assert len(fit.posteriorPred[0]) == fit.nLatents * fit.mPerLatent == 24


@pytest.fixture(scope="module")
def blobs():
    x, y = make_blobs(500, 60, centers=5, cluster_std=7, random_state=0)
    return av.AddiVortesClassifier(**SHORT).fit(x[:100], y[:100]), x, y


def test_the_vote_is_sure_where_gaps_part_the_classes(blobs):
    model, x, y = blobs
    without = av.AddiVortesClassifier(**SHORT, fine=False).fit(x[:100], y[:100])
    ours, theirs = (log_loss(y[100:], each.predict_proba(x[100:])) for each in (model, without))
    assert "Vote" in model.fit_.summary().description
    assert ours < 0.3 * theirs


def test_a_rows_own_class_has_no_say_in_its_vote(blobs):
    """A wrong label would else be voted for, and the vote would seem never to err."""
    _, x, y = blobs
    wrong = np.r_[(y[:4] + 1) % 5, y[4:100]]
    model = av.AddiVortesClassifier(**SHORT).fit(x[:100], wrong)
    places = np.array(model.fit_._record.family.places)
    states = model.fit_._record.posterior.chains[0].state.terms
    votes = np.array([state["votes"] for state in states if "votes" in state])
    np.testing.assert_array_equal(votes.argmax(axis=0)[:4], places[y[:4]])


def test_classes_that_overlap_get_no_vote():
    x, y = make_blobs(200, 20, centers=2, cluster_std=25, random_state=0)
    assert "vote" not in term_names(av.AddiVortesClassifier(**SHORT).fit(x, y))


@pytest.mark.parametrize("link", ["probit", "logit"])
def test_the_vote_takes_weights_and_other_links(blobs, link):
    _, x, y = blobs
    x, y, weights = x[y < 2], y[y < 2], np.linspace(0.5, 2, 60)
    model = av.AddiVortesClassifier(**SHORT, link=link).fit(x[:60], y[:60], weights)
    assert "vote" in term_names(model)
    assert log_loss(y[60:], model.predict_proba(x[60:])) < 0.05


def test_the_vote_is_saved_extended_and_resumed(blobs, tmp_path, kill_at):
    model, x, y = blobs
    new, x, y = x[100:110], x[:100], y[:100]
    model.fit_.save(tmp_path / "fit")
    longer = av.load(tmp_path / "fit").extend(y, x, 2)
    whole = av.AddiVortesClassifier(**SHORT | {"sweeps": 208}).fit(x, y)
    np.testing.assert_array_equal(longer.draws(new).mean, whole.fit_.draws(new).mean)

    stopped = av.AddiVortesClassifier(**SHORT, checkpoint=tmp_path / "run")
    kill_at(40, stopped, x, y)
    np.testing.assert_array_equal(stopped.fit(x, y).predict_proba(new), model.predict_proba(new))

    model.fit_.save(tmp_path / "small", prediction_only=True)
    with np.load(tmp_path / "small") as archive:
        assert not any("votes" in name for name in archive.files)
    np.testing.assert_array_equal(av.load(tmp_path / "small").predict(new), model.fit_.predict(new))
