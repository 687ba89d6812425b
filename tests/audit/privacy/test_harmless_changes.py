"""Noise that is drawn in another way is inconclusive, unless there is too little of it."""

from types import SimpleNamespace

import numpy as np
import pytest

from privmatch.audit.builtin.lookup import FAULTS, MECHANISMS
from privmatch.audit.privacy.exact.shipped.check import check_exact
from privmatch.audit.privacy.noise.check import check_noise
from privmatch.audit.privacy.power import check_power
from privmatch.audit.privacy.sampled.likelihood import check_sampled
from privmatch.mechanism.auction import auction
from privmatch.mechanism.parameters import Parameters
from privmatch.mechanism.posted import posted


def queries_in_one_call(monkeypatch, draw_block):
    """`draw_block(noise, scale, goods, tests)` makes the query noise of a block of tests."""
    sell = posted.sell

    def changed(bidders, passes, calibration, noise):
        rows = {}

        def draw(stream, scale, shape):
            if not stream.startswith("query"):
                return noise.draw(stream, scale, shape)
            if stream not in rows or rows[stream].shape != shape:
                block = draw_block(noise, scale, len(calibration.tested), shape[0])
                rows.update(zip((f"query {j}" for j in calibration.tested), block, strict=True))
            return rows.pop(stream)

        return sell(bidders, passes, calibration, SimpleNamespace(draw=draw))

    monkeypatch.setattr(posted, "sell", changed)


HARMLESS = {
    "new stream": lambda noise, scale, k, n: noise.draw("query", scale, (k, n)),
    "old stream": lambda noise, scale, k, n: noise.draw("query 0", scale, (k, n)),
    "flat": lambda noise, scale, k, n: noise.draw("query 0", scale, (k * n,)).reshape(k, n),
}
HARMFUL = {
    "shared": lambda noise, scale, k, n: np.tile(noise.draw("query", scale, (n,)), (k, 1)),
    "halved": lambda noise, scale, k, n: noise.draw("query", scale / 2, (k, n)),
    "none": lambda noise, scale, k, n: np.zeros((k, n), dtype=np.int64),
}


def following_checks(name):
    given = MECHANISMS[name], Parameters()
    return [
        check_exact(given[0], None, given[1], seed=0),
        check_noise(*given, runs=100, error_rate=1e-6, seed=0, secure=None),
    ]


@pytest.mark.parametrize("change", HARMLESS)
def test_query_noise_in_one_call_is_inconclusive_and_says_why(monkeypatch, change):
    queries_in_one_call(monkeypatch, HARMLESS[change])
    for finding in following_checks("posted"):
        assert finding.verdict == "inconclusive"
        assert "not as rows of the stream 'query" in finding.summary


@pytest.mark.parametrize("change", HARMFUL)
def test_one_call_is_no_cover_for_too_little_noise(monkeypatch, change):
    queries_in_one_call(monkeypatch, HARMFUL[change])
    assert check_exact(MECHANISMS["posted"], None, Parameters(), seed=0).verdict == "fail"


def test_sampling_still_tests_code_that_the_replay_cannot_follow(monkeypatch):
    queries_in_one_call(monkeypatch, HARMLESS["new stream"])
    found = check_sampled(MECHANISMS["posted"], Parameters(), runs=10**6, error_rate=1e-3, seed=0)
    assert (found.verdict, found.measured["compiled_loop"]) == ("pass", False)


def test_a_fault_that_escapes_for_that_reason_leaves_power_inconclusive(monkeypatch):
    queries_in_one_call(monkeypatch, HARMLESS["new stream"])
    found = check_power(seed=0, faults={"shared": FAULTS["shared-threshold"]}, controls={})
    assert (found.verdict, found.measured["escaped"]) == ("inconclusive", ["shared"])


def test_an_auction_that_shows_no_releases_is_inconclusive(monkeypatch):
    run_rounds = auction.run_rounds

    def silent(bidders, calibration, target, noise):
        source = SimpleNamespace(draw=noise.draw, observe=lambda *_: None)
        return run_rounds(bidders, calibration, target, source)

    monkeypatch.setattr(auction, "run_rounds", silent)
    assert [finding.verdict for finding in following_checks("pmatch")] == ["inconclusive"] * 2
