"""The disk cache of compiled kernels, seen from fresh processes."""

import os
import shutil
import subprocess
import sys

import pytest

CALLEE = """
from core.compiled import subroutine

@subroutine
def factor():
    return {}
"""
CALLER = """
from core.compiled import kernel
from outer.inner.callee import factor

@kernel
def scaled(x):
    return x * factor()
"""
REPORT = "from outer.inner.caller import scaled as f; print(f({}), len(f.stats.cache_hits))"


@pytest.fixture
def project(tmp_path):
    package = tmp_path / "project" / "outer" / "inner"
    package.mkdir(parents=True)
    (package / "callee.py").write_text(CALLEE.format(2))
    (package / "caller.py").write_text(CALLER)
    return tmp_path / "project"


def start(project, argument=3, cache="cache", user_cache="user"):
    folders = {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": user_cache}
    return subprocess.Popen(
        [sys.executable, "-B", "-c", REPORT.format(argument)],
        cwd=project,
        env=os.environ | {name: str(project.parent / path) for name, path in folders.items()},
        stdout=subprocess.PIPE,
        text=True,
    )


def outcome(process):
    """What the kernel returned, and whether it came from the cache."""
    value, hits = process.communicate()[0].split()
    return value, hits == "1"


def test_the_cache_survives_a_fresh_copy_but_not_a_changed_callee(project):
    assert outcome(start(project)) == ("6", False)
    copy = shutil.copytree(project, project.with_name("copy"), copy_function=shutil.copy)
    assert outcome(start(copy)) == ("6", True)
    (copy / "outer" / "inner" / "callee.py").write_text(CALLEE.format(5))
    assert outcome(start(copy)) == ("15", False)


def test_loading_a_kernel_leaves_the_compiler_unloaded(project):
    report = f"{REPORT}; import sys; print('numba.typed.typeddict' in sys.modules)".format(3)
    variables = os.environ | {"NUMBA_CACHE_DIR": str(project.parent / "cache")}
    command = [sys.executable, "-B", "-c", report]
    runs = [subprocess.check_output(command, cwd=project, env=variables) for _ in range(2)]
    assert [run.split() for run in runs] == [[b"6", b"0", b"True"], [b"6", b"1", b"False"]]


def test_processes_that_start_together_keep_their_own_signatures(project):
    for cached in (False, True):
        processes = [start(project, 3), start(project, 0.25)]
        assert [outcome(process) for process in processes] == [("6", cached), ("0.5", cached)]


def test_unusable_folders_and_files_only_cost_a_compilation(project):
    (project.parent / "file").touch()
    assert outcome(start(project, cache="file/a")) == ("6", False)
    (path,) = (project.parent / "user").rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:100])
    truncated = start(project, cache="file/a")
    nowhere = start(project, cache="file/a", user_cache="file/b")
    assert outcome(truncated) == outcome(nowhere) == ("6", False)
