import os
import subprocess
import sys

CALLEE = (
    "from privmatch.mechanism.compiled import compiled\n@compiled\ndef inner():\n    return {}\n"
)
CALLER = (
    "from callee import inner\nfrom privmatch.mechanism.compiled import compiled\n"
    "@compiled\ndef outer():\n    return inner()\nprint(outer())\n"
)


def run(folder, answer, cache):
    (folder / "callee.py").write_text(CALLEE.format(answer))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(cache)}
    command = [sys.executable, "-B", "caller.py"]
    return int(subprocess.check_output(command, cwd=folder, env=environment))


def test_a_cached_kernel_sees_a_change_in_another_file(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    assert run(tmp_path, 1, tmp_path / "cache") == 1
    assert list((tmp_path / "cache").rglob("caller.outer*.nbc"))
    assert run(tmp_path, 2, tmp_path / "cache") == 2


def test_kernels_run_with_nowhere_to_cache_them(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    assert run(tmp_path, 3, tmp_path / "caller.py" / "cache") == 3
    assert not list(tmp_path.rglob("*.nbc"))
