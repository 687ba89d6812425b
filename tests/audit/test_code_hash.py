import hashlib
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from privmatch import Selection, generate_market, run_audit
from privmatch.audit.code_hash import hashes_of_mechanisms
from privmatch.audit.source import SourceCode

ROOT = Path(__file__).parents[2]


@pytest.mark.skipif(not shutil.which("sha256sum"), reason="sha256sum is not installed")
def test_a_reviewer_can_work_out_the_hash_without_privmatch():
    recipe = "find mechanism -name '*.py' | LC_ALL=C sort | xargs sha256sum | sha256sum"
    assert recipe in (ROOT / "docs/how-to/read-a-report.md").read_text("utf-8")
    printed = subprocess.check_output(recipe, shell=True, cwd=ROOT, text=True)
    assert hashes_of_mechanisms() == {"mechanism/": printed.split()[0]}


def test_the_hashes_follow_the_modules_that_a_file_imports(tmp_path):
    files = {"top.py": "import hashed_middle\nf = len", "hashed_middle.py": "import hashed_scale"}
    for name, text in (files | {"hashed_scale.py": "SCALE = 1", "unused.py": ""}).items():
        (tmp_path / name).write_text(text)
    code = SourceCode.read(f"{tmp_path / 'top.py'}:f")
    own, imported = code.hashes().values()
    assert own == hashlib.sha256(files["top.py"].encode()).hexdigest()
    (tmp_path / "unused.py").write_text("SCALE = 2")
    assert list(code.hashes().values()) == [own, imported]
    (tmp_path / "hashed_scale.py").write_text("SCALE = 2")
    assert imported not in code.hashes().values()


def test_a_function_given_from_python_is_hashed_by_its_file():
    def nobody(values, supply, rng):
        return [-1] * len(values)

    market, selection = generate_market("uniform", 9, 2), Selection(checks=["billboard"])
    hashes = run_audit(market, [nobody], selection=selection).audited_code
    assert hashes[Path(__file__).name] == hashlib.sha256(Path(__file__).read_bytes()).hexdigest()


@pytest.mark.parametrize(
    ("imports", "helper"),
    [
        ("from no_init.scale import SCALE", "code/no_init/scale.py"),
        ("import sys; sys.path.insert(0, SRC); import far", "src/far.py"),
    ],
)
def test_the_hashes_reach_the_rest_of_a_project(tmp_path, monkeypatch, imports, helper):
    monkeypatch.setattr(sys, "path", list(sys.path))
    top = imports.replace("SRC", repr(str(tmp_path / "src")))
    for name, text in {"code/top.py": f"{top}\nf = len", helper: "SCALE = 1"}.items():
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        (tmp_path / name).write_text(text)
    code = SourceCode.read(f"{tmp_path / 'code/top.py'}:f")
    before = code.hashes()
    (tmp_path / helper).write_text("SCALE = 2")
    assert code.hashes() != before


def test_installed_libraries_are_not_hashed(tmp_path):
    (tmp_path / "top.py").write_text("import json, numpy, privmatch\nf = len")
    assert len(SourceCode.read(f"{tmp_path / 'top.py'}:f").hashes()) == 1


def test_two_functions_of_one_name_stay_apart():
    both = [lambda values, supply, rng, good=good: [good] * len(values) for good in (-1, 0)]
    report = run_audit(
        generate_market("uniform", 9, 2), both, None, Selection(checks=["feasibility"])
    )
    assert [each.mechanism for each in report.findings] == ["<lambda>", "<lambda> (2)"]
