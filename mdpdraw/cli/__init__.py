"""The command line: arguments in, text out."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from importlib.metadata import version

from mdpdraw.cli import backtest, compare, frontier, long_run, plugins, simulate, solve, sweep
from mdpdraw.errors import InputError, InputWarning, MdpdrawError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return 0, 2 for bad input, or 1 for any other failure."""
    parser = argparse.ArgumentParser(
        prog="mdpdraw",
        description="Optimal reinsurance against drawdowns that are seen only at inspections.",
        epilog="Exit status: 0, 2 for bad input, 1 for any other failure.",
    )
    parser.add_argument("--version", action="version", version=f"mdpdraw {version('mdpdraw')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in solve, simulate, long_run, compare, sweep, frontier, backtest, plugins:
        command.configure(commands)
    options = parser.parse_args(arguments)
    with warnings.catch_warnings():
        warnings.simplefilter("default", InputWarning)
        warnings.showwarning = lambda message, *_: print(f"note: {message}", file=sys.stderr)
        try:
            options.run(options)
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
