"""Run ccx, and turn its failures, the silent ones too, into errors."""

import ctypes
import os
import re
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from lattice2shell.errors import SolverError
from lattice2shell.exporters.shared.saving import LOGS, running
from lattice2shell.files import write_text
from lattice2shell.structure import Settings

DECK = "model.inp"
LOG = LOGS[DECK]
_NO_CONVERGENCE = re.compile(r"too many cutbacks|increment size smaller than minimum|max\. # of increments")


@dataclass(frozen=True)
class Output:
    dat: str
    frd: bytes
    version: str
    converged: bool


def executable(settings: Settings) -> str:
    name = settings.executable or os.environ.get("LATTICE2SHELL_CCX") or "ccx"
    if found := shutil.which(name):
        return os.path.abspath(found)
    raise SolverError(f"CalculiX ({name}) was not found. Install it (Debian: calculix-ccx) or set LATTICE2SHELL_CCX.")


def run(
    text: Iterable[str], directory: Path, settings: Settings, deadline: float, cores: int = 1, may_diverge: bool = False
) -> Output:
    """Run a deck, and leave it in `directory` with its results."""
    program, log = executable(settings), directory / LOG
    environment = {key: value for key, value in os.environ.items() if not key.startswith("CCX_NPROC")}
    environment["OMP_NUM_THREADS"] = str(cores)
    environment["PASTIX_MIXED_PRECISION"] = "0"  # single precision cannot hold a stiffness floor or a stiff link
    with _ending_cleanly(), running(DECK, directory) as folder:
        write_text(folder / DECK, "".join(text))
        try:
            status = _wait(program, folder, environment, deadline)
        except OSError as error:
            raise SolverError(
                f"CalculiX ({program}) could not be run: {error.strerror}. The deck is {directory / DECK}"
            ) from error
        if status is None:
            raise SolverError(f"CalculiX was stopped at the time limit of {settings.time_limit:g} s. See {log}")
        log_text = (folder / LOG).read_text(errors="replace")
        converged = not (may_diverge and _NO_CONVERGENCE.search(log_text))
        if converged:
            _check(status, log_text, log)
        try:
            dat, frd = ((folder / name).read_bytes() for name in ("model.dat", "model.frd"))
        except FileNotFoundError:
            raise SolverError(f"CalculiX wrote no results. See {log}") from None
        if not frd.rstrip().endswith(b"9999") and converged:
            raise SolverError(f"CalculiX's model.frd is cut short or holds no results. Is the disk full? See {log}")
    version = re.search(r"Version (\d[\w.]*\w)", log_text)
    return Output(dat.decode("latin-1"), frd, f"CalculiX {version[1]}" if version else "CalculiX", converged)


def _check(status: int, log_text: str, log: Path) -> None:
    if error := re.search(r"\*ERROR.*(\n {4,}\S.*){0,3}", log_text):
        raise SolverError(f"CalculiX failed: {' '.join(error[0].split())[:300]}. See {log}")
    if status:
        cause = f"was ended by signal {-status} (out of memory?)" if status < 0 else f"ended with status {status}"
        raise SolverError(f"CalculiX {cause}. See {log}")
    if "Job finished" not in log_text:
        raise SolverError(f"CalculiX stopped before the end of the job. See {log}")


def _wait(program: str, folder: Path, environment: dict[str, str], deadline: float) -> int | None:
    """Return the exit status, or None at the deadline. However this ends, the program and its children have ended."""
    with (folder / LOG).open("wb") as log:
        process = subprocess.Popen(
            [program, "model"],
            cwd=folder,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,
            preexec_fn=_die_with_parent(),
        )
        try:
            return process.wait(max(deadline - time.monotonic(), 0.0))
        except subprocess.TimeoutExpired:
            return None
        finally:
            if process.returncode is None:
                with suppress(ProcessLookupError):
                    process.kill() if sys.platform == "win32" else os.killpg(process.pid, signal.SIGKILL)
                process.wait()


def _die_with_parent() -> Callable[[], object] | None:
    """Return a hook by which Linux ends the child even if we are killed outright (PR_SET_PDEATHSIG)."""
    if sys.platform != "linux":
        return None
    prctl = ctypes.CDLL(None).prctl
    return lambda: prctl(1, int(signal.SIGKILL))


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Let a request to end unwind the stack, unless the caller handles it already."""
    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    main = threading.current_thread() is threading.main_thread()
    numbers = [number for number in numbers if main and signal.getsignal(number) == signal.SIG_DFL]
    for number in numbers:
        signal.signal(number, lambda received, _: sys.exit(128 + received))
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)
