"""The manual's commands and examples run, and its links lead somewhere.

A page's `sh` and `python` blocks run in order in one folder. A comment on the line before a block
changes that: `not run`, `exit: STATUS`, `file: NAME` to save the block instead, or
`entry: NAME` to add it to that file's dictionary. A page that does so runs in a copy of the source.
A block marked `prints` quotes the output of the one before it, with … for whatever is left out.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"(?:<!-- ([^\n]*) -->\n)?^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
RUNNERS = {"sh": ["bash", "-euo", "pipefail", "-c"], "python": [sys.executable, "-c"]}


def steps(page):
    return [
        (note, language, text)
        for note, language, text in BLOCK.findall(page.read_text(encoding="utf-8"))
        if note.startswith(("file: ", "entry: ", "prints"))
        or (language in RUNNERS and note != "not run")
    ]


def quotes(text, printed):
    parts = [re.escape("".join(part.split())) for part in text.split("…")]
    return re.search(".*?".join(parts), "".join(printed.split())) is not None


@pytest.mark.parametrize(
    "page", [page for page in PAGES if steps(page)], ids=lambda page: page.name
)
def test_the_examples_run(page, tmp_path):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path}
    if "<!-- entry: " in page.read_text("utf-8"):
        for package in ("privmatch", "mechanism", "lp", "audit"):
            shutil.copytree(ROOT / package, tmp_path / package, symlinks=True)
        environment["PYTHONPATH"] = str(tmp_path)
    printed = ""
    for note, language, text in steps(page):
        action, _, name = note.partition(": ")
        if action == "prints":
            assert quotes(text, printed), f"{text}\nis not in\n{printed}"
            continue
        if action in ("file", "entry"):
            (file := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            if action == "entry":
                text = file.read_text("utf-8").replace("\n}", f"\n{text}}}", 1)
            file.write_text(text, encoding="utf-8")
            continue
        done = subprocess.run(
            [*RUNNERS[language], text],
            cwd=tmp_path,
            env=environment,
            capture_output=True,
            text=True,
        )
        expected = int(note.removeprefix("exit: ") or 0)
        assert done.returncode == expected, f"{text}\n{done.stdout}\n{done.stderr}"
        printed = done.stdout + done.stderr


def test_a_stale_quotation_is_noticed():
    assert quotes("fail: ε is at\nleast … against 1", "fail: ε is at least 1.9 against 1.")
    assert not quotes("pass: ε is at least …", "fail: ε is at least 1.9 against 1.")
    assert not quotes("against 1 … fail", "fail: ε is at least 1.9 against 1.")


def test_links_lead_somewhere():
    links = [
        (page, target, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\(([^):#]*)#?([^):]*)\)", page.read_text("utf-8"))
    ]
    assert links
    for page, target, anchor in links:
        file = page.parent / (target or page.name)
        assert file.exists(), (page.name, target)
        if anchor:
            titles = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.MULTILINE)
            anchors = [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
            assert anchor in anchors, (page.name, target, anchor)


def test_the_readme_links_to_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    pages = [page.relative_to(ROOT).as_posix() for page in PAGES if page.name != "README.md"]
    assert [page for page in pages if f"({page})" not in readme] == []


def test_the_reviewers_list_holds_every_file_that_touches_a_noise_scale():
    page = (ROOT / "docs/how-to/review-the-privacy-claim.md").read_text("utf-8")
    touching = [
        file.relative_to(ROOT).as_posix()
        for file in (ROOT / "mechanism").rglob("*.py")
        if file.parts[len(ROOT.parts) + 1] != "files"  # There a scale is the range of the ratings.
        and re.search(r"epsilon|_scale\b|scale_for|sensitivity|\.draw\(", file.read_text("utf-8"))
    ]
    assert "mechanism/posted/defaults.py" in touching
    assert [file for file in touching if f"/{file})" not in page] == []
