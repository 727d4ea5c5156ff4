"""The catalogue and the source agree, though most messages are rare and no test may meet them."""

import ast
from pathlib import Path
from string import Formatter

import pytest

from core.messages import catalogue

ROOT = Path(__file__).resolve().parents[3]
PACKAGES = ("core", "schemas", "worker", "service")
# For each function that takes an entry and its values, the position of the entry.
TAKES_AN_ENTRY = {"worded": 0, "refused": 1}


@pytest.fixture(scope="module")
def nodes():
    sources = [path for package in PACKAGES for path in (ROOT / package).rglob("*.py")]
    return [
        (path.relative_to(ROOT), node)
        for path in sources
        for node in ast.walk(ast.parse(path.read_bytes()))
    ]


def values_of(entry):
    fields = Formatter().parse(entry.problem + entry.remedy)
    return {name for _, name, _, _ in fields if name is not None}


def entries_in(argument):
    """Those that an argument may be, where it spells them out."""
    if isinstance(argument, ast.IfExp):
        return entries_in(argument.body) + entries_in(argument.orelse)
    return [argument.value] if isinstance(argument, ast.Constant) else []


def test_each_call_names_an_entry_and_gives_its_values(nodes):
    faults = []
    for path, node in nodes:
        at = TAKES_AN_ENTRY.get(getattr(getattr(node, "func", None), "id", None))
        for name in entries_in(node.args[at]) if at is not None else ():
            given = {keyword.arg for keyword in node.keywords}
            if name not in catalogue():
                faults.append(f"{path}:{node.lineno}: no entry {name}")
            elif None not in given and (lacking := values_of(catalogue()[name]) - given):
                faults.append(f"{path}:{node.lineno}: {name} lacks {lacking}")
    assert faults == []


def test_every_entry_is_used(nodes):
    spelt = {node.value for _, node in nodes if isinstance(node, ast.Constant)}
    # Some are put together from a code and a name.
    unused = {it for it in catalogue() if it not in spelt and it.partition(".")[2] not in spelt}
    assert unused == set()


def test_counts_are_among_an_entrys_values():
    strays = {name for name, it in catalogue().items() if set(it.counts or ()) - values_of(it)}
    assert strays == set()


def test_backticks_come_in_pairs():
    halves = {name: (it.problem, it.remedy) for name, it in catalogue().items()}
    assert {name for name, own in halves.items() if any(it.count("`") % 2 for it in own)} == set()
