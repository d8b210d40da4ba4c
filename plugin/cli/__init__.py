"""The command line: arguments and printing only."""

import atexit
import gc
import io
import logging
import os
import signal
import sys
import threading
import time

from lattice2shell.errors import InputError, SolverError
from lattice2shell.findings import NOTE_LEVEL

_LONG = 10.0  # seconds


class _Printer(logging.Handler):
    """Prints warnings and notes once each. It shows each stage on a terminal, and elsewhere one at intervals."""

    def __init__(self) -> None:
        super().__init__()
        self._seen: set[str] = set()
        self._start, self._stage, self._ended = time.monotonic(), "Reading the model", threading.Event()
        threading.Thread(target=self._tick, daemon=True).start()

    def emit(self, record: logging.LogRecord) -> None:
        text = record.getMessage()
        if record.levelno < NOTE_LEVEL:
            self._stage = text
            if sys.stderr.isatty():
                self._progress()
        elif text not in self._seen:
            self._seen.add(text)
            print(f"{'note' if record.levelno == NOTE_LEVEL else 'warning'}: {text}", file=sys.stderr)

    def close(self) -> None:
        self._ended.set()
        super().close()

    def _tick(self) -> None:
        while not self._ended.wait(_LONG):
            self._progress()

    def _progress(self) -> None:
        sys.stderr.write(f"[{time.monotonic() - self._start:4.0f} s] {self._stage}\n")


def _explained(error: Exception, arguments: list[str]) -> tuple[str, int]:
    """Return the words for the user, and the exit status."""
    if isinstance(error, InputError):
        return str(error), 2
    if isinstance(error, OSError):
        return f"{error.filename or 'a file'}: {error.strerror or error}. Check the path.", 2
    if isinstance(error, SolverError):
        return str(error), 3
    if isinstance(error, MemoryError):
        mend = "." if {"--discrete", "size", "--size"} & set(arguments) else ", or use a larger mesh.size."
        return f"There is not enough memory for this model. Check its sizes and units{mend}", 3
    if os.environ.get("LATTICE2SHELL_DEBUG"):
        raise error
    cause = f"{type(error).__name__}: {str(error)[:200]}"
    return f"lattice2shell failed ({cause}). Please report it; LATTICE2SHELL_DEBUG=1 shows where.", 3


def main(arguments: list[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    gc.set_threshold(200_000)  # importing SciPy makes that many objects, and no garbage
    atexit.register(gc.freeze)  # Python would search them all for garbage as it ends
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "4")  # its idle threads would spin on the core that ours need
    from lattice2shell.cli.commands import app

    for stream in (sys.stdout, sys.stderr):  # a legacy console cannot show every name
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    log, printer = logging.getLogger("lattice2shell"), _Printer()
    log.setLevel(logging.INFO)
    log.addHandler(printer)
    before = signal.signal(signal.SIGTERM, signal.default_int_handler)  # unwind, so that a running solver ends too
    try:
        app(arguments, prog_name="lattice2shell")
    except SystemExit as stop:
        return int(stop.code or 0)
    except Exception as error:
        words, status = _explained(error, sys.argv if arguments is None else arguments)
        print(f"error: {words}", file=sys.stderr)
        return status
    finally:
        log.removeHandler(printer)
        printer.close()
        signal.signal(signal.SIGTERM, before)
    return 0
