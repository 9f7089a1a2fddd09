"""The program: its commands, and what becomes of errors and Ctrl-C."""

import inspect
import io
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable
from typing import Annotated

import typer

from featgraph import stopping
from featgraph.errors import FeatgraphError, UsageError
from featgraph.version import __version__

from .file_commands import explore, export, report
from .graph_commands import demo, generate, info, load
from .groups import spelled_out
from .model_commands import analyze, compare, drop, effects, evaluate, fit, prune, table
from .output import Notices, say
from .question_commands import predict, score, sql, surprises, top, why
from .start_up import quick_start_and_end

INTERRUPTED = 130
# How long Ctrl-C waits for a tidy stop. The file is as safe after an abrupt one.
GRACE_SECONDS = 1.4

COMMANDS: tuple[Callable[..., None], ...] = (
    *(demo, load, generate, info),
    *(analyze, effects, table, compare, fit, evaluate, prune, drop),
    *(top, why, score, predict, surprises, sql),
    *(report, explore, export),
)
for command in COMMANDS:
    spelled_out(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"featgraph {__version__}")
        raise typer.Exit


def _start(
    _version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Learn which node features link to which, and how well they explain a graph.

    To see an example, run `featgraph demo`. For your own graph, run `load` and then `analyze`.
    Each command has its own --help.
    """


def _program(wanted: str | None = None) -> typer.Typer:
    """The program, with only the wanted command if there is such a one: Typer prepares them all."""
    program = typer.Typer(
        name="featgraph",
        callback=_start,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    named = [command for command in COMMANDS if command.__name__ == wanted]
    for command in named or COMMANDS:
        summary = inspect.cleandoc(command.__doc__ or "").splitlines()[0]
        program.command(short_help=summary)(command)
    return program


app = _program()


def _exit_soon_after_interrupt(command: stopping.Command) -> None:
    """Python hears Ctrl-C only between its own steps; compiling or committing is one long step."""
    if sys.platform == "win32" or threading.current_thread() is not threading.main_thread():
        return
    heard, tell = os.pipe()
    os.set_blocking(tell, False)
    signal.set_wakeup_fd(tell)

    def watch() -> None:
        while os.read(heard, 1)[0] != signal.SIGINT:
            pass
        threading.Event().wait(GRACE_SECONDS)
        while command.is_storing:
            threading.Event().wait(GRACE_SECONDS)
        from featgraph.store.scratch import remove_open_folders

        remove_open_folders()
        os._exit(_status_after_ctrl_c(command))

    threading.Thread(target=watch, daemon=True).start()


def _status_after_ctrl_c(command: stopping.Command) -> int:
    """A command that has stored its result has succeeded, and must not be run again."""
    if not command.has_stored:
        return INTERRUPTED
    say("Ctrl-C came after the result was stored, so it is kept.", "Warning: ", "yellow")
    return 0


def run(arguments: list[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    with stopping.on_ctrl_c() as command:
        status = _run(arguments)
        return _status_after_ctrl_c(command) if status == INTERRUPTED else status


def _run(arguments: list[str] | None) -> int:
    log, notices = logging.getLogger("featgraph"), Notices(logging.INFO)
    log.setLevel(log.level or logging.INFO)
    log.addHandler(notices)
    program = _program(next(iter(sys.argv[1:] if arguments is None else arguments), None))
    try:
        with stopping.on_ctrl_c():
            # On Windows, Typer would turn `--edges "parts/*.csv"` into further arguments.
            program(arguments, prog_name="featgraph", windows_expand_args=False)
    except KeyboardInterrupt:
        return INTERRUPTED
    except FeatgraphError as error:
        say(str(error), "Error: ", "bold red")
        return 2 if isinstance(error, UsageError) else 1
    except SystemExit as end:
        return int(end.code or 0)
    finally:
        log.removeHandler(notices)
    return 0


def main() -> None:
    """The entry point."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    with quick_start_and_end():
        with stopping.on_ctrl_c() as command:
            _exit_soon_after_interrupt(command)
            status = run()
        # The interpreter takes a moment to end, in which Ctrl-C would change the status.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        sys.exit(status)
