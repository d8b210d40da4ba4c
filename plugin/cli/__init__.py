"""The command line: arguments and printing only."""

import logging
import signal
import sys

from lattice2shell.errors import InputError, SolverError


class _Printer(logging.Handler):
    """Warnings always, once each; progress only on a terminal."""

    def __init__(self) -> None:
        super().__init__()
        self.seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno >= logging.WARNING and text not in self.seen:
            self.seen.add(text)
            print(f"warning: {text}", file=sys.stderr)
        elif record.levelno < logging.WARNING and sys.stderr.isatty():
            print(f"{text} ...", file=sys.stderr)


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    from lattice2shell.cli.commands import app

    log, printer = logging.getLogger("lattice2shell"), _Printer()
    log.setLevel(logging.INFO)
    log.addHandler(printer)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwind, so that a running solver ends too
    try:
        app(arguments, prog_name="lattice2shell")
    except SystemExit as stop:
        return int(stop.code or 0)
    except (InputError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    except (SolverError, MemoryError) as error:
        print(f"error: {str(error) or 'The solver ran out of memory.'}", file=sys.stderr)
        return 3
    finally:
        log.removeHandler(printer)
        signal.signal(signal.SIGTERM, before)
    return 0
