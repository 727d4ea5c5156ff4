"""The account and its migration, against matrices and formulas that the tests build."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from core.models.cohort.account import one_year, unexplained
from core.models.cohort.flows import Migration
from core.priors.migration import MigrationPriors
from tests.projections.jobs import points, projected

AGES = np.arange(61)
DEATH_RATES = (0.001 + 2e-4 * np.exp(0.11 * AGES)) * np.array([[1.0], [1.4]])
FERTILITY = 0.12 * np.exp(-0.5 * ((AGES - 28) / 5) ** 2) * (AGES >= 15)
BOYS = 0.512


def year_after(start, migration):
    rates = DEATH_RATES[None, :, :, None], FERTILITY[None, :, None]
    return one_year(start, *rates, migration, lambda born: BOYS * born)


def leslie():
    """For women and then men (Preston, Heuveline and Guillot 2001, 6.3), from a life table whose
    deaths lie in the middle of each year of age."""
    blocks = np.zeros((2, len(AGES), 2, len(AGES)))
    for sex, rates in enumerate(DEATH_RATES):
        alive = np.cumprod([1, *((1 - rates / 2) / (1 + rates / 2))])
        lived = (alive[:-1] + alive[1:]) / 2
        for age in AGES[:-1]:
            blocks[sex, age + 1, sex, age] = lived[age + 1] / lived[age]
        blocks[sex, -1, sex, -1] = alive[-1] / alive[-2]
        births = (FERTILITY + FERTILITY @ blocks[0, :, 0] * (AGES > 0)) / 2
        blocks[sex, 0, 0] = (1 - BOYS, BOYS)[sex] * lived[0] * births
    return blocks.reshape(2 * len(AGES), -1)


def test_constant_rates_without_migration_give_the_leslie_matrix():
    first = people = np.random.default_rng(0).uniform(500, 1500, (1, 2, len(AGES), 1))
    for _ in range(40):
        people = year_after(people, np.zeros(people.shape)).end
    assert_allclose(people.ravel(), np.linalg.matrix_power(leslie(), 40) @ first.ravel(), 1e-12)


def test_a_whole_job_on_constant_rates_without_migration_gives_the_leslie_matrix():
    people, rows = [np.random.default_rng(0).uniform(5e4, 15e4, 2 * len(AGES))], []
    for _ in range(22):
        people.append(leslie() @ people[-1])
    labels = [*map(str, AGES[:-1]), "60+"]
    for year, (start, end) in enumerate(pairwise(people[:14]), 2000):
        mean = (start + end).reshape(2, -1) / 2
        flows = {
            "deaths": (DEATH_RATES * mean).ravel(),
            "births": np.r_[FERTILITY * mean[0], 0 * AGES],
        }
        cells = {"sex": np.repeat(["F", "M"], len(AGES)), "age": labels * 2, "population": start}
        rows.append(pd.DataFrame({"period": year, **cells, **flows}))
    result = projected(pd.concat(rows), {"horizon": 10, "sex_ratio_at_birth": BOYS / (1 - BOYS)})
    found = [points(result, "end", sex=sex, age=age) for sex in "FM" for age in labels]
    assert_allclose(found, np.transpose(people[13:]), 1e-9)


def test_the_past_gives_back_the_migration_that_made_it():
    rng = np.random.default_rng(1)
    start, migration = rng.uniform(500, 1500, (1, 2, 61, 1)), rng.normal(0, 30, (1, 2, 61, 1))
    year = year_after(start, migration)
    assert_allclose(unexplained(start, year.end, year.deaths, year.births[:, :, 0]), migration)


def test_no_more_leave_than_there_are():
    start = np.full((1, 2, len(AGES), 1), 10.0)
    year = year_after(start, np.full(start.shape, -1000.0))
    assert not year.end.any()
    assert year.net_migration.sum() == pytest.approx(year.deaths.sum() - 1220 - year.births.sum())


def test_the_regions_migration_adds_up_to_the_nations_own():
    past = np.random.default_rng(2).normal(5, 40, (3, 2, 20, 12))
    parts, whole = (
        Migration(past=it, known=np.ones(it.shape, bool), priors=MigrationPriors()).point(3)
        for it in (past, past.sum(axis=0, keepdims=True))
    )
    assert_allclose(parts.sum(axis=0), whole[0])


def test_a_calm_past_still_has_turns_and_the_regions_own_cancel():
    priors, rng, past = MigrationPriors(), np.random.default_rng(3), np.ones((3, 2, 5, 10))
    model = Migration(past=past, known=past > 0, priors=priors)
    people, nests = np.array([[1e6], [2e6], [1e6]]), [np.zeros(3, int), np.arange(3)]
    errors = model.errors(
        past[..., :1], people, nests, lambda rows, *_: rng.normal(size=(rows, 4000))
    )
    *_, fourth = (next(errors).sum(axis=(1, 2)) for _ in range(4))
    assert fourth.sum(axis=0).std() == pytest.approx(2 * priors.turns * 4e6, rel=0.05)
    assert fourth[0].std() > 1.2 * 2 * priors.turns * 1e6


def test_a_wave_widens_the_long_run_more_than_noise_of_its_size():
    def spread(past):
        model = Migration(past=past, known=past < np.inf, priors=MigrationPriors(turns=0.0))
        rng, people = np.random.default_rng(4), np.ones((1, 1))
        errors = model.errors(
            np.ones((1, 2, 5, 1)),
            people,
            [np.zeros(1, int)],
            lambda rows, *_: rng.normal(size=(rows, 500)),
        )
        return sum(next(errors).sum(axis=(0, 1, 2)) for _ in range(20)).std()

    years = np.arange(24) * np.ones((1, 2, 5, 1))
    assert spread((-1) ** (years // 12)) > 2 * spread((-1) ** years)


def test_a_path_with_half_the_people_loses_half_as_many_and_gains_the_same():
    people = np.full((1, 2, len(AGES), 1), 100.0)
    model = Migration(past=people, known=people > 0, priors=MigrationPriors())
    moved = model.of_those_left(people * [-0.1, 0.1, -0.1], people * [0.5, 0.5, 2], people)
    assert_allclose(moved, people * [-0.05, 0.1, -0.1])
