"""The same findings wherever the runs take place."""

import pytest

from privmatch.audit import workers
from privmatch.audit.privacy.auditor import audit_privacy
from privmatch.audit.source import SourceCode
from privmatch.audit.workers import Workers
from privmatch.mechanism.errors import InputError

MECHANISM = """
import os
from pathlib import Path

def noisy(data, rng, size):
    if size > 300:
        try:
            Path({order!r}).unlink()
        except FileNotFoundError:
            pass
        else:
            os._exit(1)
    return data + rng.laplace(scale=2, size=(size, 3))
"""


@pytest.fixture
def order(tmp_path):
    """While this file exists, the next worker to draw a large batch removes it and dies."""
    return tmp_path / "order"


@pytest.fixture
def audit(tmp_path, order):
    file = tmp_path / "mine.py"
    file.write_text(MECHANISM.format(order=str(order)))
    function = SourceCode.read(f"{file}:noisy")
    file.unlink()
    options = {"epsilon": 1, "search": "all", "shape": 3, "runs": 40_000}
    return lambda workers: audit_privacy(function, workers=workers, **options)


def test_one_worker_and_two(audit, monkeypatch):
    monkeypatch.setattr(workers, "PATIENCE_SECONDS", 0)
    assert audit(Workers(2)) == audit(Workers(1))


def test_a_cluster_that_loses_a_worker(audit, order, monkeypatch):
    distributed = pytest.importorskip("distributed")
    expected = audit(Workers(1))
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_port": 0}
    loopback["scheduler_kwargs"] = {"dashboard_address": "127.0.0.1:0", "dashboard": False}
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **loopback) as cluster:
        on_cluster = Workers(scheduler=cluster.scheduler_address)
        with monkeypatch.context() as impatient:
            impatient.setattr(workers, "CONNECT_SECONDS", 2)
            with pytest.raises(InputError, match="no workers"):
                audit(on_cluster)
        cluster.scale(2)
        cluster.wait_for_workers(2)
        order.touch()
        assert audit(on_cluster) == expected
        assert not order.exists()
