"""Writing that never leaves half a file."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from lattice2shell.errors import InputError

SIGNATURE = "Written by lattice2shell"


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path beside `path`, and move it there only if the block ends well."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield scratch
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}). Choose another place.") from error


def write_text(path: Path, text: str) -> Path:
    """Write UTF-8 text whole, or not at all."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")
    return path


def check_ours(path: Path, *marks: str) -> None:
    """Refuse to replace a file that does not begin as ours do."""
    if path.is_file():
        with path.open("rb") as file:
            head = file.read(400)
        if not any(mark.encode() in head for mark in marks):
            raise InputError(f"{path} exists and was not written by lattice2shell. Choose another folder.")


def remove_ours(directory: Path, marks: Mapping[str, str], what: str) -> None:
    """Remove the named files in their order, or none if one of them lacks its mark."""
    if directory.exists() and not directory.is_dir():
        raise InputError(f"{directory} is a file. Name a folder for the {what}.")
    for name, mark in marks.items():
        check_ours(directory / name, mark)
        try:
            if (directory / name).is_file():
                (directory / name).open("r+b").close()
        except PermissionError:
            raise InputError(f"{directory / name} is open in another program, or read-only. Close it.") from None
    for name in marks:
        (directory / name).unlink(missing_ok=True)
