"""A copy of the installed package."""

import json
import os
import shutil
from pathlib import Path

from processes import python

import featgraph
from featgraph import cli, sql


class Installation:
    """A copy of the package, whose files a test can change as an upgrade would."""

    def __init__(self, compiled):
        self.folder = Path("site/featgraph").absolute()
        left_out = None if compiled else shutil.ignore_patterns("__pycache__")
        shutil.copytree(Path(featgraph.__file__).parent, self.folder, ignore=left_out)
        for name, package in {"cli": cli, "sql": sql}.items():
            shutil.copytree(Path(package.__file__).parent, self.folder / name, dirs_exist_ok=True)
        self.variables = os.environ | {"PYTHONPATH": str(self.folder.parent)}
        self.variables.pop("NUMBA_CACHE_DIR", None)

    def run(self, script):
        return json.loads(python(script, env=self.variables))

    def edit(self, name, old, new):
        text = (self.folder / name).read_text("utf-8")
        assert text.count(old) == 1
        (self.folder / name).write_text(text.replace(old, new), "utf-8")

    def compiled(self):
        return sorted(self.folder.rglob("*.kernel"))
