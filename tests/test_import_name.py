"""`privmatch` is the import name, the released names still work, and a project may reuse them."""

import json
import subprocess
import sys
from importlib import import_module, metadata

import pytest

import privmatch

RELEASED = {
    "mechanism": "Market BundleMarket read_market generate_market Parameters allocate PMatch "
    "PMatchMultiplicative PAlloc Posted InputError Valuation unit_demand additive best_of "
    "symmetric_concave assignment matroid_rank value_table find_violation",
    "lp": "optimum SolverError",
    "audit": "run_audit Selection Workers Finding Verdict audit_privacy replay_privacy "
    "assert_private assert_jointly_private",
}
PROJECT = {
    "audit.py": "EPSILON = 1",
    "lp/solver.py": "def order(n, rng):\n    return rng.permutation(n)",
    "mechanism.py": """
import numpy as np
from audit import EPSILON
from lp.solver import order
from privmatch import Posted

def lottery(values, supply, rng):
    print("dealing")
    seats = np.append(np.repeat(np.arange(len(supply)), supply), [-1] * len(values))
    return seats[order(max(len(values), supply.sum()), rng)[: len(values)]]

class Mine(Posted):
    name = "mine"
""",
    "entry.py": "from mechanism import Mine, lottery\nclass Local(Mine):\n    name = 'local'",
    "test_it.py": """
import privmatch
import privmatch.audit.workers
from mechanism import lottery

def test_it(monkeypatch):
    monkeypatch.setattr(privmatch.audit.workers, "PATIENCE_SECONDS", 0)
    market = privmatch.generate_market("uniform", 20, 2)
    workers = privmatch.Workers(2)
    privmatch.assert_audit_passes(market, lottery, epsilon=1, runs=1000, workers=workers)
""",
}
IMPATIENT = (
    "import sys, privmatch.audit.workers as w, privmatch.audit.cli as c; "
    "w.PATIENCE_SECONDS = 0; sys.exit(c.main())"
)


def python(*arguments, cwd):
    done = subprocess.run([sys.executable, *arguments], cwd=cwd, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr[-2000:]
    return done.stdout


@pytest.mark.parametrize("package", RELEASED)
def test_the_released_names_are_the_same_objects(package):
    alias, names = import_module(package), RELEASED[package].split()
    assert sorted(alias.__all__) == sorted(names)
    assert all(getattr(alias, name) is getattr(privmatch, name) for name in names)


def test_a_module_below_an_alias_is_not_loaded_twice():
    assert import_module("mechanism.posted.posted").Posted is privmatch.Posted
    with pytest.raises(ModuleNotFoundError):
        import_module("mechanism.missing")


@pytest.mark.parametrize("module", ["privmatch", "audit"])
def test_the_version(module, tmp_path):
    printed = python("-m", module, "--version", cwd=tmp_path)
    assert printed == f"privmatch {metadata.version('privmatch')}\n"


@pytest.fixture
def project(tmp_path):
    for name, text in PROJECT.items():
        (tmp_path / "project" / name).parent.mkdir(exist_ok=True)
        (tmp_path / "project" / name).write_text(text)
    return tmp_path / "project"


@pytest.mark.parametrize("inside", [True, False])
def test_the_command_and_its_workers_run_in_a_project_with_those_names(project, inside):
    file = "entry.py" if inside else "project/entry.py"
    options = f"--mechanism {file}:lottery --mechanism {file}:Local --trials 2 --runs 1000 --jobs 2"
    checks = ["--check", "feasibility", "--check", "privacy"][: 4 if inside else 2]
    arguments = ["audit", "uniform:400x2", *options.split(), *checks, "--json"]
    report = json.loads(
        python("-c", IMPATIENT, *arguments, cwd=project if inside else project.parent)
    )
    feasible = [
        (c["mechanism"], c["verdict"]) for c in report["checks"] if c["id"] == "feasibility"
    ]
    assert feasible == [("lottery", "pass"), ("local", "pass")]


def test_pytest_and_its_workers_run_in_a_project_with_those_names(project):
    assert "1 passed" in python("-m", "pytest", "-q", "test_it.py", cwd=project)
