"""The exposure that loses the published deaths, or gains the published births."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from core.arrays import Floats
from core.data.aggregate import add_exposure, group_sums, ratio
from core.futures.future import Future, within
from core.futures.meeting import Meeting, Points
from core.intervals.controls import controlled
from core.models.cohort.balance import Balance
from core.models.targets import series_of
from core.reconcile import solve
from core.reconcile.base import Base
from core.reconcile.bounds import dependent

# A year's rates depend a little on its exposure, which depends on them. Each round moves a few
# hundredths of what the one before did, until the next would move this share of the people.
_SETTLED, _MOST_ROUNDS = 1e-8, 12

Rates = Callable[[int, Floats], Floats]
"""Of each population's events, at a horizon and in populations of these sizes."""


def balance_factors(base: Base, futures: Sequence[Future]) -> Floats | None:
    """Factors on the exposure, by populations and horizons; None where it has no account.

    The first takes the exposure of `base` to that of its first reconciled method. The others take
    this on to each future's.
    """
    if (balance := Balance.of(series_of(base.history, base.options, "exposure"))) is None:
        return None
    hierarchy, fitted, bottom = base.hierarchy, base.populations, base.hierarchy.bottom_nodes
    assert fitted is not None
    method = min(base.options.methods, key=lambda it: it == "base")

    def by_population(rates: Floats) -> Floats:
        return group_sums(rates, hierarchy.population_of)[:, 0]

    def reconciled(step: int, sizes: Floats, own: Base = base) -> Floats:
        problem = own.under(sizes[hierarchy.population_of, None]).problem(slice(step, step + 1))
        return solve(problem, method, strict=False).values[0, bottom]

    unreconciled = [by_population(it[bottom]) for it in base.values(slice(fitted.shape[1]))]
    modelled = _run(balance, fitted, unreconciled, lambda *at: by_population(reconciled(*at)))

    def points(own: Base, step: int) -> Points:
        exposure = add_exposure(hierarchy, modelled[:, [step]])
        return Points(reconciled(step, modelled[:, step], own) * exposure[bottom], exposure)

    main = cache(partial(points, base))

    def own_rates(step: int, model: Callable[[int], Points] = main) -> Floats:
        return by_population(ratio(model(step).bottom, model(step).exposure[bottom]))

    def has_own_regressors(future: Future) -> bool:
        return future.regressors is not futures[0].regressors

    def growth(future: Future) -> Floats:
        model = main
        if has_own_regressors(future):
            model = cache(partial(points, base.given(future.regressors)))
        meeting = Meeting(hierarchy, base.options, base.history.timeline, future, model)
        steps = range(base.options.horizon)

        def met(step: int, sizes: Floats) -> Floats:
            if not future.steers(step):
                return own_rates(step, model)
            exposure = add_exposure(hierarchy, sizes[:, None])
            return by_population(ratio(meeting(step, exposure), exposure[bottom]))

        # Both runs are alike until the future steers, so those years do not move at all.
        guesses = [*map(own_rates, steps)]
        with within(future.scenario):
            steered = _run(balance, modelled, guesses, met)
        return ratio(steered, _run(balance, modelled, guesses, lambda at, _: guesses[at]), 1.0)

    factors = np.ones((1 + len(futures), *fitted.shape))
    factors[0] = ratio(modelled, fitted, 1.0)
    for own, future in zip(factors[1:], futures, strict=True):
        if (
            method != "base"
            and future.exposure is None
            and not _are_tied(base, future)
            and (future.assumptions or future.control_totals or has_own_regressors(future))
        ):
            own[:, : base.options.horizon] = growth(future)
    return factors


def _are_tied(base: Base, future: Future) -> bool:
    """Whether a controlled rate follows from other totals, as a whole's does from all its parts'.

    They then agree only in the exposure that they were made for, so that must stay.
    """
    for step in future.controlled_steps:
        given = controlled(future.control_totals, step)
        nodes = np.unique(base.hierarchy.canonical[[node for node, _ in given]])
        if not all(it.of_events for _, it in given) and len(dependent(base.hierarchy, nodes)):
            return True
    return False


def _run(balance: Balance, fitted: Floats, guesses: Sequence[Floats], rates_at: Rates) -> Floats:
    """Populations by horizons. Each year's rates start as far from their guess as the last's."""
    last, correction, found = balance.start, np.ones(1), []
    for step, guess in enumerate(guesses):
        reached = balance.year(step, last, guess * correction, fitted[:, step])
        moved = 0.0
        for _ in range(_MOST_ROUNDS):
            rates, before = rates_at(step, reached.sizes), reached.sizes
            reached = balance.year(step, last, rates, fitted[:, step])
            earlier, moved = moved, float(np.abs(reached.sizes - before).sum())
            if moved**2 <= _SETTLED * before.sum() * max(earlier, moved):
                break
        last, correction = reached, ratio(rates, guess, 1.0)
        found.append(reached.sizes)
    return np.column_stack(found)
