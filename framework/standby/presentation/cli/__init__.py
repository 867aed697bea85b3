"""The `standby` command. It exits with 0 if all is fine, 1 if the solvers disagree, and 2 on any error."""

import io
import sys

from standby.presentation.cli import converting, design, report, risk, solving
from standby.presentation.cli.common import app, failed_output

# Importing a module of commands adds them to the app.
__all__ = ["app", "converting", "design", "main", "report", "risk", "solving"]


def main() -> None:
    # A terminal that lacks a character of a name, or the sign for an error, must still get the numbers.
    if isinstance(sys.stdout, io.TextIOWrapper):
        encoding = "utf-8" if sys.stdout.encoding.lower() in ("ascii", "ansi_x3.4-1968") else None
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    try:
        try:
            app()
        finally:
            sys.stdout.flush()
    except OSError as error:
        sys.exit(failed_output(error))
