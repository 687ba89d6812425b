"""The `release` check passes the path that ships, and fails each kind of fault in it."""

import importlib
import inspect
import pkgutil
import random
import re
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import count

import numpy as np
import pytest

from privmatch import mechanism as package
from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS
from privmatch.audit.cli import app, match
from privmatch.audit.cli.options import MechanismOptions
from privmatch.audit.release import scenes, watch
from privmatch.audit.release.check import check_release
from privmatch.audit.release.watch import Watch
from privmatch.audit.selection import USUAL_CHECKS
from privmatch.mechanism import noise
from privmatch.mechanism.files import npy
from privmatch.mechanism.files.answers import AnswerRule
from privmatch.mechanism.files.tables import long
from privmatch.mechanism.interface import Coins
from privmatch.mechanism.markets.market import NO_GOOD, Market
from privmatch.mechanism.noise import SecureNoise, SeededNoise
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted import defaults
from privmatch.mechanism.release import allocation_file, billboard_file, run

POSTED = MECHANISMS["posted"]


def release(mechanism=POSTED):
    return check_release(mechanism, 1000, Parameters(), seed=0)


def rewritten(module, name, old, new):
    """The function `name`, with one edit to its source."""

    def plant(monkeypatch):
        source = inspect.getsource(getattr(module, name))
        assert old in source
        scope = dict(vars(module))
        exec(source.replace(old, new), scope)
        monkeypatch.setattr(module, name, scope[name])

    return plant


def in_allocate(old, new):
    return rewritten(run, "allocate", old, new)


def wrapped(owner, name, change):
    """`change` gets the real function, and then its arguments."""

    def plant(monkeypatch):
        real = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *given, **named: change(real, *given, **named))

    return plant


def sampler(change):
    return wrapped(SecureNoise, "draw", change)


def kept(real, source, stream, scale, shape, store={}):  # noqa: B006
    key = id(source), scale, shape
    return store.setdefault(key, (source, real(source, stream, scale, shape)))[1].copy()


def repaired(real, market, *given, **named):
    done = real(market, *given, **named)
    for good, supply in enumerate(market.supply):
        done.allocation[np.flatnonzero(done.allocation[:, 0] == good)[supply:]] = NO_GOOD
    return done


def retried(real, market, *given, **named):
    while True:
        done = real(market, *given, **named)
        if (done.allocation == len(market.supply) - 1).sum() <= market.supply[-1]:
            return done


def with_top_value(real, market, *given, **named):
    with_top_value.seen = market.rows.max()
    return real(market, *given, **named)


def publishes_top_value(monkeypatch):
    wrapped(run, "allocate", with_top_value)(monkeypatch)
    extra = lambda real, stored: real(stored)[:-2] + b',"top":%f}' % with_top_value.seen  # noqa: E731
    wrapped(billboard_file, "billboard_json", extra)(monkeypatch)


def rescaled(real, market, *given, **named):
    return real(replace(market, rows=market.rows / market.rows.max()), *given, **named)


def by_maximum_on_0_to_1(real, raw, scale, *given):
    return real(raw / np.nanmax(raw) if scale == (0, 1) else raw, scale, *given)


def table_by_maximum(real, rule, raw, *given):
    chosen = raw.ndim == 2 and rule.scale == (0, 1)
    return real(rule, raw / np.nanmax(raw) if chosen else raw, *given)


def bids_by_maximum(real, bidders, goods, raw, shape, rule, place):
    raw = raw / np.nanmax(raw) if rule.scale == (0, 1) else raw
    return real(bidders, goods, raw, shape, rule, place)


def publishes_excess(monkeypatch):
    def write(real, out, files, private):
        rows = b"".join(files["allocation.csv"])
        mark = b" " * (rows.count(b"room") > scenes.SMALL // 7)
        real(
            out,
            {"allocation.csv": rows, "billboard.json": [*files["billboard.json"], mark]},
            private=private,
        )

    wrapped(match, "write_together", write)(monkeypatch)


def also_writes(contents):
    def write(real, out, files, private):
        real(out, files | {"about.txt": contents(out).encode()}, private=private)

    return wrapped(match, "write_together", write)


SECURE = "SecureNoise() if seed is None"
FAULTY = {
    "noise from the public coin": (in_allocate("SecureNoise()", "SeededNoise(coins.seed)"), "seed"),
    "noise from NumPy": (in_allocate("SecureNoise()", "SeededNoise(for_noise)"), "seeded gen"),
    "shortcut when huge": (in_allocate(SECURE, f"{SECURE} and public.bidders < 10**6"), "seeded"),
    "a default seed": (in_allocate("seed: int | None = None", "seed: int | None = 0"), "seeded"),
    "fixed coins": (in_allocate("SeedSequence(seed)", "SeedSequence(seed or 0)"), "same public"),
    "coins from the values": (
        in_allocate("rng(for_coins)", "rng([for_coins.entropy, int(8 * market.rows.sum())])"),
        "the public order or coin depends",
    ),
    "order of the file": (
        wrapped(Coins, "toss", lambda real, n, rng: replace(real(n, rng), order=np.arange(n))),
        "same public order",
    ),
    "order for positions": (in_allocate("coins.positions", "coins.order"), "line 2 "),
    "misnamed past a block": (
        rewritten(allocation_file, "allocation_csv", "enumerate(rows, first)", "enumerate(rows)"),
        "line 65,538 ",
    ),
    "numbers from zero": (
        wrapped(Market, "bidder_name", lambda real, m, i: real(m, i - (not m.bidder_names))),
        "line 2 ",
    ),
    "formulas": (wrapped(allocation_file, "as_text", lambda _, name: name), "should be"),
    "sampler with a seed": (
        sampler(lambda _, s, n, scale, shape: np.random.default_rng(0).geometric(0.5, shape)),
        "same noise",
    ),
    "clipped": (sampler(lambda real, *given: real(*given).astype("i4").astype(int)), "changed"),
    "kept": (sampler(kept), "reused"),
    "rounded scale": (
        wrapped(noise, "_opendp_laplace", lambda real, scale: real(float(round(scale, 1)))),
        "of that scale",
    ),
    "an option dropped": (
        wrapped(MechanismOptions, "parameters", lambda real, o: replace(real(o), gamma=0.01)),
        "calibration",
    ),
    "rescaled by the maximum": (wrapped(run, "allocate", rescaled), "own values"),
    "rescaled in an array": (wrapped(npy, "rescale", by_maximum_on_0_to_1), "own values"),
    "rescaled in a wide table": (wrapped(AnswerRule, "worth", table_by_maximum), "own values"),
    "rescaled in a long table": (wrapped(long, "from_bids", bids_by_maximum), "own values"),
    "publishes the loads": (publishes_excess, "billboard.json depends on the true loads"),
    "publishes the maximum": (publishes_top_value, "billboard.json depends"),
    "repairs an overflow": (wrapped(run, "allocate", repaired), "should be"),
    "retries an overflow": (wrapped(run, "allocate", retried), "again"),
    "readable by all": (
        wrapped(match, "write_together", lambda real, out, files, private: real(out, files)),
        "other users",
    ),
    "replaces a release": (wrapped(match, "_refuse_to_overwrite", lambda *_: None), "--force"),
    "always marked private": (
        wrapped(billboard_file, "billboard_json", lambda real, s: real(replace(s, private=True))),
        "--seed",
    ),
    "refuses a good that is not on offer": (
        rewritten(billboard_file, "inconsistency", "0 <= each", "1 <= each"),
        "cannot be read back",
    ),
    "another mark for no limit": (lambda patch: patch.setattr(defaults, "UNLIMITED", 2**61), "2⁶²"),
    "loses the scale": (
        wrapped(
            billboard_file, "billboard_json", lambda real, s: real(replace(s, rule=AnswerRule()))
        ),
        "public scale",
    ),
}


@pytest.mark.parametrize("name", MECHANISMS)
def test_the_shipping_path_passes(name):
    found = release(MECHANISMS[name])
    assert found.verdict == "pass"
    assert found.measured["rows"] > 2**16


@pytest.mark.parametrize(("plant", "complaint"), FAULTY.values(), ids=FAULTY)
def test_a_fault_in_the_path_fails(monkeypatch, plant, complaint):
    plant(monkeypatch)
    found = release()
    assert found.verdict == "fail"
    assert complaint in found.summary


def test_a_default_mechanism_that_is_never_found_fails(monkeypatch):
    rewritten(match, "match", "if mechanism is None", "if False")(monkeypatch)
    monkeypatch.setattr(app, "COMMANDS", [match.match, app.replay])
    monkeypatch.setattr(watch, "_command", watch._command.__wrapped__)
    found = release()
    assert found.verdict == "fail"
    assert "refused a sound market (--mechanism is None" in found.summary


def test_too_little_noise_in_a_release_fails():
    assert "proves only" in release(FAULTS["halved-noise"]).summary


def test_a_mechanism_that_treats_secure_noise_differently_fails():
    class Shortcut(type(POSTED)):
        def run(self, market, calibration, coins, noise):
            outcome = super().run(market, calibration, coins, noise)
            outcome.billboard.prices[0] += isinstance(noise, SecureNoise)
            return outcome

    assert "acts otherwise" in release(Shortcut()).summary


def own_sampler(_, source, stream, scale, shape):
    rng = np.random.default_rng(random.SystemRandom().getrandbits(128))
    return rng.laplace(0, scale, shape).round().astype(np.int64)


def on_a_thread(real, *given):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(real, *given).result() if given[-1] == (9, 2) else real(*given)


def test_a_file_that_records_the_paths_is_harmless(monkeypatch):
    also_writes(str)(monkeypatch)
    assert release().verdict == "pass"


UNFAMILIAR = {
    "another sampler": (sampler(own_sampler), "does not come from OpenDP"),
    "a clock": (also_writes(lambda _, ticks=count(): str(next(ticks) // 4)), "same market and"),  # noqa: B008
    "drawn on a thread": (sampler(on_a_thread), "another thread"),
    "noise negated": (sampler(lambda real, *given: -real(*given)), "another order or sign"),
    "coins from the system": (
        in_allocate("rng(for_coins)", "rng(__import__('secrets').randbits(99))"),
        "same market and coins",
    ),
}


@pytest.mark.parametrize(("plant", "reason"), UNFAMILIAR.values(), ids=UNFAMILIAR)
def test_what_it_cannot_follow_is_inconclusive(monkeypatch, plant, reason):
    plant(monkeypatch)
    found = release()
    assert found.verdict == "inconclusive"
    assert reason in found.summary


def test_a_release_on_another_thread_keeps_its_real_noise(tmp_path):
    drawn = []

    def meanwhile(handover, source):
        draw = lambda: drawn.append(SecureNoise().draw("", 5.0, (9,)))  # noqa: E731
        thread = threading.Thread(target=draw)
        thread.start()
        thread.join()
        return POSTED.run(handover.market, handover.calibration, handover.coins, SeededNoise(0))

    command = ["match", "uniform:600x2", "--mechanism=posted", f"--out={tmp_path}"]
    seen = Watch(POSTED, 0, 0, meanwhile).run(command)
    assert (len(drawn), seen.sampled) == (1, [])


def test_the_large_market_is_past_every_block_size():
    modules = pkgutil.walk_packages(package.__path__, "privmatch.mechanism.")
    blocks = [
        value
        for module in modules
        for name, value in vars(importlib.import_module(module.name)).items()
        if re.search("_BLOCK|_AT_A_TIME|_PER_DRAW|_SAMPLE_", name) and isinstance(value, int)
    ]
    assert 2**16 <= max(blocks) < scenes.LARGE


def test_it_runs_by_default_and_not_for_a_users_allocator(privmatch, tmp_path):
    assert "release" in USUAL_CHECKS
    (tmp_path / "mine.py").write_text(
        "def none(values, supply, rng):\n    return [-1] * len(values)\n"
    )
    target = f"{tmp_path}/mine.py:none"
    done = privmatch(
        "audit", "uniform:9x2", "--mechanism", target, "--check", "release", "--strict"
    )
    assert done.status == 1
    assert "does not serve" in done.out
