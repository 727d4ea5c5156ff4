"""Net migration in numbers of people, by place, sex and single age.

    M(T + h) = usual + φ^h swing + error(h)

`usual` is a mean of the past years with fading weights, and `swing` is the last year's deviation
from it, smoothed over the ages. Both are linear in the data, so the regions' flows add up to what
the nation's own would be. The error is

    Σ_t (a u_t A_t(h) + k w_t W_t(h) + r_t e_t(h)) + τ P W(h)

`u_t` is the surprise of the past year `t` in all cells, smoothed over the ages, and `r_t` is what
smoothing left out. `w_t` is the wave that was then running: a mean of the deviations so far, whose
weights fade by `φ`. `A` is an autoregression with the same `φ`, `W` a random walk and `e` noise,
all with standard normal steps. So cells err together as they did in the past. The last term is a
turn that no past need have shown, in proportion to the population `P`.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from core.arrays import Bools, Floats, Ints
from core.data.aggregate import group_sums, ratio
from core.models.cohort.grid import nearness
from core.models.cohort.years import fading
from core.priors.migration import MigrationPriors


def usual_movers(ages: Ints) -> Floats:
    """How often people of each age move, up to a factor: the standard schedule of Rogers and Castro
    (1981), with its peak of young adults and their children."""
    adults = 0.06 * np.exp(-0.1 * (ages - 20) - np.exp(-0.4 * (ages - 20)))
    schedule: Floats = 0.02 * np.exp(-0.1 * ages) + adults + 0.003
    return schedule


@dataclass(frozen=True, kw_only=True)
class Migration:
    past: Floats
    """Places by sexes by ages by years."""
    known: Bools
    """In the same shape: false in a year that says nothing of the future."""
    priors: MigrationPriors

    @cached_property
    def usual(self) -> Floats:
        """Places by sexes by ages by 1. It is 0 where no year is known."""
        weights = self._weights(self.priors.half_life)
        usual: Floats = np.vecdot(weights, np.where(self.known, self.past, 0.0))[..., None]
        return usual

    def point(self, years_ahead: float) -> Floats:
        """In the shape of `usual`. 0 is the last observed year, without its noise by age."""
        point: Floats = self.usual + self._swings[..., -1:] * self.priors.persistence**years_ahead
        return point

    @cached_property
    def surprises(self) -> Floats:
        """`u`, scaled so that the sum of its squares over the years is a year's variance."""
        surprises = self._swings.copy()
        surprises[..., 1:] -= self.priors.persistence * self._swings[..., :-1]
        surprises[..., 0] *= np.sqrt(1 - self.priors.persistence**2)
        return surprises * self._root_weights

    @cached_property
    def waves(self) -> Floats:
        """`w`, scaled likewise. A series that is noisy from year to year may have had none."""
        years, fade = np.arange(self.past.shape[-1]), self.priors.persistence
        weights = np.triu((1 - fade) * fade ** np.abs(years - years[:, None]))
        waves: Floats = self._swings @ weights * self._root_weights
        return waves

    def errors(
        self, movers: Floats, people: Floats, nests: list[Ints], normal: Callable[..., Floats]
    ) -> Iterator[Floats]:
        """For one year after another: places by sexes by ages by paths, of standard normal steps.

        A turn goes to the cells in proportion to their `movers`. `people` are by place, and `nests`
        number each place's region on every level, from the nation down. `normal(rows, *purpose)`
        gives rows by paths.
        """
        priors, years = self.priors, self.past.shape[-1]
        noise = (self._deviations - self._swings) * self._root_weights
        loadings = np.concatenate([self.surprises, self.waves, noise], axis=-1).reshape(
            -1, 3 * years
        )
        profile = ratio(movers, movers.sum(axis=(1, 2), keepdims=True))
        swing = usual = turn = np.zeros(1)
        for step in count():
            swing = priors.persistence * swing + normal(years, "swing", step)
            usual = usual + normal(years, "usual", step)
            turn = turn + _turns(people, nests, normal, step)
            draws = priors.swings * swing, priors.lasting * usual, normal(years, "noise", step)
            errors = loadings @ np.concatenate(draws)
            yield (
                errors.reshape(*movers.shape[:3], -1) + priors.turns * profile * turn[:, None, None]
            )

    def of_those_left(self, migration: Floats, people: Floats, expected: Floats) -> Floats:
        """A path's `migration`, with its losses scaled down where it has fewer `people` than the
        point `expected`. Else a long wave of emigration would empty a country."""
        own, usual = (self._smoothed(it) for it in (people, expected))
        return np.where(
            migration < 0, migration * np.minimum(ratio(own, usual, 1.0), 1.0), migration
        )

    @cached_property
    def _deviations(self) -> Floats:
        return np.where(self.known, self.past - self.usual, 0.0)

    @cached_property
    def _swings(self) -> Floats:
        return self._smoothed(self._deviations)

    def _smoothed(self, cells: Floats) -> Floats:
        """Over the ages, whose total it keeps."""
        near = nearness(np.arange(self.past.shape[2]), self.priors.nearby_ages)
        smoothed: Floats = (near / near.sum(axis=0)) @ cells
        return smoothed

    @cached_property
    def _root_weights(self) -> Floats:
        return np.sqrt(self._weights(self.priors.error_half_life))

    def _weights(self, half_life: float) -> Floats:
        weights = self.known * fading(self.past.shape[-1], half_life)[:, 0]
        return ratio(weights, weights.sum(axis=-1, keepdims=True))


def _turns(people: Floats, nests: list[Ints], normal: Callable[..., Floats], step: int) -> Floats:
    """Places by paths. Each region's turn is shared by its places, and what it gains beyond its
    parent's is lost by its siblings."""

    def shared(amounts: Floats, region: Ints) -> Floats:
        return amounts[region] * ratio(people, group_sums(people, region)[region])

    turns = np.zeros(1)
    for depth, region in enumerate(nests):
        sizes = group_sums(people, region)
        own = shared(sizes * normal(len(sizes), "turn", depth, step), region)
        if depth:
            own -= shared(group_sums(own, nests[depth - 1]), nests[depth - 1])
        turns = turns + own
    return turns
