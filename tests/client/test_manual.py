"""The examples in docs/guide/python.md, and the client's own distribution."""

import re
import tomllib
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[2]


def test_the_examples_run_as_written(service, tmp_path, monkeypatch, capsys):
    (tmp_path / "service").symlink_to(ROOT / "service")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("RATECAST_SERVER", service.url)
    page = (ROOT / "docs/guide/python.md").read_text(encoding="utf-8")
    names = {}
    exec("\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), names)

    assert names["later"]["forecasts"] == names["result"]["forecasts"]
    assert set(pd.read_excel("men.xlsx", engine="calamine")["sex"]) == {"male"}
    assert pd.read_csv("as-read.csv")["events"].sum() == names["frame"]["deaths"].sum()
    assert "missing_column" in capsys.readouterr().out


def test_the_lone_client_has_the_version_and_the_bounds_of_the_whole():
    whole, alone = (
        tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        for folder in (ROOT, ROOT / "client")
    )
    assert alone["version"] == whole["version"]
    assert set(alone["dependencies"]) < set(whole["dependencies"])
    assert (ROOT / "client/LICENSE").read_text() == (ROOT / "LICENSE").read_text()
