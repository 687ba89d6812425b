"""Find the lines that draw randomness from anywhere but the methods of `rng`.

Such a line either moves some generator's state, or asks the operating system for random bytes.
"""

import gc
import linecache
import os
import random
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from types import FrameType
from typing import Any

import numpy as np

from privmatch.audit.privacy.exact.following.seeds import state_of
from privmatch.audit.privacy.exact.following.tape import Tape
from privmatch.audit.privacy.exact.sites import (
    Site,
    calling_site,
    is_passed_through,
)
from privmatch.audit.thread_patch import patched_on_this_thread

_SEEDED = re.compile(r"RandomState\((?!\)|None)")

Watcher = Callable[[Tape], AbstractContextManager[None]]
"""Surrounds the user's code in one run."""


def unseen_draws(run: Callable[[Watcher], object], ours: Sequence[object]) -> list[Site]:
    """One run shows which generators move, `ours` apart, and if any do, a second shows where."""
    sites, moving = dict[Site, None](), list[Any]()
    kinds = (np.random.BitGenerator, random.Random)
    generators = [
        each
        for each in gc.get_objects()
        if issubclass(type(each), kinds)
        and not isinstance(each, random.SystemRandom)
        and not any(each is own for own in ours)
    ]
    moved_bits = False

    @contextmanager
    def noting_changes(tape: Tape) -> Iterator[None]:
        nonlocal moved_bits
        before, bits = [state_of(each) for each in generators], state_of(tape.coins.bits)
        with ExitStack() as stack:
            for owner, name in ((os, "urandom"), (random, "_urandom")):
                stack.enter_context(patched_on_this_thread(owner, name, entropy))
            try:
                yield
            finally:
                moving.extend(
                    x for x, old in zip(generators, before, strict=True) if state_of(x) != old
                )
                moved_bits |= state_of(tape.coins.bits) != bits

    def entropy(size: int, real: Callable[[int], bytes] = os.urandom) -> bytes:
        if _is_kept_entropy(sys._getframe()):
            sites[calling_site()] = None
        return real(size)

    run(noting_changes)
    if moving or moved_bits:
        run(lambda tape: _tracing([*moving, tape.coins.bits], sites))
    return list(sites)


@contextmanager
def _tracing(generators: Sequence[Any], sites: dict[Site, None]) -> Iterator[None]:
    """A change of state is put down to the line that was running until then."""
    states, running = [state_of(each) for each in generators], None

    def trace(frame: FrameType, event: str, _: Any) -> Any:
        nonlocal states, running
        if event == "call" and (is_passed_through(frame) or _is_ours(frame)):
            return None
        if (now := [state_of(each) for each in generators]) != states and running:
            sites[running] = None
        states, running = now, calling_site(frame.f_back if event == "return" else frame)
        running = running._replace(route=0)
        return trace

    earlier = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(earlier)


def _is_kept_entropy(frame: FrameType) -> bool:
    """Not that for a file's name, nor that which NumPy fetches and overwrites with a given seed."""
    while frame.f_back and (
        _is_ours(frame) or frame.f_globals.get("__name__") in ("random", "secrets")
    ):
        frame = frame.f_back
    if frame.f_globals.get("__name__") in ("uuid", "tempfile", "numpy.random._pickle"):
        return False
    return not _SEEDED.search(linecache.getline(frame.f_code.co_filename, frame.f_lineno))


def _is_ours(frame: FrameType) -> bool:
    return str(frame.f_globals.get("__name__")).startswith("privmatch.")
