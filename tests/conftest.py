import os
from pathlib import Path

import pandas as pd
import pytest

os.environ.setdefault("MPLBACKEND", "Agg")

DATA = Path(os.environ.get("ADDIVORTES_DATA", Path(__file__).parents[2] / "shared" / "data"))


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
