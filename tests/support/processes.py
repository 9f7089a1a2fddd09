"""featgraph in processes of its own."""

import subprocess
import sys

# -P keeps a checkout in the working folder from shadowing the installed package.
PYTHON = [sys.executable, "-P", "-c"]
PROGRAM = [*PYTHON, "from featgraph.cli import main; main()"]


def python(script, *arguments, **options):
    """What a script prints. It must succeed."""
    done = subprocess.run([*PYTHON, script, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def is_locked(path):
    """Whether another process is kept from writing to a database."""
    script = """
import sys, duckdb
try:
    duckdb.connect(sys.argv[1]).close()
except duckdb.IOException:
    print("locked")"""
    return bool(python(script, path))
