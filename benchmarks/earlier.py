"""Install an earlier commit of featgraph beside the present code, to compare the two."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1]
RELEASE = "ca0d86c"


def environment(commit: str, work: Path) -> dict[str, str]:
    """Variables under which Python imports that commit, with the libraries installed here."""
    folder = work.absolute() / f"featgraph-{commit}"
    if not folder.exists():
        with tempfile.TemporaryDirectory() as source:
            archive = subprocess.check_output(["git", "-C", ROOT, "archive", commit])
            subprocess.run(["tar", "-x", "-C", source], input=archive, check=True)
            pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
            subprocess.run([*pip, "--target", folder, source], check=True)
    return os.environ | {"PYTHONPATH": str(folder)}
