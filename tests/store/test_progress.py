"""Progress, as a terminal and a log show it."""

import io
import threading

from featgraph.cli.output import say

from featgraph.store.progress import Phase, Progress


def test_progress_gives_the_rate_and_the_time_left(monkeypatch):
    monkeypatch.setattr("time.perf_counter", lambda: 30.0)
    status = Phase("Training", 12_000, "pairs", done=3_000, started=0.0).status(0.25)
    assert status == "25%, 100 pairs/s, 0:30 so far, 1:30 left"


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
