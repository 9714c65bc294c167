"""Rules of docs/contributing.md that import-linter cannot check."""

import ast
from collections import Counter

from commands import ROOT

SOURCE = ROOT / "src/eldlab"
TREES = {path.relative_to(SOURCE): ast.parse(path.read_bytes()) for path in SOURCE.rglob("*.py")}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in ast.walk(tree))
    counts = Counter(node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in counts.items() if count > 1] == []


def test_few_packages_ask_whether_a_case_has_several_periods():
    asking = {
        path.parts[0]
        for path, tree in TREES.items()
        if any(getattr(node, "attr", None) == "is_multi_period" for node in ast.walk(tree))
    }
    assert "cases" in asking
    assert asking <= {"cases", "search", "exact", "readers", "auditing", "figures"}
