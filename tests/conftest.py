import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

DATA = Path(os.environ.get("ADDIVORTES_DATA", Path(__file__).parents[2] / "shared" / "data"))


class Seeds:
    """Stands between NumPy's generators and every whole-number seed of this process."""

    shift = 0

    @classmethod
    def shifted(cls, seed):
        if isinstance(seed, list | tuple):
            return [cls.shifted(part) for part in seed]
        if not isinstance(seed, int | np.integer):
            return seed
        # Seeds stay distinct and within 32 bits, and no shift borrows the small seeds of another.
        return int(seed) ^ (cls.shift * 0x9E3779B1 % 2**32)

    @classmethod
    def stand_in_for(cls, real):
        """Return a class that makes real objects, from shifted seeds, and owns them all."""

        class Shifting(type):
            def __call__(self, seed=None, **options):
                if self is stand_in:
                    return real(cls.shifted(seed), **options)
                return super().__call__(cls.shifted(seed), **options)

            def __instancecheck__(self, value):
                return type.__instancecheck__(real if self is stand_in else self, value)

        stand_in = Shifting(real.__name__, (real,), {})
        return stand_in

    @classmethod
    def intercept(cls, patch):
        default_rng = np.random.default_rng
        patch.setattr(np.random, "default_rng", lambda seed=None: default_rng(cls.shifted(seed)))
        for name in ("SeedSequence", "RandomState", "SFC64", "PCG64"):
            patch.setattr(np.random, name, cls.stand_in_for(getattr(np.random, name)))


def pytest_addoption(parser):
    parser.addoption(
        "--seed-shift",
        type=int,
        default=0,
        metavar="N",
        help="give every test other data and other draws: a different set for each N",
    )


def pytest_configure(config):
    # Before collection, which is when some modules make their data.
    Seeds.shift = config.getoption("seed_shift")
    if Seeds.shift:
        patch = pytest.MonkeyPatch()
        config.add_cleanup(patch.undo)
        Seeds.intercept(patch)


def pytest_report_header(config):
    return f"seed shift: {config.getoption('seed_shift')}"


def pytest_collection_modifyitems(items):
    for item in items if Seeds.shift else ():
        if getattr(item.function, "is_hypothesis_test", False):
            pytest.importorskip("hypothesis").seed(Seeds.shift)(item.function)


@pytest.fixture(autouse=True)
def _fixed_seeds(request):
    """Obey the marker. Fixtures of a wider scope are set up before this, and stay shifted."""
    with pytest.MonkeyPatch.context() as patch:
        if request.node.get_closest_marker("fixed_seeds"):
            patch.setattr(Seeds, "shift", 0)
        yield


def data_file(name):
    path = DATA / name
    if not path.exists():
        pytest.skip(f"{name} is not distributed; set ADDIVORTES_DATA to the folder that holds it")
    return path


@pytest.fixture(scope="session")
def cars_path():
    return data_file("cars.csv")


@pytest.fixture(scope="session")
def cars(cars_path):
    """The paper's used cars: `price` and six covariates."""
    return pd.read_csv(cars_path, dtype={"trim": str, "displacement": str})


@pytest.fixture(scope="session")
def cars_splits():
    """One boolean column per split, true on its test rows."""
    return pd.read_csv(Path(__file__).parents[1] / "benchmarks" / "cars_splits.csv").astype(bool)
