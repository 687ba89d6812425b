"""The user's file is audited as it stands, on a thread that loaded it, in every process."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from privmatch import Workers, assert_private
from privmatch.audit import workers
from privmatch.audit.source import SourceCode
from privmatch.mechanism.errors import InputError

SEARCH = ["--epsilon", "1", "--search", "one", "--shape", "2", "--runs", "20000"]
NOISY = "def noisy(data, rng, size):\n    return data.sum() + rng.laplace(scale=SCALE, size=size)\n"
WITH_A_DATABASE = """
import sqlite3
import numpy as np

DATABASE = sqlite3.connect(":memory:")

def noisy(data, rng, size):
    (scale,) = DATABASE.execute("select 1").fetchone()
    return data.sum() + rng.laplace(scale=scale, size=size)

def leaky(data, rng, size):
    return noisy(10 * data, rng, size)

def lottery(values, supply, rng):
    (nothing,) = DATABASE.execute("select -1").fetchone()
    seats = np.append(np.repeat(np.arange(len(supply)), supply), [nothing] * len(values))
    return rng.permutation(seats[: max(len(values), supply.sum())])[: len(values)]
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)


@pytest.fixture(autouse=True)
def own_imports(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    for name in [name for name in sys.modules if name.startswith("tuning")]:
        del sys.modules[name]


@pytest.mark.parametrize(
    ("file", "head", "edited"),
    [
        ("tuning.py", "", "tuning.py"),
        ("mine.py", "from tuning import SCALE", "tuning.py"),
        ("mine.py", "from tuning.noise import SCALE", "tuning/noise.py"),
        ("tuning/api/mine.py", "from tuning.noise import SCALE", "tuning/noise.py"),
        ("tuning/api/mine.py", "from ..noise import SCALE", "tuning/noise.py"),
    ],
)
def test_the_edited_code_is_audited_and_not_an_installed_copy(tmp_path, file, head, edited):
    for folder, scale in [("installed", 1), ("edited", 0.1)]:
        files = {"tuning/__init__.py": "", "tuning/api/__init__.py": ""} if "/" in edited else {}
        files |= {edited: "", file: f"{head}\n{NOISY}"}
        files[edited] += f"SCALE = {scale}\n"
        write(tmp_path / folder, files)
    program = "from audit import cli, workers; workers.PATIENCE_SECONDS = 0; exit(cli.main())"
    command = [sys.executable, "-c", program, "privacy", f"edited/{file}:noisy", *SEARCH, "--json"]
    path = os.pathsep.join([str(tmp_path / "installed"), *sys.path])
    done = subprocess.run(
        [*command, "--jobs", "2"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
    )
    assert done.returncode == 1, done.stderr
    assert json.loads(done.stdout)["verdict"] == "fail"


def test_workers_that_imported_the_installed_copy_are_not_used_again(tmp_path, monkeypatch):
    write(tmp_path, {"installed/tuning.py": "SCALE = 1", "edited/tuning.py": "SCALE = 2"})
    write(tmp_path, {"edited/mine.py": "import tuning"})
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    sys.path.insert(0, str(tmp_path / "installed"))
    assert set(Workers(2).map(lambda _: __import__("tuning").SCALE, range(40))) == {1}
    code = SourceCode.read(f"{tmp_path}/edited/mine.py:tuning")
    assert set(Workers(2).map(lambda _: code.find().SCALE, range(40))) == {2}


@pytest.mark.parametrize("imported", ["tuning", "tuning_steps"])
def test_a_module_already_loaded_from_another_folder_is_refused(tmp_path, imported):
    for folder, module in [("old", "tuning"), ("new", imported)]:
        files = {"tuning.py": "SCALE = 1", "tuning_steps.py": "from tuning import SCALE"}
        write(tmp_path / folder, files | {"mine.py": f"from {module} import SCALE\n{NOISY}"})
    SourceCode.read(f"{tmp_path}/old/mine.py:noisy")
    with pytest.raises(InputError, match=r"already loaded from .*old.tuning\.py"):
        SourceCode.read(f"{tmp_path}/new/mine.py:noisy")


@pytest.fixture
def database(tmp_path, monkeypatch):
    """Patience for one task, so that this process and its workers both run the function."""
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 1e-9)
    write(tmp_path, {"stored.py": WITH_A_DATABASE})
    return tmp_path / "stored.py"


@pytest.mark.parametrize(
    "command",
    [
        ["privacy", "{}:noisy", *SEARCH],
        ["audit", "uniform:20x2", "--mechanism", "{}:lottery", "--runs", "2000", "--trials", "4"],
    ],
)
def test_a_function_with_a_database_passes_on_any_workers(privmatch, database, command):
    arguments = [each.format(database) for each in command]
    one, two = (privmatch(*arguments, "--json", "--jobs", jobs) for jobs in (1, 2))
    assert (one.status, two.status) == (0, 0)
    alone, shared = (
        [(c["id"], c["verdict"], c["measured"]) for c in json.loads(each.out)["checks"]]
        for each in (one, two)
    )
    assert alone == shared
    assert {verdict for name, verdict, _ in alone if "privacy" in name} == {"pass"}


def test_its_witness_replays_with_the_same_counts(privmatch, database, tmp_path):
    options = ["--json", "--jobs", 2]
    found = privmatch("privacy", f"{database}:leaky", *SEARCH, *options, "--out", tmp_path)
    replayed = privmatch("witness", tmp_path / "witnesses" / "privacy.json", *options)
    (first,), (second,) = (json.loads(each.out)["checks"] for each in (found, replayed))
    assert first["measured"]["counts"] == second["measured"]["counts"]
    assert first["verdict"] == "fail"
    assert "ProgrammingError" not in first["summary"]


def test_an_assertion_takes_a_function_that_cannot_leave_this_process(database):
    names = {}
    exec(WITH_A_DATABASE, names)
    options = {"epsilon": 1, "search": "one", "shape": 2, "runs": 20_000}
    on_two = assert_private(names["noisy"], workers=Workers(2), **options)
    assert on_two == assert_private(names["noisy"], **options)


def test_each_thread_of_a_cluster_s_worker_loads_the_file_for_itself(database):
    code = SourceCode.read(f"{database}:DATABASE.execute")
    with ThreadPoolExecutor(1) as thread:
        assert thread.submit(lambda: code.load()("select 7").fetchone()).result() == (7,)
