"""The public names: their signatures, their documentation, and what importing them loads."""

import ast
import doctest
import graphlib
import inspect
import pickle
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import sklearn

import addivortes as av

PACKAGE = (
    "y, x=None, m=200, totalMCMCIter=1200, mcmcBurnIn=200, nu=6, q=0.85, k=3, sd=0.8, Omega=None, "
    "LambdaRate=5, InitialSigma='Linear', thinning=1, metric='E', members=None, catScaling=1, "
    "cat_onehot=True, showProgress=None, *, m_var=0, seed=None, chains=1, cores=None, "
    "acceptance='exact', variance_columns=None, weights=None, missing='error', soft=False, "
    "sparse=False"
)
SCRIPT = (
    "y, x, m=200, m_var=40, max_iter=1200, burn_in=200, nu=6, q=0.85, k=3, sd=0.8, Omega=3, "
    "lambda_rate=25, YTest=None, XTest=None, IntialSigma='Linear', thinning=1, plot_qq=True, *, "
    "seed=None, acceptance='script'"
)


def python(code, folder):
    return subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)


@pytest.mark.parametrize(
    ("name", "promised"),
    [
        ("AddiVortes", PACKAGE),
        ("HAddiVortes", PACKAGE.replace("m_var=0", "m_var=40")),
        ("AddiVortes_Algorithm", SCRIPT),
        (
            "Homo_AddiVortes_Algorithm",
            SCRIPT.replace("m_var=40, ", "").replace("plot_qq=True, ", ""),
        ),
    ],
)
def test_signatures_keep_r_names_order_and_defaults(name, promised):
    parameters = inspect.signature(getattr(av, name)).parameters.values()
    bare = inspect.Signature([p.replace(annotation=p.empty) for p in parameters])
    assert str(bare).startswith(f"({promised}, ")


@pytest.mark.parametrize(
    "change",
    [
        {"m": 21},
        {"m_var": 5},
        {"totalMCMCIter": 101},
        {"mcmcBurnIn": 41},
        {"nu": 3},
        {"q": 0.5},
        {"k": 1},
        {"sd": 0.3},
        {"Omega": 1},
        {"LambdaRate": 2},
        {"InitialSigma": "Naive"},
        {"thinning": 2},
        {"metric": ["S", "E"]},
        {"catScaling": 0.3},
        {"cat_onehot": False},
        {"cat.onehot": False},
        {"acceptance": "script"},
        {"soft": 0.5},
        {"sparse": True},
        {"rank_share": 1},
    ],
    ids=str,
)
def test_each_argument_reaches_the_sampler(train, tiny, change):
    x = pd.DataFrame({"a": train.x[:, 3], "group": list("uvwx") * 50})
    default, changed = (av.AddiVortes(train.y, x, **tiny | more) for more in ({}, change))
    assert changed.inSampleRmse != default.inSampleRmse


def test_both_spellings_of_cat_onehot_at_once_are_refused(train):
    with pytest.raises(TypeError, match="one argument"):
        av.AddiVortes(train.y, train.x, cat_onehot=True, **{"cat.onehot": False})


def test_the_functions_are_the_methods(fit, train, capsys):
    request = (train.x, "quantile", (0.1, 0.9), "prediction")
    result = av.predict(fit, *request, showProgress=True, parallel=False)
    np.testing.assert_array_equal(result, fit.predict(*request))
    assert "200/200" in capsys.readouterr().err
    assert str(av.summary(fit)) == str(fit.summary())
    for function, more in [
        (av.predict, [0]),
        (av.summary, []),
        (av.plot, [0, 0]),
        (av.traceplots, []),
    ]:
        with pytest.raises(TypeError, match="must be an AddiVortesFit, not dict"):
            function({"fit": fit}, *more)


def documented(name):
    """The public object, and the public members that this package gives it."""
    public = getattr(av, name)
    yield name, public
    for cls in public.__mro__ if inspect.isclass(public) else ():
        if cls.__module__.startswith("addivortes"):
            for key, member in vars(cls).items():
                home = getattr(getattr(member, "fget", member), "__module__", "")
                if not key.startswith("_") and home.startswith("addivortes"):
                    yield f"{name}.{key}", member


# Types that are only returned. Their examples are in the functions that return them.
RESULTS = {"CrossValidation", "Draws", "Effect", "Explanation", "Simulation", "Summary"}
# A fit's methods under R's names for them.
METHODS = {"plot", "predict", "summary", "traceplots"}


@pytest.mark.parametrize("name", av.__all__)
def test_every_public_name_has_a_docstring_with_an_example_that_runs(name):
    """A class's example serves its members too."""
    assert name in RESULTS | METHODS or ">>> " in getattr(av, name).__doc__
    assert [label for label, item in documented(name) if "." not in (item.__doc__ or "")] == []
    assert [label for label, item in documented(name) if failures(item, label)] == []


def failures(item, label):
    example = doctest.DocTestParser().get_doctest(item.__doc__, {}, label, None, 0)
    return doctest.DocTestRunner().run(example).failed


def test_the_example_of_the_package_runs_and_a_wrong_one_would_not():
    assert not failures(av, "addivortes")
    assert failures(SimpleNamespace(__doc__=">>> 1\n2"), "wrong")


@pytest.mark.parametrize("name", av.__all__)
def test_pickles_use_the_public_name(name):
    assert pickle.dumps(getattr(av, name), 0).startswith(f"caddivortes\n{name}\n".encode())


def test_pickled_results_name_no_private_module(fit, train, tiny):
    estimator = av.AddiVortesRegressor(mean_members=4, sweeps=20).fit(train.x, train.y)
    search = av.cv_AddiVortes(train.y, train.x, {"k": 3}, 2, **tiny)
    with sklearn.config_context(enable_metadata_routing=True):
        scorer = av.neg_crps_scorer.set_score_request(sample_weight=False)
    results = [fit.summary(), fit.draws(train.x), fit.distribution(train.x), train, scorer]
    assert b"addivortes._" not in pickle.dumps([fit, estimator, search, *results])


LAYERS = (
    "_messages _checks _public _core _data _runtime _sampling _families _plan _record _storage "
    "_analysis _lead _training _plots _fit _interfaces __main__"
)


def test_imports_point_down():
    root, order, upward = Path(av.__path__[0]), LAYERS.split(), []
    for path in root.rglob("*.py"):
        layer = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if layer != "__init__" and isinstance(node, ast.ImportFrom):
                names = [*(node.module or "").split("."), *(each.name for each in node.names)]
                above = set(names) & set(order[order.index(layer) + 1 :])
                upward += [(path.name, name) for name in above]
    assert upward == []


def test_no_modules_import_each_other():
    """Imports within a function count, and so do those that only a type checker makes."""
    root = Path(av.__path__[0])
    paths = {}
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        paths[".".join(parts).removesuffix(".__init__")] = path
    imports = graphlib.TopologicalSorter()
    for module, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text())):
            for name in node.names if isinstance(node, ast.Import | ast.ImportFrom) else ():
                source = getattr(node, "module", name.name)
                inner = f"{source}.{name.name}"
                imports.add(module, inner if inner in paths else source)
    order = list(imports.static_order())  # a circle raises CycleError, which names it
    assert order.index("addivortes._plan") < order.index("addivortes._training")


def test_type_checkers_see_every_public_name():
    tree = ast.parse(Path(av.__file__).with_suffix(".pyi").read_text())
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)]
    seen = {a.name for node in imports if node.module.startswith("addivortes.") for a in node.names}
    assert seen == set(av.__all__)
    assert dict(inspect.getmembers(av)).keys() == {*av.__all__, "__version__"}
    assert not hasattr(av, "AddiVorts")


def test_heavy_libraries_load_on_first_use(tmp_path):
    code = """
import sys
from addivortes import AddiVortes, AddiVortes_Algorithm, AddiVortesFit, load
heavy = {"matplotlib", "sklearn", "scipy", "joblib", "tqdm", "arviz", "dask"}
print(sorted(heavy & set(sys.modules)))
from addivortes import AddiVortesRegressor
print("sklearn" in sys.modules)
"""
    result = python(code, tmp_path)
    assert result.stdout.splitlines() == ["[]", "True"], result.stderr
