"""Rules about the source tree that no linter checks."""

import ast
import re
from collections import Counter
from pathlib import Path

ROOT = Path(__file__).parents[1]
TREES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text("utf-8"))
    for package in ("mechanism", "lp", "audit")
    for path in (ROOT / package).rglob("*.py")
}


def test_a_class_name_means_one_thing():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert len(names) > 100
    assert [name for name, count in names.items() if count > 1] == []


def test_only_a_mechanisms_own_folders_ask_which_mechanism_they_have():
    """The paper's statements are about particular auctions, so they may ask too."""
    own = (
        "mechanism/auction/",
        "mechanism/posted/",
        "audit/builtin/auction/",
        "audit/paper/theorems/",
    )
    asked = [
        (path, ast.unparse(node.args[1]))
        for path, tree in TREES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Call) and ast.unparse(node.func) == "isinstance"
    ]
    kinds = re.compile("Auction|PMatch|PAlloc|Posted|Raffle")
    assert len(asked) > 20
    assert [each for each in asked if kinds.search(each[1]) and not each[0].startswith(own)] == []
