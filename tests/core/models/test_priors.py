"""A replaced prior reaches the forecast, past every cache and into every compiled kernel."""

import ast
import subprocess
import sys
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import core
from core import models
from core.data.history import History
from core.models.targets import series_of
from core.options import EXPOSURE_MODEL, ModelOptions, Options
from core.past import Break, Past
from core.priors import PRIORS
from core.priors.structural import TrendPrior
from tests.populations import FIVES, panel_of, simulate


def forecasts(family, priors):
    """Of deaths by age, with a break that is declared and a shock that is not."""
    panel = panel_of([simulate(chance=True)], FIVES)
    events = np.random.default_rng(0).poisson(panel.events).astype(float)
    events[:, 34:36] *= 1.5
    if family == "cohort":
        target, chosen = "exposure", {"exposure_model": replace(EXPOSURE_MODEL, family=family)}
    else:
        target, chosen = "rate", {"model": ModelOptions(family=family)}
    options = Options(horizon=8, priors=priors, **chosen)
    history = History.of(replace(panel, events=events), Past(breaks=(Break(2015, {}),)), options)
    return models.fit(series_of(history, options, target)).mean


@pytest.mark.parametrize(
    ("family", "branch", "name", "value"),
    [
        ("structural", "unusual", "fewest_errors", 100),
        ("drift", "series", "step_window", 1),
        ("structural", "structural", "rate", (TrendPrior(1.0, (0.5,)),)),
        ("structural", "structural", "jump", 1.0),
        ("structural", "structural", "wild_variance", 1e-4),
        ("structural", "structural", "centre_variance", 50.0),
        ("apc", "by_age", "half_life", 3.0),
        ("auto", "combination", "apc_at_an_age", 0.1),
        ("baseline", "baseline", "memory_years", 5.0),
        ("cohort", "cohort", "birth_deviation", 0.005),
        ("cohort", "cohort", "largest_surprise", 0.001),
    ],
)
def test_a_replaced_prior_changes_the_forecast(family, branch, name, value):
    usual = forecasts(family, PRIORS)
    priors = replace(PRIORS, **{branch: replace(getattr(PRIORS, branch), **{name: value})})
    assert np.abs(forecasts(family, priors) - usual).max() > 1e-4
    assert np.array_equal(forecasts(family, PRIORS), usual)


def test_every_prior_is_read():
    read = {
        node.attr
        for path in Path(core.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Attribute)
    }
    branches = [PRIORS, *filter(is_dataclass, vars(PRIORS).values())]
    branches += vars(PRIORS.long_run).values()
    assert {field.name for branch in branches for field in fields(branch)} - read == set()


def test_the_priors_load_without_numpy():
    code = "import sys, core.priors; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
