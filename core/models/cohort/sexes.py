"""Boys and girls come from the same mothers."""

from typing import NamedTuple

import numpy as np

from core.arrays import Floats, Ints
from core.data.hierarchy import Hierarchy
from core.data.sexes import are_sexes, female_among
from core.priors.migration import MigrationPriors


class Couples(NamedTuple):
    """For each schedule, those of its place's women and men. Without two sexes, both are itself."""

    women: Ints
    men: Ints

    @classmethod
    def of(cls, hierarchy: Hierarchy, sizes: Floats) -> "Couples":
        """`sizes` are nodes by periods."""
        schedules = hierarchy.schedules
        women, men = np.tile(np.arange(len(schedules.totals)), (2, 1))
        if (sexes := _sexes(hierarchy, sizes)) is None:
            return cls(women, men)
        column, female, male = sexes
        keys = [hierarchy.keys[node] for node in schedules.totals]
        number = {(*key.items(),): at for at, key in enumerate(keys)}
        exists = sizes[schedules.totals] > 0
        for hers, key in enumerate(keys):
            his = number.get((*(key | {column: male}).items(),))
            if key.get(column) == female and his is not None and all(exists[hers] == exists[his]):
                women[his], men[hers] = hers, his
        return cls(women, men)

    @property
    def other(self) -> Ints:
        other: Ints = self.women + self.men - np.arange(len(self.women))
        return other

    def with_others(self, schedules: Ints) -> Ints:
        """These schedules and those of the other sex, in order."""
        return np.union1d(schedules, self.other[schedules])

    def shares(self, sex_ratio: Floats | float) -> Floats:
        """Of its place's children, for each schedule: 1 where it has both sexes."""
        own = np.where(self.women == np.arange(len(self.women)), 1.0, sex_ratio) / (1 + sex_ratio)
        return np.where(self.women == self.men, 1.0, own)


def pooled_sex_ratio(girls: Floats, boys: Floats, usual: float, priors: MigrationPriors) -> Floats:
    """Boys for each girl, drawn towards the `usual` ratio where births are few."""
    further = priors.sex_ratio_births / (1 + usual)
    return (boys + further * usual) / (girls + further)


def _sexes(hierarchy: Hierarchy, sizes: Floats) -> tuple[str, str, str] | None:
    """The column, and the labels of the women and the men: its two largest.

    Where the labels do not tell, as M may be male or mulheres, the girls are the fewer.
    """
    assert hierarchy.ages is not None
    for column, *finer in hierarchy.dimensions:
        labels = hierarchy.labels_of(column)
        if finer or column == hierarchy.ages.column or not are_sexes(column, labels):
            continue
        level, schedules = hierarchy.level([column]), hierarchy.schedules
        youngest = schedules.nodes[np.searchsorted(schedules.totals, np.r_[level.nodes]), 0]
        children = np.where(youngest >= 0, sizes[youngest].sum(axis=1), 0.0)
        if len(labels) < 2:
            return None
        fewer, more = (labels[at] for at in np.argsort(children, kind="stable")[-2:])
        return (column, more, fewer) if female_among(labels) == more else (column, fewer, more)
    return None
