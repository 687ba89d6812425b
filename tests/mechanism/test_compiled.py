import importlib
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import pytest

HEAD = """\
from typing import NamedTuple
import numba
import numpy as np
from privmatch.mechanism.compiled import compiled, inlined
"""
INNER = "def inner():\n    return {}\n"
PAIR = "class Pair(NamedTuple):\n    {}: int\n    {}: int\n"


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    return tmp_path / "cache"


@pytest.fixture
def load(tmp_path, monkeypatch, cache):
    """Import a kernel and the file that it draws on afresh."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def forget():
        for name in ("caller", "callee"):
            sys.modules.pop(name, None)

    def load(callee, body, parameters="", tree="tree"):
        folder = tmp_path / tree
        folder.mkdir(exist_ok=True)
        (folder / "callee.py").write_text(HEAD + callee)
        kernel = f"@compiled\ndef outer({parameters}):\n    return {body}\n"
        if not (folder / "caller.py").exists():
            (folder / "caller.py").write_text(f"import callee\nfrom callee import *\n{kernel}")
        monkeypatch.syspath_prepend(folder)
        forget()
        return importlib.import_module("caller")

    yield load
    forget()


def hit(kernel):
    return bool(kernel.stats.cache_hits)


@pytest.mark.parametrize(
    ("callee", "body"),
    [
        ("N = {}", "N"),
        ("N = {}", "callee.N"),
        ("N = (0, ({}, 0))", "N[1][0]"),
        ("N = np.zeros(5000); N[2500] = {}", "N[2500]"),
        ("N = np.uint64({})", "N"),
        ("N = {}", "[N for _ in range(1)][0]"),
        ("import enum\nclass Kind(enum.IntEnum):\n    A = {}", "Kind.A.value"),
        ("@compiled\n" + INNER, "inner()"),
        ("@compiled\n" + INNER, "callee.inner()"),
        ("@inlined\n" + INNER, "inner()"),
        ("@numba.njit\n" + INNER, "inner()"),
        ("@numba.extending.register_jitable\n" + INNER, "inner()"),
        ("@compiled\ndef inner(n={}):\n    return n", "inner()"),
        ("@compiled\ndef inner():\n    return _N\n_N = {}", "inner()"),
        ("@compiled\ndef inner(n):\n    return {} if n == 0 else inner(n - 1)", "inner(3)"),
        ("def make(n):\n    return compiled(lambda: n)\ninner = make({})", "inner()"),
    ],
)
def test_a_change_in_another_file_is_seen(load, callee, body):
    assert [load(callee.format(n), body).outer() for n in (1, 2)] == [1, 2]


def test_a_new_order_of_an_argument_s_fields_is_seen(load):
    for fields, first in [("ab", 1), ("ba", 2)]:
        caller = load(PAIR.format(*fields), "pairs[0].a", "pairs")
        assert caller.outer((caller.Pair(1, 2),)) == first


def test_a_constant_patched_at_run_time_does_not_spoil_the_cache(load):
    callee = "N = {}\n@compiled\ndef inner():\n    return N"
    patched = load(callee.format(1), "inner()")
    patched.inner()
    patched.callee.N = 2
    assert patched.outer() == 1  # Numba keeps the code that it compiled for `inner`.
    assert load(callee.format(2), "inner()").outer() == 2


def test_versions_of_a_kernel_are_kept_side_by_side_whatever_else_changes(load):
    callee = "@compiled\n" + INNER
    assert [load(callee.format(n), "inner()").outer() for n in (1, 2)] == [1, 2]
    for n in (1, 2):
        moved = load("UNUSED = 7\n\n" + callee.format(n), "inner()", tree="moved").outer
        assert (moved(), hit(moved)) == (n, True)


def test_another_process_hits_the_cache_from_a_copied_tree(load, tmp_path):
    caller = load(PAIR.format(*"ab"), "pair.b in {2, 3}", "pair")
    assert caller.outer(caller.Pair(1, 2))
    copy = shutil.copytree(Path(caller.__file__).parent, tmp_path / "copy")
    script = "from caller import *; print(outer(Pair(1, 2)), len(outer.stats.cache_hits))"
    assert subprocess.check_output([sys.executable, "-c", script], cwd=copy).split() == [
        b"True",
        b"1",
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda stored: b"",
        lambda stored: stored[: len(stored) // 2],
        lambda stored: stored.replace(b"ELF", b"FLE") + b"\0",
    ],
)
def test_a_damaged_entry_is_replaced(load, cache, damage):
    load("N = 4", "N").outer()
    for entry in cache.rglob("*.nb?"):
        entry.write_bytes(damage(entry.read_bytes()))
    for mended in (False, True):
        kernel = load("N = 4", "N").outer
        assert (kernel(), hit(kernel)) == (4, mended)


def test_kernels_run_with_nowhere_to_cache_them(load, cache):
    cache.write_text("a file, where the folder should be")
    assert load("N = 3", "N").outer() == 3


def test_kernels_run_when_the_disk_is_full(load, cache):
    pytest.importorskip("resource")
    folder = Path(load("N = 5", "N").__file__).parent
    script = (
        "import caller, resource; resource.setrlimit(resource.RLIMIT_FSIZE, (9, 9));"
        "print(caller.outer())"
    )
    assert int(subprocess.check_output([sys.executable, "-c", script], cwd=folder)) == 5
    assert not [path for path in cache.rglob("*") if path.is_file()]
