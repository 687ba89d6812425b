import os
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _as_in_a_log(monkeypatch):
    """Output wraps to COLUMNS, which readline exports to pytest's workers."""
    monkeypatch.delenv("COLUMNS", raising=False)


@pytest.fixture(scope="session")
def real_data():
    """The folder of real markets, which are not part of this repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PRIVMATCH_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no real markets here; set PRIVMATCH_DATA to their folder")
    return folder


@pytest.fixture
def privmatch(monkeypatch, capfd):
    """Run a command line in this process."""
    from privmatch.audit.cli import main

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["privmatch", *map(str, arguments)])
        capfd.readouterr()
        status = main()
        out, err = capfd.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return run


@pytest.fixture(autouse=True)
def no_lines_of_progress(monkeypatch):
    """Whether one is due depends on the machine's speed, and tests read standard error."""
    monkeypatch.setattr("privmatch.audit.privacy.progress.PAUSES", (3600,))
