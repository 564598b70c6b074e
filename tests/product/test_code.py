"""What keeps the code one that a newcomer can read."""

import ast

from support import ROOT


def annotations():
    for path in ROOT.glob("fitkit/**/*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if hint := getattr(node, "annotation", None) or getattr(node, "returns", None):
                yield ast.unparse(hint)


def test_few_annotations_say_any():
    hints = list(annotations())
    vague = [hint for hint in hints if "Any" in hint.replace("AnyModel", "")]
    assert len(vague) / len(hints) < 0.08
