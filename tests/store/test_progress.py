"""Progress, as a terminal and a log show it."""

import io
import threading

import pytest
from featgraph.cli.output import say

from featgraph.store.progress import Phase, Progress


def status_after(monkeypatch, phase, steps):
    for now, phase.done in steps:
        monkeypatch.setattr("time.perf_counter", lambda now=now: now)
        phase.observe()
    return phase.status(0.4)


STEADY = [(second, 100 * second) for second in range(1, 31)]


@pytest.mark.parametrize(
    ("total", "unit", "steps", "status"),
    [
        (12_000, "pairs", STEADY, "25%, 100 pairs/s, 0:30 so far, 1:30 left"),
        # The work slows down, speeds up, stalls, has hardly begun, or comes in one piece.
        (120, "rows", [(n * n / 30, n) for n in range(1, 31)], "25%, 1 rows/s, 0:30 so far"),
        (3_600, "rows", [(n, n * n) for n in range(1, 31)], "25%, 30 rows/s, 0:30 so far"),
        (12_000, "pairs", [*STEADY, (60, 3_000)], "25%, 50 pairs/s, 1:00 so far"),
        (300_000, "pairs", STEADY, "1%, 100 pairs/s, 0:30 so far"),
        (12_000, "pairs", STEADY[-1:], "25%, 100 pairs/s, 0:30 so far"),
        # Its parts differ, its end is open, or it has any number of queries.
        (12_000, "", STEADY, "25%, 0:30 so far"),
        (0, "rounds", STEADY, "rounds: 3,000, 0:30 so far"),
        (None, "", [(30, 0)], "40% of a query, 0:30 so far"),
    ],
)
def test_a_time_left_is_given_only_at_a_steady_pace(monkeypatch, total, unit, steps, status):
    assert status_after(monkeypatch, Phase("Work", total, unit, started=0.0), steps) == status


def test_a_terminal_shows_a_bar_with_the_phases_name_as_typed_and_notices_above_it(monkeypatch):
    drawn = threading.Event()

    class Terminal(io.StringIO):
        def isatty(self):
            return True

        def write(self, text):
            if "Reading [/red] {0}.csv" in text and "25%" in text:
                drawn.set()
            return super().write(text)

    monkeypatch.setattr("sys.stderr", terminal := Terminal())
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", "120")
    monkeypatch.setenv("TTY_INTERACTIVE", "1")
    progress = Progress(lambda: 25.0)
    with progress.shown(), progress.phase("Reading [/red] {0}.csv"):
        assert drawn.wait(30)
        say("A notice")
    # The line of the bar is erased first.
    assert "\x1b[2KA notice\n" in terminal.getvalue()
