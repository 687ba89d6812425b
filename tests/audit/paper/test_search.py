"""A search patches Hypothesis, and no other thread may notice."""

import threading
from concurrent.futures import ThreadPoolExecutor

from hypothesis import strategies as st
from hypothesis.internal.conjecture.providers import HypothesisProvider

from privmatch.audit.paper.theorems.search import search
from privmatch.audit.paper.theorems.statement import StatementCase, StatementEffort

_PATIENCE = 0.3
"""Seconds that one search waits for the other, which need never come."""


def drawn(on_each=lambda: None):
    def test(number):
        on_each()
        return StatementCase(1, {"number": number})

    return [case.shown for case in search(st.integers(), test, StatementEffort(0, True, 1e-3))]


def pausing_once(arrived, go_on):
    def pause():
        if not arrived.is_set():
            arrived.set()
            go_on.wait(_PATIENCE)

    return pause


def test_overlapping_searches_draw_what_one_draws_alone_and_leave_no_patch():
    """Left to race, the first would end, and undo the patch, while the second was under way."""
    unpatched, alone = HypothesisProvider._maybe_draw_constant, drawn()
    first_began, second_began, first_ended = (threading.Event() for _ in range(3))
    with ThreadPoolExecutor(2) as pool:
        first = pool.submit(drawn, pausing_once(first_began, second_began))
        first.add_done_callback(lambda _: first_ended.set())
        assert first_began.wait(60)
        second = pool.submit(drawn, pausing_once(second_began, first_ended))
    assert first.result() == second.result() == alone
    assert HypothesisProvider._maybe_draw_constant is unpatched


def test_another_thread_keeps_its_constants_during_a_search(monkeypatch):
    def constant(provider, *_, **__):
        assert provider is None, "the search itself asked for a constant"
        return 7

    monkeypatch.setattr(HypothesisProvider, "_maybe_draw_constant", constant)
    seen = set()
    with ThreadPoolExecutor(1) as pool:
        drawn(lambda: seen.add(pool.submit(HypothesisProvider._maybe_draw_constant, None).result()))
    assert seen == {7}
