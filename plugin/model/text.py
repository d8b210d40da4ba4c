"""Text files, however they were saved."""

import codecs
from pathlib import Path

from lattice2shell.errors import InputError
from lattice2shell.model.limits import MAX_FILE_BYTES

_MARKS = ((codecs.BOM_UTF8, "utf-8-sig"), (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"))


def read_text(path: Path, encoding: str | None = None, limit: float = MAX_FILE_BYTES) -> tuple[str, str | None]:
    """The text with Unix line ends, and the code page if that had to be guessed."""
    try:
        special = not path.is_file()  # a device or a pipe has no size to go by
        with path.open("rb") as file:
            data = file.read(int(min(limit, 1e8)) + 1 if special else -1) if path.stat().st_size <= limit else None
        if data is None or (special and len(data) > min(limit, 1e8)):
            raise InputError(f"{path}: it is larger than the limit of {limit / 1e6:,.0f} MB. Is it the right file?")
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from error
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and b"\0" in data[:200]:
        encoding = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    for name in [encoding] if encoding else ["utf-8", "gbk", "cp1252"]:
        try:
            text = data.decode(name).replace("\r\n", "\n").replace("\r", "\n")
        except (UnicodeDecodeError, LookupError):
            continue
        return text, None if encoding or name == "utf-8" else name
    raise InputError(f"{path}: this is not text in {encoding or 'a known code page'}. Save it as UTF-8.")
