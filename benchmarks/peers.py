"""The peers on the real tables. Each returns its means, and its quantiles at LEVELS."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
import pandas as pd
from datasets import Split
from scipy.special import ndtri
from tables import LEVELS

Forecast = tuple[np.ndarray, np.ndarray]
MOST_ONE_HOT = 100


def dense(split: Split) -> tuple[np.ndarray, np.ndarray]:
    """One-hot for few levels, the level's code for many; gaps get the median and a flag."""
    both, rows = pd.concat([split.x_train, split.x_test]), len(split.x_train)
    for column in list(both):
        if both[column].dtype == "category" and both[column].nunique() > MOST_ONE_HOT:
            both[column] = both[column].cat.codes
        elif both[column].isna().any():
            both[column + "_gap"] = both[column].isna()
            both[column] = both[column].fillna(split.x_train[column].median())
    numbers = pd.get_dummies(both, drop_first=True).to_numpy(float)
    numbers = numbers[:, np.ptp(numbers[:rows], axis=0) > 0]
    return numbers[:rows], numbers[rows:]


def stochtree(split: Split) -> Forecast:
    """BART with 200 mean and 40 variance trees, and a warm start."""
    from stochtree import BARTModel

    (train, test), model = dense(split), BARTModel()
    model.sample(
        train,
        split.y_train,
        X_test=test,
        num_gfr=10,
        num_burnin=190,
        num_mcmc=1000,
        general_params={"random_seed": 1, "sample_sigma2_global": False, "num_threads": 1},
        mean_forest_params={"num_trees": 200},
        variance_forest_params={"num_trees": 40},
    )
    f, s = model.y_hat_test, np.sqrt(model.sigma2_x_test)
    noise = np.random.default_rng(0).standard_normal((4, *f.shape))
    return f.mean(axis=1), np.quantile(np.hstack(f + s * noise), LEVELS, axis=1).T


def forest(split: Split) -> Forecast:
    """A quantile regression forest."""
    from quantile_forest import RandomForestQuantileRegressor

    (train, test), is_large = dense(split), len(split.y_train) >= 20000
    model = RandomForestQuantileRegressor(
        100 if is_large else 300,
        min_samples_leaf=5,
        max_features=0.4,
        max_samples_leaf=1 if is_large else None,
        random_state=1,
    ).fit(train, split.y_train)
    return model.predict(test, quantiles="mean"), model.predict(test, quantiles=list(LEVELS))


def boosting(split: Split) -> Forecast:
    """LightGBM for the mean and for |residual|, cross-fitted, with the residuals' own shape."""
    import lightgbm as lgb

    x, y = split.x_train, split.y_train
    settings = {
        "learning_rate": 0.05,
        "num_leaves": 8 if len(y) < 2000 else 31 if len(y) < 20000 else 63,
        "min_data_in_leaf": 5 if len(y) < 2000 else 20,
        "feature_fraction": 0.8,
        "bagging_fraction": 0.8,
        "bagging_freq": 1,
        "num_threads": 1,
        "verbose": -1,
    }

    def crossed(target: np.ndarray, objective: str) -> tuple[np.ndarray, np.ndarray]:
        inside, outside = np.zeros(len(y)), np.zeros(len(split.x_test))
        for fold in range(5):
            out = np.arange(len(y)) % 5 == fold
            model = lgb.train(
                {"objective": objective, "seed": fold, **settings},
                lgb.Dataset(x[~out], target[~out]),
                1500,
                [lgb.Dataset(x[out], target[out])],
                callbacks=[lgb.early_stopping(40, verbose=False)],
            )
            inside[out] = model.predict(x[out])
            outside += model.predict(split.x_test) / 5
        return inside, outside

    fitted, mean = crossed(y, "l2")
    fitted_spread, spread = crossed(np.abs(y - fitted) + 1e-9 * y.std(), "gamma")
    return mean, mean[:, None] + spread[:, None] * np.quantile((y - fitted) / fitted_spread, LEVELS)


def gp(split: Split) -> Forecast:
    """A linear plus a Matérn kernel, with one length scale for each of up to 20 columns."""
    from sklearn.gaussian_process import GaussianProcessRegressor
    from sklearn.gaussian_process.kernels import ConstantKernel, DotProduct, Matern, WhiteKernel

    train, test = dense(split)
    train, test = ((x - train.mean(axis=0)) / train.std(axis=0) for x in (train, test))
    columns = train.shape[1]
    smooth = Matern(np.full(columns if columns <= 20 else 1, columns**0.5), nu=2.5)
    kernel = ConstantKernel() * smooth + ConstantKernel(0.1) * DotProduct() + WhiteKernel(0.1)
    model = GaussianProcessRegressor(kernel, normalize_y=True).fit(train, split.y_train)
    mean, sd = model.predict(test, return_std=True)
    return mean, mean[:, None] + sd[:, None] * ndtri(LEVELS)


def linear(split: Split) -> Forecast:
    """Bayesian ridge, with its residuals' shape, widened for the number of columns."""
    from sklearn.linear_model import BayesianRidge

    (train, test), y = dense(split), split.y_train
    scale = train.std(axis=0)
    model = BayesianRidge().fit(train / scale, y)
    mean, fitted = model.predict(test / scale), model.predict(train / scale)
    widening = np.sqrt(1 + 2 * min(train.shape[1] / len(y), 0.25))
    return mean, mean[:, None] + np.quantile(y - fitted, LEVELS) * widening


def realmlp(split: Split) -> Forecast:
    """pytabkit's neural network with its tuned defaults. Its mean is that of its quantiles."""
    from pytabkit import RealMLP_TD_Regressor

    train, test = split.x_train.copy(), split.x_test.copy()
    for column in list(train):
        if train[column].isna().any() or test[column].isna().any():
            median = train[column].median()
            for rows in (train, test):
                rows[column + "_gap"] = rows[column].isna().astype(float)
                rows[column] = rows[column].fillna(median)
    loss = f"multi_pinball({','.join(f'{level:g}' for level in LEVELS)})"
    model = RealMLP_TD_Regressor(
        train_metric_name=loss,
        val_metric_name=loss,
        device="cpu",
        n_threads=1,
        random_state=1,
        verbosity=0,
    )
    quantiles = np.sort(model.fit(train, split.y_train).predict(test), axis=1)
    return quantiles.mean(axis=1), quantiles


def chimera(split: Split) -> Forecast:
    """ChimeraBoost's quantile regressor with its defaults. Its mean is that of its quantiles."""
    from chimeraboost import ChimeraBoostQuantileRegressor

    x = split.x_train
    text = {column: str for column in x if x[column].dtype == "category"}
    model = ChimeraBoostQuantileRegressor(quantiles=list(LEVELS), random_state=0, thread_count=1)
    categories = [x.columns.get_loc(column) for column in text]
    model.fit(x.astype(text), split.y_train, cat_features=categories or None)
    quantiles = np.sort(model.predict(split.x_test.astype(text)), axis=1)
    return quantiles.mean(axis=1), quantiles


# Each peer, the module to load before it is timed, and the most training rows that it is run on.
PEERS: dict[str, tuple[Callable[[Split], Forecast], str, float]] = {
    "stochtree": (stochtree, "stochtree", 5000),
    "forest": (forest, "quantile_forest", math.inf),
    "boosting": (boosting, "lightgbm", math.inf),
    "gp": (gp, "sklearn.gaussian_process", 1000),
    "linear": (linear, "sklearn.linear_model", math.inf),
    "realmlp": (realmlp, "pytabkit", 20_000),
    "chimera": (chimera, "chimeraboost", 50_000),
}
