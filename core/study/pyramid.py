"""What a projection needs of its population: years, every age, two sexes and no gaps."""

import numpy as np

from core.data.components import Pyramid
from core.data.panel import MIN_PERIODS
from core.data.sexes import are_sexes, female_among
from core.data.vital import CHILDBEARING
from core.errors import describe, refused
from core.reading.cells.table import listed, quoted
from core.reading.cells.text import fold
from core.reading.components import is_whole
from core.study import ages, regrouping
from core.study.draft import Draft


def resolve(draft: Draft, source: str) -> Pyramid:
    """The draft's events are the population, which came in `source`."""
    timeline, settings = draft.panel.timeline, draft.settings
    if timeline.frequency != "year":
        raise refused(f"/{source}", "pyramid_incomplete.not_yearly")
    if timeline.length < (least := MIN_PERIODS + (settings["population_at"] != "middle")):
        raise refused(
            f"/{source}", "too_few_periods.populations", years=timeline.length, least=least
        )
    regrouping.resolve(draft)
    ages.resolve(draft)
    _check_ages(draft)
    hierarchy, sizes = draft.panel.hierarchy, draft.panel.events
    pyramid = Pyramid(hierarchy, *_sexes(draft))
    settings["hierarchy"]["sex"] = {"column": pyramid.sex, "female": pyramid.female}
    for place, sex, group in np.argwhere(pyramid.rows < 0)[:1].tolist():
        sexes = sorted(hierarchy.labels_of(pyramid.sex), key=lambda it: it != pyramid.female)
        key = dict(zip(pyramid.place_columns, pyramid.places[place], strict=True))
        key |= {pyramid.sex: sexes[sex], pyramid.ages.column: pyramid.ages.labels[group]}
        raise refused(f"/{source}", "pyramid_incomplete.series", key=describe(key))
    if pyramid.rows.size < len(hierarchy.bottom):
        raise refused("/hierarchy/dimensions", "pyramid_incomplete.ages_twice")
    if settings["missing"] == "zero":
        np.nan_to_num(sizes, copy=False)
    gaps = np.isnan(sizes) | ~sizes.any(axis=0)
    for row, period in np.argwhere(gaps)[:1].tolist():
        about = {"key": describe(hierarchy.bottom_keys[row]), "period": timeline.label(period)}
        raise refused(f"/{source}", "pyramid_incomplete.cell", count=int(gaps.sum()), **about)
    return pyramid


def _check_ages(draft: Draft) -> None:
    hierarchy = draft.panel.hierarchy
    if (found := hierarchy.ages) is None:
        error = refused("/hierarchy/age", "ages_needed.projection")
        raise ages.explained(error, draft.notices)
    if unknown := sorted(set(hierarchy.labels_of(found.column)) - set(found.labels)):
        raise refused("/filter", "pyramid_incomplete.unknown_age", labels=listed(unknown))
    if found.starts[0] != 0:
        raise refused(
            "/hierarchy/age", "pyramid_incomplete.first_age", label=quoted(found.labels[0])
        )
    if found.stops[-1] is not None:
        about = {"label": quoted(found.labels[-1]), "age": found.starts[-1]}
        raise refused("/hierarchy/open_age", "pyramid_incomplete.last_age", **about)
    if not is_whole(found):
        age = next(it for it in found.stops if it not in found.starts)
        raise refused("/hierarchy/age", "pyramid_incomplete.hole", age=age)
    if found.widths[0] > CHILDBEARING[0] or found.starts[-1] < CHILDBEARING[1]:
        raise refused("/hierarchy/age", "pyramid_incomplete.too_wide")


def _sexes(draft: Draft) -> tuple[str, str]:
    """Their column, and the label of the women."""
    hierarchy, asked = draft.panel.hierarchy, draft.settings["hierarchy"]["sex"] or {}
    offered = [
        it for it, *finer in hierarchy.dimensions if not finer and len(hierarchy.labels_of(it)) == 2
    ]
    if name := asked.get("column"):
        columns = [it for it in offered if fold(it) == fold(name)]
    else:
        columns = [it for it in offered if are_sexes(it, hierarchy.labels_of(it))]
    if len(columns) != 1:
        raise refused("/hierarchy/sex", "pyramid_incomplete.sexes")
    labels = hierarchy.labels_of(columns[0])
    if (female := asked.get("female") or female_among(labels)) not in labels:
        about = {"column": quoted(columns[0]), "labels": listed(labels)}
        raise refused("/hierarchy/sex", "pyramid_incomplete.female", **about)
    return columns[0], str(female)
