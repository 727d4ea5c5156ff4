"""`ratecast forecast`, `backtest`, `excess` and `demo`, as a user runs them."""

import json
import shlex
import signal
import subprocess

import pandas as pd
import pytest

from tests import awkward
from tests.servers import RATECAST, Service, until


@pytest.fixture
def ratecast(run, service):
    return lambda line: run(*RATECAST, *shlex.split(line), RATECAST_SERVER=service.url)


def test_a_file_is_forecast_with_no_server(run, tmp_path):
    line = "forecast deaths.csv --by sex --by region/state --horizon 10 --out forecast.xlsx"
    done = run(*RATECAST, *line.split())
    assert done.returncode == 0, done.stderr
    assert "--events deaths --exposure population --period year" in done.stderr
    assert "100%" in done.stderr
    table = pd.read_excel(tmp_path / "forecast.xlsx", engine="calamine")
    assert len(table) == 27 * 10
    total = next(line for line in done.stdout.splitlines() if line.startswith("(all)"))
    assert float(total.split()[2]) == pytest.approx(table["point"][0], rel=1e-3)


def test_the_demo_writes_its_reports(run, tmp_path):
    done = run(*RATECAST, "demo", RATECAST_API_KEYS="a:deployment")
    assert done.returncode == 0, done.stderr
    assert "synthetic" in done.stdout
    assert all(words in done.stdout for words in ("life expectancy at birth", "P-score"))
    for ending in ("", "-ages", "-excess", "-population"):
        assert "synthetic" in (tmp_path / f"ratecast-demo{ending}.html").read_text(encoding="utf-8")


def test_help_loads_no_heavy_library(run):
    done = run(*RATECAST, "forecast", "--help", PYTHONPROFILEIMPORTTIME="1")
    loaded = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"numpy", "pandas", "fastapi", "sqlalchemy", "httpx2"}


def test_flags_reach_the_request_and_its_settings_repeat_the_run(ratecast, tmp_path):
    done = ratecast(
        "backtest deaths.csv --by region/state --filter sex=male --first-origin 2019 --step 2 "
        "--horizon 2 --actual-exposure --method base --method ols --model drift --coverage 90 "
        "--set intervals.paths=50 --set date_order=day_first --out first.json"
    )
    assert done.returncode == 0, done.stderr
    assert "inside 90%" in done.stdout
    assert "base does not add up" in done.stdout
    result = json.loads((tmp_path / "first.json").read_text())
    settings = result["settings"]
    assert result["origins"] == ["2019", "2021"]
    assert (settings["filter"], settings["exposure"]) == ({"sex": ["male"]}, "actual")
    assert (settings["model"]["family"], settings["intervals"]["paths"]) == ("drift", 50)

    (tmp_path / "request.json").write_text(json.dumps(settings))
    again = ratecast("backtest deaths.csv --request request.json --out again.json")
    assert "Picked" not in again.stderr
    assert json.loads((tmp_path / "again.json").read_text()) == result


def test_a_part_is_written_and_the_saved_input_repeats_the_run(ratecast, service, tmp_path):
    done = ratecast(
        "forecast deaths.csv --horizon 1 --model drift --level region*sex --where sex=male "
        "--min-events 1e9 --out part.csv --save-input input.json"
    )
    assert done.returncode == 0, done.stderr
    assert "add --secondary" in " ".join(done.stderr.split())
    part = pd.read_csv(tmp_path / "part.csv")
    assert (list(part["sex"]), part["point"].count()) == (["male", "male"], 0)
    again = service.result(service.submit(json.loads((tmp_path / "input.json").read_text())))
    assert f"{again['forecasts'][0]['point'][0]:.3f}" in done.stdout


def test_a_small_count_is_printed_as_a_whole_number(ratecast, tmp_path):
    counts = pd.DataFrame({"year": range(2001, 2013), "cases": [4, 7, 5] * 3 + [3, 8, 6]})
    counts.to_csv(tmp_path / "cases.csv", index=False)
    done = ratecast("excess cases.csv --baseline-end 2011")
    rows = [line.split()[:3] for line in done.stdout.splitlines()]
    assert ["(all)", "2012", "6"] in rows, done.stdout + done.stderr


def test_a_dry_run_shows_the_reading(ratecast, tmp_path):
    text = (tmp_path / "deaths.csv").read_text()
    (tmp_path / "deaths.csv").write_text(text.replace("state", "state/territory"))
    done = ratecast("forecast deaths.csv --by sex --by region/state/territory --dry-run")
    assert ["sex*state/territory", "12"] in map(str.split, done.stdout.splitlines()), done.stderr
    assert "Job" not in done.stderr


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (
            "forecast deaths.csv --by sex --by stat",
            "--by, or add --set columns.across=VALUE",
        ),
        ("forecast deaths.csv --total `by`", "--total '`by`' must have"),
        ("forecast deaths.csv --table indicatrs --out a.csv", "--table may be forecasts"),
        ("forecast deaths.csv --table indicators --out a.csv", "needs an --indicator"),
        ("forecast deaths.csv --set horizn=3", "'horizon'"),
        ("forecast deaths.csv --filter sex", "COLUMN=LABEL"),
        ("forecast deaths.csv --out result.txt", "must end in .csv"),
        ("forecast deaths.csv --out deaths.csv", "would overwrite an input"),
        ("forecast deaths.csv --out nowhere/result.csv", "not a folder"),
        ("forecast deaths.csv --request deaths.csv", "is not JSON"),
        ("forecast deaths.csv --server localhost", "such as http://"),
        ("backtest deaths.csv", "needs --first-origin"),
        ("forecast deaths.csv --min-events 5", "--min-events is for the files of --out"),
    ],
)
def test_bad_input_gets_a_plain_message(ratecast, line, message):
    done = ratecast(line)
    assert (done.returncode, done.stdout) == (1, "")
    assert message in done.stderr
    assert "Traceback" not in done.stderr


def test_a_doubtful_guess_is_only_run_dry(ratecast, tmp_path):
    rates = pd.read_csv(tmp_path / "deaths.csv").eval("rate = deaths / population * 1e5")
    rates.drop(columns="deaths").to_csv(tmp_path / "rates.csv", index=False)
    refused, dry = ratecast("forecast rates.csv"), ratecast("forecast rates.csv --dry-run")
    assert (refused.returncode, dry.returncode) == (1, 0)
    assert "Give it in --per," in refused.stderr
    assert "whose unit is not stated" in dry.stderr


def test_labels_are_neither_markup_nor_escapes(ratecast, tmp_path):
    awkward.write_rows(tmp_path / "labels.csv")
    (tmp_path / "request.json").write_text(json.dumps(awkward.SETTINGS))
    done = ratecast("forecast labels.csv --request request.json")
    for shown in ("[bold red]x[/] :smile:", r"\x1b[31mred", r"a\nb"):
        assert shown in done.stdout
    assert "\x1b" not in done.stdout + done.stderr


def test_a_server_wants_its_key_and_an_interrupt_cancels_the_job(run, tmp_path):
    with Service(api_keys="north:sesame", workers=0) as keyed:
        command = [*RATECAST, "forecast", "deaths.csv", "--server", keyed.url]
        assert "RATECAST_KEY" in run(*command).stderr
        with subprocess.Popen(
            [*command, "--key", "sesame"], cwd=tmp_path, stderr=subprocess.PIPE, text=True
        ) as waiting:
            until(
                lambda: [it for it in keyed.logs("request") if it["route"] == "/v1/jobs/{id}"],
                "a poll",
            )
            waiting.send_signal(signal.SIGINT)
            assert "Traceback" not in waiting.communicate()[1]
        listed = keyed.client.get("/v1/jobs", headers={"Authorization": "Bearer sesame"}).json()
        assert (waiting.returncode, listed["jobs"][0]["status"]) == (130, "cancelled")
        keyed.stop()
        assert "No answer from" in run(*command).stderr
