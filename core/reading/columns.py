"""Finding the columns that a request names, and applying its filter."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from core.errors import Fault, InputError
from core.reading.cells.table import Table, escaped, listed, nearest, quoted, refusal
from core.reading.recipe import Recipe, Role


@dataclass(frozen=True)
class Columns:
    """Positions in a table, by the request's names."""

    keys: dict[str, int]
    period: tuple[int, ...]
    values: dict[Role, int]
    filters: dict[str, int]


def find_columns(table: Table, recipe: Recipe, roles: Sequence[Role]) -> Columns:
    """A table of exposure alone may lack the columns that do not tell its populations apart."""
    main = "events" in roles
    names = table.own_names
    faults: list[Fault] = []
    taken: dict[int, str] = {}

    def claim(name: str, pointer: str, remedy: str) -> int:
        column = table.find(name)
        if column is None:
            detail = f"`{table.source}` has no column {quoted(name)}.{nearest(name, names)}"
            faults.append(Fault(pointer, f"{detail} Its columns are {listed(names)}. {remedy}"))
            return -1
        field = pointer[1:].replace("/", ".")
        if column in taken:
            raise InputError.at(
                "column_used_twice",
                pointer,
                f"The column {quoted(name)} is used in `{taken[column]}` and in `{field}`. "
                "Give each column one use.",
            )
        taken[column] = field
        return column

    keys = {}
    for dimension in recipe.dimensions:
        for name in dimension:
            implied = recipe.is_shared(name) or name != dimension[-1]
            if main or not implied or table.find(name) is not None:
                remedy = "Correct `hierarchy.dimensions`, or " + (
                    "set `columns.across` if its labels are the columns' names."
                    if main
                    else "name it in `hierarchy.shared_exposure`."
                )
                keys[name] = claim(name, "/hierarchy/dimensions", remedy)

    period: tuple[int, ...]
    if table.across == "periods":
        if len(roles) > 1:
            raise InputError.at(
                "missing_column",
                "/measure",
                f"`{table.source}` has its periods across, so it holds one kind of value and there "
                f"is no exposure. A {recipe.measure} needs events and exposure: send the exposure "
                'as `exposure_file`, or set "measure": "count" if the values add up.',
            )
        period, values = (len(names),), {roles[0]: len(names) + 1}
    else:
        period = tuple(
            claim(name, "/columns/period", "Name the period's column in `columns.period`.")
            for name in recipe.period
        )
        values = {}
        for role in roles:
            remedy = f"Name the column of {role} in `columns.{role}`."
            if main and role == "exposure":
                remedy += ' With no exposure here, send `exposure_file`, or set "measure": "count".'
            values[role] = claim(getattr(recipe, role), f"/columns/{role}", remedy)

    filters = {}
    for name in recipe.filter:
        if (column := table.find(name)) is not None:
            filters[name] = column
        elif main:
            claim(name, f"/filter/{escaped(name)}", "Correct `filter`.")
    if faults:
        raise refusal("missing_column", faults)
    return Columns(keys, period, values, filters)


def apply_filter(table: Table, columns: Columns, recipe: Recipe) -> Table:
    if not columns.filters:
        return table
    kept = np.ones(len(table), bool)
    for name, column in columns.filters.items():
        of_row, labels = table.labels(column)
        wanted = set(recipe.filter[name])
        unmatched = sorted(wanted.difference(labels))
        if unmatched and ("events" in columns.values or len(unmatched) == len(wanted)):
            raise InputError.at(
                "filter_matches_nothing",
                f"/filter/{escaped(name)}",
                f"No row of `{table.source}` has {quoted(unmatched[0])} in column {quoted(name)}."
                f"{nearest(unmatched[0], labels)} Its values are {listed(labels)}.",
            )
        kept &= np.array([label in wanted for label in labels])[of_row]
    if not kept.any():
        raise InputError.at(
            "filter_matches_nothing",
            "/filter",
            f"No row of `{table.source}` passes every part of `filter` at once. Widen it.",
        )
    return table.take(kept)
