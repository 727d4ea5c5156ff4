"""The readers word their messages through `Source`, which the catalogue's own test cannot see."""

import ast

from core.messages import catalogue
from tests.core.messages.test_catalogue import ROOT, values_of


def test_each_reader_names_an_entry_and_gives_its_values():
    calls = [
        node
        for path in (ROOT / "service/intake/readers").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if getattr(getattr(node, "func", None), "attr", None) in ("refused", "warn")
        and isinstance(node.args[0], ast.Constant)
    ]
    assert calls
    for call in calls:
        entry, given = call.args[0].value, {keyword.arg for keyword in call.keywords}
        assert values_of(catalogue()[entry]) <= {"field", *given}, entry
