"""Replay every tool and model of diffprivlib at its own claim, and sample whatever does not pass.

Each is called as its documentation shows, with every bound given, at ε = 1. Run
`python -m benchmarks.diffprivlib_table`, with names after it to audit only those.
"""

import sys
import warnings
from collections.abc import Callable
from typing import Any

import diffprivlib
import numpy as np
from diffprivlib import models, tools

from privmatch import audit_privacy
from privmatch.audit.findings import Finding, Verdict

UNIT = {"min": 0, "max": 1}
BOUNDS = (0, 1)
NUMBERS: dict[str, Any] = {"bounds": BOUNDS}
POINTS: dict[str, Any] = {"columns": {"x": UNIT, "y": UNIT}}
LABELLED: dict[str, Any] = {"columns": {"x": UNIT, "label": [0, 1]}}
SQUARE = [BOUNDS, BOUNDS]

Function = Callable[[Any, np.random.Generator], Any]


def tool(name: str, *arguments: Any, **options: Any) -> Function:
    def run(data: Any, rng: np.random.Generator) -> Any:
        given = [data] if name != "histogram2d" else [data["x"], data["y"]]
        given = [np.asarray(each) for each in given]
        return getattr(tools, name)(*given, *arguments, epsilon=1, **options, **fresh(rng))

    return run


def model(name: str, published: str, target: str | None = None, **options: Any) -> Function:
    def run(data: Any, rng: np.random.Generator) -> Any:
        fitted = getattr(models, name)(epsilon=1, **options, **fresh(rng))
        features = data.drop(columns=[target] if target else []).to_numpy()
        fitted.fit(features, data[target].to_numpy() if target else None)
        if published == "predictions":
            return fitted.predict(np.linspace(0, 1, 9)[:, None])
        return {each: getattr(fitted, each) for each in published.split()}

    return run


def fresh(rng: np.random.Generator) -> dict[str, Any]:
    """Sampling needs both: a seed from `rng`, and an accountant that does not fill up."""
    state = np.random.RandomState(rng.bit_generator)
    return {"random_state": state, "accountant": diffprivlib.BudgetAccountant()}


TREE = {"bounds": BOUNDS, "classes": [0, 1], "max_depth": 2}
SUBJECTS: dict[str, tuple[Function, dict[str, Any]]] = {
    "count_nonzero": (tool("count_nonzero"), NUMBERS),
    **{name: (tool(name, bounds=BOUNDS), NUMBERS) for name in ("sum", "mean", "var", "std")},
    **{
        name: (tool(name, bounds=BOUNDS), NUMBERS | {"dirty": True})
        for name in ("nansum", "nanmean", "nanvar", "nanstd")
    },
    "quantile": (tool("quantile", 0.25, bounds=BOUNDS), NUMBERS),
    "percentile": (tool("percentile", 90, bounds=BOUNDS), NUMBERS),
    "median": (tool("median", bounds=BOUNDS), NUMBERS),
    "histogram": (tool("histogram", bins=3, range=BOUNDS), NUMBERS),
    "histogram2d": (tool("histogram2d", bins=2, range=SQUARE), POINTS),
    "histogramdd": (tool("histogramdd", bins=2, range=SQUARE), POINTS),
    "StandardScaler": (model("StandardScaler", "mean_ var_", bounds=BOUNDS), POINTS),
    "LinearRegression": (
        model("LinearRegression", "coef_ intercept_", "y", bounds_X=BOUNDS, bounds_y=BOUNDS),
        POINTS,
    ),
    "LogisticRegression": (
        model("LogisticRegression", "coef_ intercept_", "label", data_norm=1),
        LABELLED,
    ),
    "GaussianNB": (
        model("GaussianNB", "class_count_ theta_ var_", "label", bounds=BOUNDS),
        LABELLED,
    ),
    "KMeans": (model("KMeans", "cluster_centers_", n_clusters=2, bounds=BOUNDS), POINTS),
    "PCA": (
        model("PCA", "mean_ components_ singular_values_", bounds=BOUNDS, data_norm=1.5),
        POINTS,
    ),
    "DecisionTreeClassifier": (
        model("DecisionTreeClassifier", "predictions", "label", **TREE),
        LABELLED,
    ),
    "RandomForestClassifier": (
        model("RandomForestClassifier", "predictions", "label", n_estimators=2, **TREE),
        LABELLED,
    ),
}


def replayed(name: str, search: str) -> Finding:
    function, domain = SUBJECTS[name]
    return audit_privacy(function, epsilon=1, search=search, exact=True, runs=4_000, **domain)


def sampled(name: str, search: str, found: Finding) -> Finding:
    """On the pair that the replay found, and if that shows no leak, on data sets of one record."""
    function, domain = SUBJECTS[name]
    options = {"epsilon": 1, "stop_early": True, **domain}
    check = audit_privacy(function, pair=found.measured["pair"], runs=20_000, **options)
    if check.verdict == Verdict.FAIL or found.verdict != Verdict.FAIL:
        return check
    return audit_privacy(function, search=search, shape=1, runs=100_000, **options)


def main(names: list[str]) -> None:
    listed = {x for module in (tools, models) for x in dir(module) if callable(getattr(module, x))}
    assert listed == set(SUBJECTS), listed ^ set(SUBJECTS)
    warnings.simplefilter("ignore")
    print(f"diffprivlib {diffprivlib.__version__}")
    for name in names or SUBJECTS:
        for search in ("replace", "add-remove"):
            found = replayed(name, search)
            print(f"\n{name}, {search}: {found.verdict}, ε = {found.measured['epsilon_witnessed']}")
            if found.verdict != Verdict.PASS:
                print(f"  {found.summary}\n  {found.measured['pair_shown']}")
                check = sampled(name, search, found)
                print(f"  Sampling: {check.verdict}. {check.summary}", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
