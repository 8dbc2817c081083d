"""The methods under comparison. Each fits a split on one thread and returns its forecaster."""

from __future__ import annotations

import time
from collections.abc import Callable
from importlib import import_module
from typing import Any

import numpy as np
from datasets import Split
from forecasts import Deciles, Forecast, NormalMixture, Ours, score
from threadpoolctl import threadpool_limits

Forecaster = Callable[[], Forecast]
Method = Callable[[Split, int], Forecaster]


def sample_stochtree(
    x: np.ndarray, y: np.ndarray, seed: int, warm_start: bool, sweeps: int = 1200
) -> Any:
    """Fit 200 mean and 40 variance trees, with a sixth of the sweeps as burn-in."""
    from stochtree import BARTModel

    burn_in = sweeps // 6
    grown = min(10, burn_in) if warm_start else 0
    model = BARTModel()
    model.sample(
        x,
        y,
        num_gfr=grown,
        num_burnin=burn_in - grown,
        num_mcmc=sweeps - burn_in,
        general_params={"sample_sigma2_global": False, "num_threads": 1, "random_seed": seed},
        mean_forest_params={"num_trees": 200},
        variance_forest_params={"num_trees": 40},
    )
    return model


def stochtree_draws(model: Any, x: np.ndarray) -> NormalMixture:
    predicted = model.predict(x, terms=["y_hat", "variance_forest"])
    return NormalMixture(predicted["y_hat"].T, np.sqrt(predicted["variance_forest_predictions"].T))


def stochtree(split: Split, seed: int, sweeps: int = 1200) -> Forecaster:
    train, test = split.one_hot()
    model = sample_stochtree(train, split.y_train, seed, warm_start=True, sweeps=sweeps)
    return lambda: stochtree_draws(model, test)


def ngboost(split: Split, seed: int) -> Forecaster:
    """Fit a normal NGBoost, stopped early on a fifth of the training rows."""
    from ngboost import NGBRegressor
    from sklearn.model_selection import train_test_split
    from sklearn.tree import DecisionTreeRegressor

    train, test = split.one_hot()
    # NGBoost's line search is not scale-free.
    centre, scale = split.y_train.mean(), split.y_train.std()
    x, x_check, y, y_check = train_test_split(
        train, (split.y_train - centre) / scale, test_size=0.2, random_state=seed
    )
    tree = DecisionTreeRegressor(max_depth=3, random_state=seed)
    model = NGBRegressor(Base=tree, n_estimators=2000, verbose=False, random_state=seed)
    model.fit(x, y, X_val=x_check, Y_val=y_check, early_stopping_rounds=50)

    def forecast() -> NormalMixture:
        normal = model.pred_dist(test, max_iter=model.best_val_loss_itr + 1).params
        return NormalMixture(centre + scale * normal["loc"][None], scale * normal["scale"][None])

    return forecast


def quantile_boosting(split: Split, seed: int) -> Forecaster:
    """Fit scikit-learn's gradient boosting with its defaults, once for each of ten quantiles."""
    from sklearn.ensemble import GradientBoostingRegressor

    train, test = split.one_hot()
    models = [
        GradientBoostingRegressor(loss="quantile", alpha=level, random_state=seed).fit(
            train, split.y_train
        )
        for level in Deciles.LEVELS
    ]
    return lambda: Deciles(np.sort([model.predict(test) for model in models], axis=0))


def forecaster_of(fit: Any, split: Split) -> Forecaster:
    """Return the forecaster of an AddiVortesFit."""
    return lambda: Ours(fit, split.x_test, fit.distribution(split.x_test).mean())


def addivortes(split: Split, seed: int, **options: Any) -> Forecaster:
    """Fit AddiVortesRegressor, with its defaults unless `options` change them."""
    from addivortes import AddiVortesRegressor

    model = AddiVortesRegressor(random_state=seed, n_jobs=1, **options)
    return forecaster_of(model.fit(split.x_train, split.y_train).fit_, split)


PEERS: dict[str, Method] = {
    "stochtree": stochtree,
    "ngboost": ngboost,
    "quantile_boosting": quantile_boosting,
}
METHODS: dict[str, Method] = {"addivortes": addivortes, **PEERS}
_LIBRARIES = {
    "addivortes": lambda: import_module("addivortes").AddiVortesRegressor,
    "stochtree": lambda: import_module("stochtree"),
    "ngboost": lambda: import_module("ngboost"),
    "quantile_boosting": lambda: import_module("sklearn.ensemble"),
}


def load_library(name: str) -> None:
    """Import a method's library now, so that the import is not timed with its first fit."""
    _LIBRARIES[name]()


def measure(method: Method, split: Split, seed: int) -> dict[str, float]:
    """Return a method's scores on one split, with the CPU seconds of fitting and predicting."""
    with threadpool_limits(1):
        start = time.process_time()
        forecaster = method(split, seed)
        fitted = time.process_time()
        forecast = forecaster()
        seconds = {"fit_seconds": fitted - start, "predict_seconds": time.process_time() - fitted}
    return score(forecast, split) | seconds
