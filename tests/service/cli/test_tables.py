"""The tables that the commands print."""

import pytest

from service.cli.tables.backtest import print_backtest
from service.example import example_request
from tests.pipeline import run


@pytest.fixture(scope="module")
def backtest():
    quick = {"model": {"family": "drift"}, "intervals": {"method": "none"}}
    return run("backtest", example_request("backtest") | quick)


@pytest.mark.parametrize(
    ("errors", "starred"),
    [
        ({"ols": 100, "bottom_up": 103}, []),
        ({"ols": 100, "bottom_up": 106}, ["ols"]),
        ({"base": 50, "ols": 106, "bottom_up": 100}, ["bottom_up"]),
        ({"base": 50, "ols": 100}, []),
        ({"base": 106, "ols": 100}, ["ols"]),
        ({"ols": 100}, []),
    ],
)
def test_only_a_clear_winner_that_adds_up_is_starred(backtest, capsys, errors, starred):
    summary = [backtest["summary"][0] | {"method": name, "mafe": it} for name, it in errors.items()]
    print_backtest(backtest | {"summary": summary})
    lines = map(str.split, capsys.readouterr().out.splitlines())
    assert [line[1] for line in lines if line[2:3] == ["*"]] == starred
