"""One table of text, whatever its delimiter, title rows and header."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import ValidationError

from lattice2shell.arrays import Floats, Ints
from lattice2shell.errors import InputError
from lattice2shell.findings import Finding
from lattice2shell.model.text import read_text
from lattice2shell.model.units import factor

_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?")
_UNIT = re.compile(r"[(\[]?(-|text|unitless|mm|cm|m|in|ft)?[)\]]?", re.IGNORECASE)


@dataclass(frozen=True)
class Sheet:
    path: Path
    header: list[str] | None  # lower case, without units or punctuation
    columns: list[tuple[str, ...]]
    lines: list[int]  # in the file, of each row
    notes: tuple[Finding, ...]
    units: tuple[str, ...] = ()  # of each column, as its heading gives them

    def fault(self, row: int, words: str) -> InputError:
        return InputError(f"{self.path}, line {self.lines[row]}: {words}")

    def numbers(self, column: int) -> Floats:
        texts = self.columns[column]
        try:
            values = np.array([text.replace(",", ".").replace("−", "-") for text in texts], float)
        except ValueError:
            values = np.array([0.0 if _NUMBER.fullmatch(text) else np.nan for text in texts])
        if not np.isfinite(values).all():
            row = int(np.isfinite(values).argmin())
            raise self.fault(row, f"{texts[row]!r} is no finite number. Write it plainly, without thousands marks.")
        commas, points = (mark in "".join(texts) for mark in ",.")
        if commas and (points or all(re.fullmatch(r"-?(\d{1,3}|[1-9]\d{0,2},\d{3})", text) for text in texts)):
            row = next(k for k, text in enumerate(texts) if "," in text)
            raise self.fault(row, f"the comma in {texts[row]!r} may mark decimals or thousands. Use decimal points.")
        return values

    def quantities(self, column: int, kind: Any, units: str) -> tuple[Floats, bool]:
        """Numbers, with zero for a blank; and whether the column names its unit, and so they are in the model's."""
        filled = replace(self, columns=[tuple(text or "0" for text in self.columns[column])])
        if not (unit := self.units[column] if self.units else ""):
            return filled.numbers(0), False
        try:
            return filled.numbers(0) * factor(unit, kind, units), True
        except ValidationError:
            raise InputError(f"{self.path}: {unit!r} is no unit for column {column + 1}. Check its heading.") from None

    def ids(self, column: int) -> Ints:
        """Whole numbers if all are, and else text."""
        texts = self.columns[column]
        if "" in texts:
            raise self.fault(texts.index(""), "an id is missing. Fill it in.")
        try:
            values = np.array(texts, float)
        except ValueError:
            return np.array(texts)
        whole = np.isfinite(values).all() and np.abs(values).max() < 2**53 and (values == values.round()).all()
        return values.astype(np.int64) if whole else np.array(texts)


def read_sheet(path: Path, encoding: str | None, known: set[str], fewest: int = 2) -> Sheet:
    """`known` holds the names by which a header is told from a title or from data. No row is under `fewest` long."""
    text, guessed = (_workbook(path), None) if path.suffix.lower() == ".xlsx" else read_text(path, encoding)
    numbered = [(k, line) for k, line in enumerate(text.split("\n"), start=1) if line.strip(' \t,;|"\x1a')]
    numbered = [(k, line) for k, line in numbered if not line.lower().startswith("sep=")]
    sample = [line for _, line in numbered[-20:]]
    delimiter = next((d for d in "\t;|," if 2 * sum(d in line for line in sample) > len(sample)), " ")
    if delimiter == "," and all(re.search(r"[^,\s] +[^,\s]", line) and ", " not in line for line in sample):
        delimiter = " " if all(_NUMBER.fullmatch(field) for field in sample[-1].split()) else ","
    texts = [line.strip().replace("\t", " ") if delimiter == " " else line for _, line in numbered]
    try:
        rows = [
            [field.strip() for field in row] for row in csv.reader(texts, delimiter=delimiter, skipinitialspace=True)
        ]
    except csv.Error as error:
        raise InputError(f"{path}: this is not a table ({error}). Check its quotes.") from error
    if len(rows) != len(texts):
        raise InputError(f"{path}: a quote is not closed on its line. Close it.")

    header, start, units = None, 0, [""]
    for k, row in enumerate(rows[:20]):
        names = [re.sub(r"[(\[（].*|[\W_]", "", field.lower()) for field in row]
        if sum(name in known for name in names) >= min(2, max(fewest, len(row))):
            header, start = names, k + 1
            units = [unit[1].strip() if (unit := re.search(r"[(\[（]([^)\]）]*)", field)) else "" for field in row]
            break
    else:
        while start < len(rows) and sum(bool(re.search(r"\d", field)) for field in rows[start]) < fewest:
            start += 1
    notes = []
    if guessed:
        words = f"{path.name} is not UTF-8 and was read as {guessed}; lattice.encoding names another."
        notes.append(Finding("encoding", words))
    if header is not None and start < len(rows) and all(_UNIT.fullmatch(field) for field in rows[start]):
        notes.append(
            Finding(
                "units-row",
                f"{path.name}, line {numbered[start][0]}: this row of units was skipped; lattice.file_units converts.",
            )
        )
        start += 1
    data = [
        (k, row) for (k, _), row in zip(numbered[start:], rows[start:], strict=True) if row[0][:1] not in ("#", "!")
    ]
    if not data:
        raise InputError(f"{path}: it holds no rows of data. Check the file.")
    width = Counter(len(row) for _, row in data).most_common(1)[0][0]
    for line, row in data:
        if any(row[width:]):
            raise InputError(f"{path}, line {line}: it has {len(row)} fields, and the others have {width}. Mend it.")
        row[:] = row[:width] + [""] * (width - len(row))
    columns = list(zip(*(row for _, row in data), strict=True))
    while not any(columns[-1]):
        columns.pop()
    if header is not None and len(columns) > len(header):
        raise InputError(f"{path}: its rows have more fields than its header. Are decimal commas also the delimiter?")
    return Sheet(
        path,
        header and header[: len(columns)],
        columns,
        [line for line, _ in data],
        tuple(notes),
        (*units, *[""] * len(columns)),
    )


def _workbook(path: Path) -> str:
    """Its one sheet, as lines of tabs."""
    import openpyxl

    try:
        sheets = openpyxl.load_workbook(path, data_only=True).worksheets
    except Exception as error:  # openpyxl raises errors of many kinds
        raise InputError(f"{path}: this is not a sound workbook ({error}). Save it again.") from error
    if sum(sheet.max_row > 1 for sheet in sheets) > 1:
        raise InputError(f"{path}: it has several sheets of data. Save joints and members as a file each.")
    rows = max(sheets, key=lambda sheet: sheet.max_row).iter_rows(values_only=True)
    return "\n".join("\t".join("" if value is None else " ".join(str(value).split()) for value in row) for row in rows)
