"""What the regressors do to the periods ahead, in one future."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_up, ratio
from core.data.regressors import Values, moved
from core.models.regressors.course import Course, course_of, extrapolate
from core.models.regressors.design import side_by_side
from core.models.regressors.effects import Effects


@dataclass(frozen=True, eq=False)
class Ahead:
    effects: Effects
    horizon: int
    given: Values | None = None
    """Taken as certain. The regressors that it lacks are forecast."""
    _courses: dict[int, Course] = field(default_factory=dict)
    """Shared by all futures."""

    def under(self, given: Values | None) -> "Ahead":
        return self if given is self.given else replace(self, given=given)

    @cached_property
    def courses(self) -> dict[int, Course]:
        """Of the regressors that are forecast, by their positions."""
        design, given = self.effects.design, self.given.columns if self.given else {}
        wanted = [at for at, term in enumerate(design.terms) if term.column not in given]
        for at in (at for at in wanted if at not in self._courses):
            self._courses[at] = course_of(design, at, self.horizon)
        return {at: self._courses[at] for at in wanted}

    def values(self, position: int) -> Floats:
        """Of a regressor that is given. A backtest's may have gaps, and end before the horizon."""
        assert self.given is not None
        design, ahead = self.effects.design, self.effects.design.timeline.ahead(self.horizon)
        term, basis = design.terms[position], design.bases[position]
        both = side_by_side([design.past[position], self.given.over(term.column, ahead)])
        return design.without_gaps(both, term.lags, basis.knots.mean())[:, -self.horizon :]

    @cached_property
    def columns(self) -> Floats:
        """The terms that are to be expected: series by horizons by terms."""
        design, parts = self.effects.design, []
        for at, basis in enumerate(design.bases):
            if course := self.courses.get(at):
                future = course.expected(basis)[course.row_of]
            else:
                future = basis.functions(self.values(at))
            recent = basis.functions(design.filled[at][:, design.timeline.length :])
            parts.append(basis.lagged(side_by_side([recent.mT, future.mT]).mT))
        return side_by_side(parts)

    @cached_property
    def surprise(self) -> Floats:
        """What a trend and the seasons would not have foreseen of the `columns`.

        Only that carries an error in the effects into the forecast. The rest of such an error
        stays in the history, and the family's forecast makes up for it.
        """
        design = self.effects.design
        rows, periods, terms = design.columns.shape
        foreseen = extrapolate(
            design.columns.transpose(1, 0, 2).reshape(periods, -1),
            np.ones(periods, np.bool_),
            design.calendar(0, periods + self.horizon),
            design.grid.variances[self.effects.candidate],
        )
        return self.columns - foreseen.ahead.reshape(-1, rows, terms).transpose(1, 0, 2)

    @cached_property
    def _shift(self) -> Floats:
        return self.effects.design.effects(self.effects.coefficients, self.columns).T[:, :, None]

    def applied(self, values: Floats, exposure: Floats, steps: slice) -> Floats:
        """Rates or counts with the effects, from those without: horizons by nodes by 1.

        A parent changes as the sum of its bottom series does.
        """
        hierarchy, bottom = self.effects.hierarchy, self.effects.hierarchy.bottom_nodes
        is_share = self.effects.design.options.measure == "proportion"
        before = np.clip(values[:, bottom], 0, 1 if is_share else None) * exposure[:, bottom]
        after = moved(before, exposure[:, bottom] if is_share else None, self._shift[steps])
        before, after = add_up(hierarchy, before), add_up(hierarchy, after)
        change = ratio(after, before, 1.0)
        if not is_share:
            return values * change
        change *= ratio(exposure - before, exposure - after, 1.0)
        return moved(values.clip(0, 1), np.ones(1), np.log(np.maximum(change, 1e-300)))
