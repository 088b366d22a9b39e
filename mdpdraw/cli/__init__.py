"""The command line: arguments in, text out."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from mdpdraw.cli import (
    backtest,
    bootstrap,
    compare,
    frontier,
    init,
    long_run,
    plugins,
    report,
    simulate,
    solve,
    sweep,
)
from mdpdraw.errors import InputError, InputWarning, MdpdrawError

_COMMANDS = [init, report, solve, simulate, long_run, frontier, backtest, bootstrap]
_COMMANDS += [compare, sweep, plugins]


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return 0, 2 for bad input, or 1 for any other failure."""
    parser = argparse.ArgumentParser(
        prog="mdpdraw",
        description="Optimal reinsurance against drawdowns that are seen only at inspections.",
        epilog="Exit status: 0, 2 for bad input, 1 for any other failure.",
    )
    parser.add_argument("--version", action="version", version=f"mdpdraw {version('mdpdraw')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        command.configure(commands)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # among our dependencies
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_: print(f"note: {message}", file=sys.stderr)
        if isinstance(sys.stdout, io.TextIOWrapper):  # a title that the terminal cannot spell
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            try:
                options = parser.parse_args(arguments)
                options.run(options)
            finally:
                _flush()
        except MdpdrawError as error:
            print(f"mdpdraw: error: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
        except KeyboardInterrupt:
            print("mdpdraw: interrupted", file=sys.stderr)
            return 1
        except BrokenPipeError:
            return 1
        except OSError as error:
            print(f"mdpdraw: error: {error}", file=sys.stderr)
            return 1
    return 0


def _flush() -> None:
    """Fail now if the text cannot be written, and keep Python from trying again at its exit."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise
