"""Compiled kernels on disk: never older than their source, and never needed."""

from pathlib import Path

import numba
import pytest
from installation import Installation
from processes import python

from featgraph.kernels.cache import announcing

# Reads a cell that W does not have. The kernel is small, so it compiles quickly.
READ = """
import json, numpy as np
from featgraph.kernels import matrix
values = np.arange(32, dtype=np.float32)
w = matrix.Matrix(values, values.view(np.uint32), np.array([[16, 0, 0]]), np.zeros(2, int), 1, 0)
cell, out = np.zeros(1, np.int32), np.zeros(1, np.float32)
matrix.get(w, cell, cell, out)
print(json.dumps({"weight": float(out[0]), "cached": bool(matrix.get.stats.cache_hits)}))
"""
FIT = """
from featgraph import Database
db = Database("g.duckdb")
db.fit(replace=True)
print(db.sql("SELECT sum(abs(weight)) FROM weights")[0][0])
"""


@pytest.mark.slow
def test_a_change_to_any_file_of_the_kernels_is_compiled_and_the_old_code_is_removed():
    installed = Installation(compiled=False)
    assert installed.run(READ) == {"weight": 1, "cached": False}
    assert installed.run(READ) == {"weight": 1, "cached": True}
    installed.edit("kernels/jit.py", "LINE = 16", "LINE = 16\nELSEWHERE = 1")
    installed.edit("kernels/matrix.py", "    return NOWHERE", "    return ELSEWHERE")
    installed.edit("kernels/matrix.py", "import LINE,", "import ELSEWHERE, LINE,")
    assert installed.run(READ) == {"weight": 1, "cached": False}
    # The kernel's own file stays as it is.
    installed.edit("kernels/jit.py", "ELSEWHERE = 1", "ELSEWHERE = 17")
    assert installed.run(READ) == {"weight": 17, "cached": False}
    assert len(installed.compiled()) == 1


@pytest.mark.slow
def test_a_changed_update_rule_reaches_the_next_fit(db):
    db.fit(kappa=0.01, name="small steps")
    [[expected]] = db.sql("SELECT sum(abs(weight)) FROM weights").to_pydict().values()
    db.drop(model="small steps")
    installed = Installation(compiled=True)
    # The file is replaced under a program that has already imported it, and still runs the old.
    upgrade = """
import pathlib, featgraph.learning.methods.llama as llama
file = pathlib.Path(llama.__file__)
file.write_text(file.read_text("utf-8").replace("min(self.kappa,", "min(0.01,"), "utf-8")"""
    assert installed.run(upgrade + FIT) != pytest.approx(expected)
    assert installed.run(FIT) == pytest.approx(expected)
    before = installed.compiled()
    assert installed.run(FIT) == pytest.approx(expected)
    assert installed.compiled() == before


@pytest.mark.slow
def test_a_damaged_file_is_compiled_again():
    installed = Installation(compiled=False)
    installed.run(READ)
    [file] = installed.compiled()
    file.write_bytes(file.read_bytes()[:1000])
    assert installed.run(READ) == {"weight": 1, "cached": False}
    assert installed.run(READ) == {"weight": 1, "cached": True}


@pytest.mark.parametrize("fault", ["no folder", "no room"])
def test_kernels_run_when_they_cannot_be_kept(fault):
    installed, script = Installation(compiled=False), READ
    if fault == "no folder":
        # Permissions do not stop root, but a file in the place of a folder does.
        (installed.folder / "kernels/__pycache__").touch()
        Path("home").touch()
        installed.variables |= dict.fromkeys(("HOME", "XDG_CACHE_HOME"), "home")
    else:
        script = f"import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (99, 99))\n{READ}"
        installed.variables["PYTHONDONTWRITEBYTECODE"] = "1"
    assert installed.run(script) == {"weight": 1, "cached": False}
    assert not list(Path().rglob("*.kernel"))


def test_compiling_is_announced_once_and_only_if_there_is_any(caplog):
    double, halve = numba.njit(lambda x: 2 * x), numba.njit(lambda x: x / 2)
    for expected in (1, 0):
        caplog.clear()
        with announcing():
            assert halve(double(3)) == 3
        assert caplog.text.count("Compiling the kernels") == expected


def test_a_fit_needs_no_kernel_of_another_method_or_of_the_disk(db):
    db.fit(name="first")  # A run that compiles also has numba's own functions in use.
    script = """
import gc, numba
from featgraph import Database
Database("g.duckdb").fit()
print(*{o.__module__ for o in gc.get_objects() if isinstance(o, numba.core.registry.CPUDispatcher)
        and o.signatures})"""
    used = {module.rpartition(".")[2] for module in python(script).split()}
    assert {"training"} < used <= {"cells", "features", "matrix", "ordering", "sides", "training"}
