"""Moving a year's migration so that it meets the assumptions and the published totals."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from core.arrays import Floats
from core.data.aggregate import ratio
from core.data.components import Totals
from core.errors import refused
from core.futures.assumptions import Assumption
from core.models.cohort.account import Year, at_each_age
from core.models.cohort.population import Population

_MOST_STEPS = 200
# As a share of the population.
_EXACT = 1e-13


@dataclass(frozen=True)
class Migrants:
    """One future's. A change goes to the usual ages of migrants, and for a published total by age,
    to all who are that old."""

    population: Population
    assumptions: Sequence[Assumption]
    totals: Totals | None

    @cached_property
    def start(self) -> Floats:
        """On the first 1 January. Totals of mid-year settle the half year before it too."""
        start, totals = self.population.start, self.totals
        if totals is None or self.population.population_at != "middle" or not totals.keys:
            return start
        growth = ratio(self._januaries[:, 0], self._of_totals @ start.ravel(), 1.0)
        return np.asarray(start * (1 + self._of_totals.T @ (growth - 1)).reshape(start.shape))

    def meet(self, step: int, year_with: Callable[[Floats], Year]) -> tuple[Floats, Year]:
        """The net migration at a horizon, and the year that the account gives with it."""
        population, totals = self.population, self.totals
        migration, assumed = population.migrants(step), len(self.assumptions)
        year, targets = year_with(migration), [self._assumed(it, step) for it in self.assumptions]
        sums = self._of_assumptions
        if totals is not None and step < totals.sizes.shape[1]:
            sums, targets = (
                sparse.vstack([sums, self._of_totals]),
                [*targets, *self._januaries[:, step + 1]],
            )
        if not targets:
            return migration, year
        sums, exact = sparse.csr_array(sums), _EXACT * max(year.end.sum(), *np.abs(targets))
        for _ in range(_MOST_STEPS):
            reached = sums[:assumed] @ year.net_migration.ravel(), sums[assumed:] @ year.end.ravel()
            gaps = targets - np.concatenate(reached)
            if np.abs(gaps).max() <= exact:
                return year.net_migration, year
            try:
                change = self._change(sums, gaps, year)
            except RuntimeError:  # One sum follows from the others.
                break
            year = year_with(year.net_migration + change)
        timeline = population.components.timeline
        period = timeline.label(timeline.length + step - (population.population_at == "start"))
        pointer = "/assumptions" if assumed else "/population_totals"
        raise refused(pointer, "assumption_unmet.migration", period=period)

    def _change(self, sums: sparse.csr_array, gaps: Floats, year: Year) -> Floats:
        """What would close the gaps if no migrant died, gave birth or was lacking."""
        population, assumed = self.population, len(self.assumptions)
        # An empty cell has nobody to lose, and may still have to be filled.
        present = (population.movers * np.where(year.end > 0, 1.0, 1e-6)).ravel() + 1e-12
        keys = self.totals.keys[:1] if self.totals else []
        by_age = any(population.pyramid.ages.column in it for it in keys)
        of_totals = year.end.ravel() + 1e-12 if by_age else present
        directions = sparse.vstack([sums[:assumed] * present, sums[assumed:] * of_totals]).T
        shifts = splu(sparse.csc_array(sums @ directions)).solve(gaps)
        return np.asarray(directions @ shifts).reshape(year.end.shape)

    def _assumed(self, assumption: Assumption, step: int) -> float:
        """In straight lines from the model's level in the last year, and level after the end."""
        population = self.population
        held = population.pyramid.hierarchy.summing[[assumption.node]]
        last = (held @ population.as_series(population.migrants(-1))).item()
        steps, values = zip((-1, last), *sorted(assumption.values.items()), strict=True)
        return float(np.interp(step, steps, values))

    @cached_property
    def _januaries(self) -> Floats:
        """The published parts on each 1 January, from the first.

        A total of mid-year is the mean of two. A wrong first one would make them zigzag for good,
        so it is the one that leaves them the smoothest.
        """
        assert self.totals is not None
        sizes, found = self.totals.sizes, [self._of_totals @ self.population.start.ravel()]
        if self.population.population_at != "middle":
            return np.column_stack([*found, sizes])
        for middle in sizes.T:
            found.append(2 * middle - found[-1])
        januaries, zigzag = np.column_stack(found), (-1.0) ** np.arange(len(found))
        bends = np.diff(zigzag, 2)
        size = np.diff(januaries, 2) @ bends / max(bends @ bends, 1.0)
        return np.asarray(januaries - size[:, None] * zigzag)

    @cached_property
    def _of_assumptions(self) -> sparse.csr_array:
        """The 0/1 matrix that adds the cells up to each assumption's node."""
        nodes = np.array([it.node for it in self.assumptions], np.int64)
        return self._by_cell(self.population.pyramid.hierarchy.summing[nodes])

    @cached_property
    def _of_totals(self) -> sparse.csr_array:
        assert self.totals is not None
        part_of, rows = self.totals.part_of, np.flatnonzero(self.totals.part_of >= 0)
        shape = len(self.totals.keys), len(part_of)
        return self._by_cell(sparse.csr_array((np.ones(len(rows)), (part_of[rows], rows)), shape))

    def _by_cell(self, by_series: sparse.csr_array) -> sparse.csr_array:
        population = self.population
        rows = at_each_age(population.grid, population.pyramid.rows[..., None])
        return sparse.csr_array(by_series[:, rows.ravel()])
