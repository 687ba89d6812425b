"""Workers that die, tasks that cannot reach them, and Ctrl-C."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress

import pytest

from privmatch import Posted, Selection, generate_market, run_audit
from privmatch.audit import processes, workers
from privmatch.audit.workers import Workers

SEARCH = ["--epsilon", "1", "--search", "one", "--shape", "2", "--runs", "20000", "--jobs", "2"]
IMPATIENT = (
    "from audit import cli, workers; from audit.privacy import progress; "
    "workers.PATIENCE_SECONDS, progress.PAUSES = 0, [3600]; exit(cli.main())"
)
posix = pytest.mark.skipif(os.name != "posix", reason="it signals a group of processes")


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)


def until(condition):
    """The limit only keeps a broken build from hanging."""
    for _ in range(6000):
        if condition():
            return True
        time.sleep(0.01)
    return False


@pytest.mark.skipif(not processes._STARTS_WITHOUT_FORK, reason="workers start after that task")
def test_a_long_first_task_stays_on_this_thread_while_workers_start(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.01)
    flag, caller = tmp_path / "flag", (os.getpid(), threading.get_ident())

    def task(number):
        if number:
            return flag.touch()
        return until(flag.exists) and (os.getpid(), threading.get_ident())

    assert list(Workers(2).map(task, range(2))) == [caller, None]


def test_the_tasks_of_a_killed_worker_are_run_again(tmp_path):
    def task(number):
        if number in (3, 70) and not (tmp_path / str(number)).exists():
            (tmp_path / str(number)).touch()
            os._exit(1)
        return number

    assert list(Workers(2).map(task, range(100))) == list(range(100))
    assert len(list(tmp_path.iterdir())) == 2


def test_a_task_that_always_kills_its_worker_is_lost_alone():
    results = Workers(2).map(
        lambda number: os._exit(1) if number == 1 else number,
        range(8),
        if_lost=lambda number, error: type(error).__name__,
    )
    assert list(results) == [0, "WorkerLostError", *range(2, 8)]


def test_a_function_that_kills_every_worker_still_gets_a_report(privmatch, tmp_path):
    (tmp_path / "fatal.py").write_text(
        "import os\n"
        "def noisy(data, rng, size):\n"
        f"    return rng.laplace(size=size) if os.getpid() == {os.getpid()} else os._exit(1)\n"
    )
    done = privmatch("privacy", f"{tmp_path}/fatal.py:noisy", *SEARCH, "--json", "--out", tmp_path)
    (check,) = json.loads((tmp_path / "report.json").read_text())["checks"]
    assert (done.status, check["verdict"], done.err) == (3, "error", "")
    done = privmatch("privacy", f"{tmp_path}/fatal.py:noisy", *SEARCH)
    assert (done.status, done.err) == (3, "")


def test_a_check_that_kills_every_worker_costs_that_check_alone():
    class Fatal(Posted):
        def run(self, *given, home=os.getpid()):  # noqa: B008
            return super().run(*given) if os.getpid() == home else os._exit(1)

    selection = Selection(checks=["privacy-exact", "noise", "lower-bound"])
    market = generate_market("uniform", 9, 2)
    report = run_audit(market, [Fatal()], selection=selection, workers=Workers(2))
    assert [each.verdict for each in report.findings] == ["error", "error", "pass"]


class OneWay:
    def __reduce__(self):
        return int, ("not a number",)


@pytest.mark.parametrize("stuck", [threading.Lock(), OneWay()], ids=["leave", "arrive"])
def test_what_cannot_travel_is_run_here(stuck):
    results = Workers(2).map(lambda _: os.getpid(), [0, stuck, 2])
    assert [process == os.getpid() for process in results] == [False, True, False]


def test_a_result_that_cannot_travel_is_made_here():
    locks = Workers(2).map(lambda _: threading.Lock(), range(2))
    assert [lock.locked() for lock in locks] == [False, False]


@pytest.fixture
def running(tmp_path):
    """Start an audit that never ends, in a group of processes of its own."""
    started = []
    wait = "Path(__file__).with_name('waiting').touch(); time.sleep(600)"

    def start(moment):
        (tmp_path / "slow.py").write_text(
            "import multiprocessing, time\nfrom pathlib import Path\n"
            "def noisy(data, rng, size):\n"
            f"    if multiprocessing.current_process().name != 'MainProcess': {wait}\n"
            "    return rng.laplace(size=size)\n"
        )
        if moment == "starting":
            (tmp_path / "sitecustomize.py").write_text(
                "import sys, time\nfrom pathlib import Path\n"
                f"if '--process-name' in sys.orig_argv: {wait}\n"
            )
        process = subprocess.Popen(
            [sys.executable, "-c", IMPATIENT, "privacy", f"{tmp_path}/slow.py:noisy", *SEARCH],
            env=os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])},
            stderr=subprocess.PIPE,
            start_new_session=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        started.append(process)
        assert until((tmp_path / "waiting").exists)
        return process

    yield start
    for process in started:
        if not process.stderr.closed:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


@posix
@pytest.mark.parametrize("moment", ["starting", "working"])
def test_ctrl_c_ends_every_process_in_silence(running, moment):
    process = running(moment)
    os.killpg(process.pid, signal.SIGINT)
    _, printed = process.communicate(timeout=60)  # The pipe closes when all who share it have gone.
    assert (process.returncode, printed) == (130, b"")


@posix
def test_workers_do_not_outlive_a_killed_command(running):
    process = running("working")
    process.kill()
    process.communicate(timeout=60)
    assert process.returncode == -signal.SIGKILL


@pytest.mark.parametrize(
    "swallow",
    [
        "type('Finalised', (), {'__del__': lambda self: signal.raise_signal(signal.SIGINT)})()",
        "try: signal.raise_signal(signal.SIGINT)\nexcept KeyboardInterrupt: raise SystemError",
    ],
    ids=["ignored", "renamed"],
)
def test_ctrl_c_ends_the_command_even_if_a_library_swallows_it(privmatch, tmp_path, swallow):
    (tmp_path / "deaf.py").write_text(f"import signal, time\n{swallow}\ntime.sleep(20)\n")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        done = privmatch("privacy", f"{tmp_path}/deaf.py:noisy", *SEARCH)
    finally:
        signal.signal(signal.SIGINT, before)
    assert (done.status, done.err) == (130, "")
