"""pyproject.toml and constraints.txt agree."""

import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).parents[1]


def test_each_dependency_has_a_lower_bound_and_a_pin_within_its_bounds():
    lines = (ROOT / "constraints.txt").read_text().splitlines()
    assert [line for line in lines if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []
    pins = {canonicalize_name(name): pin for name, pin in (line.split("==") for line in lines)}
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for needed in map(Requirement, group):
            if needed.name != project["name"]:
                assert ">=" in {bound.operator for bound in needed.specifier}, needed
                assert pins[canonicalize_name(needed.name)] in needed.specifier, needed


def test_pmdarima_is_left_out_where_it_would_have_to_be_compiled():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    [needed] = (it for it in map(Requirement, project["dependencies"]) if it.name == "pmdarima")
    assert [
        (version, platform)
        for version in ("3.11", "3.14", "3.15")
        for platform in ("linux", "win32", "darwin")
        if not needed.marker.evaluate({"python_version": version, "sys_platform": platform})
    ] == [("3.15", "win32"), ("3.15", "darwin")]
