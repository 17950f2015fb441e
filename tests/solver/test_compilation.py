import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import pytest

import flowfront
from flowfront.solver.kernel_cache import Builds, announcing
from flowfront.solver.ordered import batch as ordered

ROOT = Path(__file__).parents[2]
CALLER = """
from flowfront.solver.jit import compile_at_once, kernel
from flowfront.solver.middle import callee

compile_at_once()

@kernel
def caller():
    return callee()
"""
CALLEE = """
from flowfront.solver.jit import lean

@lean
def callee():
    return {}
"""


@pytest.mark.parametrize("setting", ["NUMBA_BOUNDSCHECK", "NUMBA_DISABLE_JIT"])
def test_no_kernel_steps_outside_an_array_or_overflows(setting):
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.solver.checked_run"]
    subprocess.run(command, cwd=ROOT, env=os.environ | {setting: "1"}, check=True)


def test_once_a_worker_has_loaded_the_solvers_no_batch_needs_another_kernel():
    script = """
import numpy as np, pyarrow as pa, flowfront
from flowfront.batch.solve import solve_instances
from flowfront.solver.kernel_cache import Builds
from flowfront_worker.precompile import load_solvers
from tests.solver.samples import batch_of
load_solvers()
Builds.making = None
shop = {"weight_column": "w", "required_column": "r", "b_ready_column": "ready"}
table = pa.table({"a": [[1, 4]], "b": [[4, 1]], "w": [[0.5, 2]], "r": [[1, 0]], "ready": [2]})
for keywords in (shop, *({name: column} for name, column in shop.items())):
    flowfront.solve_table(table, **keywords)
for solver in ("auto", "mbit", "quadratic", "general"):
    flowfront.solve(np.arange(6)[::2], [3, 4, 5], solver=solver)
    for time in (pa.int64(), pa.float64(), pa.duration("s")):
        batch = batch_of([([1], [2]), ([1, 4], [4, 1]), ([-1], [1]), ([], [])], time)
        for rows in (batch, batch[1:], batch[:0], batch[3:]):
            solve_instances(rows, solver, 3)
"""
    subprocess.run([sys.executable, "-c", script], cwd=ROOT, check=True)


class Install:
    """A copy of the package with a toy kernel, which compiles in no time."""

    def __init__(self, folder):
        self.folder = folder
        self.solver = folder / "flowfront" / "solver"
        skip = shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(flowfront.__file__).parent, self.solver.parent, ignore=skip)
        (self.solver / "caller.py").write_text(CALLER)
        (self.solver / "middle.py").write_text("from flowfront.solver.callee import callee")
        (self.solver / "callee.py").write_text(CALLEE.format(1))

    def call(self, **settings):
        """The kernel's answer, and whether the user was told of a compile."""
        clean = {name: value for name, value in os.environ.items() if "NUMBA" not in name}
        done = subprocess.run(
            [sys.executable, "-Bc", "from flowfront.solver.caller import *; print(caller())"],
            cwd=self.folder,
            env=clean | {"XDG_CACHE_HOME": str(self.folder / "user")} | settings,
            capture_output=True,
            text=True,
            check=True,
        )
        return int(done.stdout), "compiling" in done.stderr

    def builds(self):
        return list(self.folder.rglob("*.kernel"))


@pytest.fixture
def install(tmp_path):
    return Install(tmp_path)


def test_a_kernel_is_compiled_again_only_when_a_file_that_it_rests_on_changes(install):
    assert install.call() == (1, True)
    (install.solver / "johnson.py").write_text("")
    assert install.call() == (1, False)
    (install.solver / "callee.py").write_text(CALLEE.format(2))
    assert install.call() == (2, True)
    assert len(install.builds()) == 1


def test_a_damaged_build_is_replaced_and_a_bounds_checked_one_is_kept_apart(install):
    install.call()
    (build,) = install.builds()
    build.write_bytes(build.read_bytes()[:-9])
    assert install.call() == (1, True)
    assert install.call(NUMBA_BOUNDSCHECK="1") == (1, True)
    assert install.call() == (1, False)


def test_an_install_that_cannot_be_written_uses_the_users_cache_or_none(install):
    # A file in the folder's place stops even root.
    (install.solver / "__pycache__").touch()
    assert install.call(XDG_CACHE_HOME=str(install.solver / "__pycache__")) == (1, True)
    assert install.builds() == []
    assert [install.call(), install.call()] == [(1, True), (1, False)]
    assert install.builds()[0].is_relative_to(install.folder / "user")


def test_a_precompiled_cache_is_used_where_it_is_read_only(install):
    cache = install.folder / "image"
    assert install.call(NUMBA_CACHE_DIR=str(cache)) == (1, True)
    (build,) = install.builds()
    assert build.is_relative_to(cache)
    build.parent.chmod(0o555)
    assert install.call(NUMBA_CACHE_DIR=str(cache)) == (1, False)
    build.parent.chmod(0o755)


def test_while_another_process_compiles_the_greedy_the_general_solver_goes_first(tmp_path):
    script = """
import flowfront, pyarrow as pa
from flowfront.solver import batch
from flowfront.solver.general import batch as general
for module, name in ((batch, "solve_by_greedy"), (general, "solve_by_general")):
    def noted(*arguments, name=name, solve=getattr(module, name)):
        print(name)
        return solve(*arguments)
    setattr(module, name, noted)
table = pa.table({"a": [[1, 4], [1, 2]], "b": [[4, 1], [2, 3]]})
print(flowfront.solve_table(table)["due_dates"].to_pylist())
"""
    fresh = {"NUMBA_CACHE_DIR": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}

    def lines():
        words = [sys.executable, "-c", script]
        return subprocess.check_output(words, env=os.environ | fresh, text=True).splitlines()

    fronts = "[[6, 5, 0], [6, 3, 0]]"
    with mock.patch.dict(os.environ, fresh), announcing(lambda: None):
        with Builds(ordered._solve_all_ordered.__wrapped__).making("some variant"):
            assert lines() == ["solve_by_general", "solve_by_greedy", fronts]
        assert lines() == ["solve_by_greedy", "solve_by_general", fronts]
