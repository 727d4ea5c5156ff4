"""Joining the labels that `hierarchy.merge` names."""

from collections.abc import Mapping, Sequence

from core.data.panel import Panel
from core.errors import InputError, Notice
from core.reading.cells.table import escaped, listed, nearest, quoted
from core.reading.regroup import regroup
from schemas.requests import ForecastSettings

Members = Mapping[str, Sequence[str]]


def with_merges(
    panel: Panel, settings: ForecastSettings, warnings: list[Notice]
) -> tuple[Panel, ForecastSettings]:
    columns, merges = panel.hierarchy.columns, settings.hierarchy.merge
    # Coarse columns first, since they decide which parts have the same parent.
    for column in (it for it in columns if it in merges):
        member_of = _member_of(panel, column, merges[column])
        _check_parents(panel, column, merges[column])
        panel = regroup(panel, column, member_of, settings.missing, settings.suppressed_max)
    return panel, settings


def _member_of(panel: Panel, column: str, members: Members) -> dict[str, str]:
    at = panel.hierarchy.columns.index(column)
    labels = sorted({it[at] for it in panel.hierarchy.bottom})
    member_of = {member: member for member in members}
    for member, parts in members.items():
        if not member:
            raise _refusal(column, member, "a member has no label. Give it one.")
        for part in parts:
            if part not in labels:
                problem = (
                    f"{quoted(column)} has no label {quoted(part)}.{nearest(part, labels)} "
                    f"It has {listed(labels)}."
                )
                raise _refusal(column, member, problem)
            if member_of.setdefault(part, member) != member:
                problem = (
                    f"{quoted(part)} belongs to both {quoted(member_of[part])} and "
                    f"{quoted(member)}. List all their parts under one label."
                )
                raise _refusal(column, member, problem)
    return member_of


def _check_parents(panel: Panel, column: str, members: Members) -> None:
    """Parts that never meet under one parent would get one name, and not be added up."""
    hierarchy = panel.hierarchy
    nested = next(it[: it.index(column) + 1] for it in hierarchy.dimensions if column in it)
    parents: dict[str, set[tuple[str, ...]]] = {}
    for labels in hierarchy.level(nested).labels:
        parents.setdefault(labels[-1], set()).add(labels[:-1])
    for member, parts in members.items():
        its = [parents[it] for it in (member, *parts) if it in parents]
        if not set.intersection(*its):
            names = sorted({"/".join(parent) for each in its for parent in each})
            problem = (
                f"the parts of {quoted(member)} lie in different members of {quoted(nested[-2])}: "
                f"{listed(names)}. Merge those too, or give the parts one parent in the data."
            )
            raise _refusal(column, member, problem)


def _refusal(column: str, member: str, problem: str) -> InputError:
    pointer = f"/hierarchy/merge/{escaped(column)}/{escaped(member)}"
    return InputError.at("bad_hierarchy", pointer, f"`hierarchy.merge`: {problem}")
