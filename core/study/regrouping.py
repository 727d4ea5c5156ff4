"""Joining the labels that `hierarchy.merge` names, and adding up the columns of `sum_over`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from core.data.gaps import outside
from core.data.hierarchy import Hierarchy
from core.errors import InputError, describe, refused
from core.messages import Message, worded
from core.reading.cells.table import escaped, listed, quoted
from core.reading.recipe import as_spelled
from core.reading.regroup import regroup
from core.study.draft import Draft, no_such_label

Members = Mapping[str, Sequence[str]]


def resolve(draft: Draft) -> None:
    asked, columns = draft.settings["hierarchy"], draft.panel.hierarchy.columns
    # Coarse columns first, since they decide which parts have the same parent.
    for column in (it for it in columns if it in asked["merge"]):
        member_of = _member_of(draft.panel.hierarchy, column, asked["merge"][column])
        _check_parents(draft.panel.hierarchy, column, asked["merge"][column])
        _regroup(draft, column, member_of)
    summed = (as_spelled(name, columns, "sum_over") for name in asked["sum_over"])
    asked["sum_over"] = [*dict.fromkeys(summed)]
    if asked["sum_over"]:
        _sum_over(draft, asked["sum_over"])


def _regroup(draft: Draft, column: str, member_of: Mapping[str, str]) -> None:
    missing, most = draft.settings["missing"], draft.settings["suppressed_max"]
    draft.panel = regroup(draft.panel, column, member_of, missing, most)


def _member_of(hierarchy: Hierarchy, column: str, members: Members) -> dict[str, str]:
    labels, member_of = hierarchy.labels_of(column), {member: member for member in members}
    for member, parts in members.items():
        if not member:
            raise _refusal(column, member, worded("bad_hierarchy.merge_unnamed"))
        for part in parts:
            if part not in labels:
                why = no_such_label(column, part, labels)
                raise _refusal(column, member, worded("bad_hierarchy.merge_label", why=why))
            if (other := member_of.setdefault(part, member)) != member:
                names = {"part": quoted(part), "first": quoted(other), "second": quoted(member)}
                raise _refusal(column, member, worded("bad_hierarchy.merge_twice", **names))
    return member_of


def _check_parents(hierarchy: Hierarchy, column: str, members: Members) -> None:
    """Parts that never meet under one parent would get one name, and not be added up."""
    dimension = hierarchy.dimension_of(column)
    nested = dimension[: dimension.index(column) + 1]
    parents: dict[str, set[tuple[str, ...]]] = {}
    for labels in hierarchy.level(nested).labels:
        parents.setdefault(labels[-1], set()).add(labels[:-1])
    for member, parts in members.items():
        its = [parents[it] for it in (member, *parts) if it in parents]
        if not set.intersection(*its):
            found = listed(sorted({"/".join(parent) for each in its for parent in each}))
            names = {"member": quoted(member), "above": quoted(nested[-2]), "parents": found}
            raise _refusal(column, member, worded("bad_hierarchy.merge_apart", **names))


def _refusal(column: str, member: str, message: Message) -> InputError:
    return refused(f"/hierarchy/merge/{escaped(column)}/{escaped(member)}", message)


def _sum_over(draft: Draft, columns: Sequence[str]) -> None:
    """The columns were read in their dimensions, so totals and shared populations count once."""
    if draft.settings["missing"] != "zero":
        _warn_of_absent_parts(draft)
    for column in columns:
        _regroup(draft, column, dict.fromkeys(draft.panel.hierarchy.labels_of(column), ""))
        draft.panel = replace(draft.panel, hierarchy=_without(draft.panel.hierarchy, column))
    for values in (draft.panel.events, draft.panel.exposure):
        if values is not None and (empty := np.isnan(values).all(axis=1)).any():
            key = describe(draft.panel.hierarchy.bottom_keys[int(empty.argmax())])
            raise refused("/hierarchy/sum_over", "missing_cell.summed", key=key)


def _warn_of_absent_parts(draft: Draft) -> None:
    """Once they are added up, nothing can tell that a sum lacks them."""
    panel, hierarchy = draft.panel, draft.panel.hierarchy
    absent = outside(~np.isnan(panel.events))
    if panel.exposure is not None and not hierarchy.shared_exposure:
        absent &= outside(panel.exposure > 0)
    if len(rows := np.flatnonzero(absent.any(axis=1))):
        named = hierarchy.named(hierarchy.bottom_nodes.start + rows, 3)
        draft.warn("summed_parts_change.absent", named=named)


def _without(hierarchy: Hierarchy, column: str) -> Hierarchy:
    """The column has one label, so the bottom series keep their order."""
    at = hierarchy.columns.index(column)
    dimensions, shared = [], []
    for columns in hierarchy.dimensions:
        if kept := tuple(it for it in columns if it != column):
            dimensions.append(kept)
            if columns[0] not in hierarchy.population_columns:
                shared.append(kept[-1])
    bottom = tuple((*labels[:at], *labels[at + 1 :]) for labels in hierarchy.bottom)
    return Hierarchy(tuple(dimensions), bottom, tuple(shared))
