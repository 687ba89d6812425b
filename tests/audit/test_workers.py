import io
import itertools
import os
import socket
import sys
import threading
import time

import pytest

from privmatch.audit import processes, workers
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError


def test_a_tiny_job_starts_no_process(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 600)
    assert set(Workers(2).map(lambda _: os.getpid(), range(5))) == {os.getpid()}


def test_a_longer_job_moves_to_other_processes_in_order(monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 1e-9)
    results = list(Workers(2).map(lambda task: (task, os.getpid()), range(150)))
    assert [task for task, _ in results] == list(range(150))
    assert os.getpid() not in {process for _, process in results[1:]}


@pytest.mark.parametrize("jobs", [1, 2])
def test_only_a_few_tasks_are_taken_ahead(monkeypatch, jobs):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    tasks = itertools.count()
    assert list(itertools.islice(Workers(jobs).map(abs, tasks), 128)) == list(range(128))
    assert next(tasks) <= 256


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_task_s_exception_reaches_the_caller(jobs):
    with pytest.raises(ZeroDivisionError):
        list(Workers(jobs).map(lambda task: 1 / task, [1, 0]))


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_is_shown_on_a_terminal_only(monkeypatch, capsys, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setenv("TERM", "xterm")
    assert list(Workers().map(abs, [-1, -2], label="[Trials]")) == [1, 2]
    assert ("[Trials]" in stream.getvalue()) == terminal
    assert capsys.readouterr().out == ""


def test_a_missing_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"dask\[distributed\]"):
        list(Workers(scheduler="tcp://127.0.0.1:0").map(abs, [1]))


def test_a_scheduler_that_does_not_answer_is_named(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(InputError, match="no Dask scheduler answers"):
            list(Workers(scheduler=address).map(abs, [1]))


@pytest.mark.parametrize("without_fork", [True, False])
def test_nothing_forks_while_a_task_runs_here(monkeypatch, without_fork):
    started, fork_here = [], threading.Event()
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0.01)
    monkeypatch.setattr(processes, "_STARTS_WITHOUT_FORK", without_fork)
    start = processes._start
    monkeypatch.setattr(
        processes, "_start", lambda jobs: started.append(threading.current_thread()) or start(jobs)
    )
    os.register_at_fork(before=fork_here.set)
    processes.POOL.stop()
    assert list(Workers(2).map(time.sleep, [0.5, 0, 0])) == [None] * 3
    assert (started[0] is not threading.current_thread()) == without_fork
    assert not fork_here.is_set()
