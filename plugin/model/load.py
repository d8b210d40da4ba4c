"""Read and validate a model."""

import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from lattice2shell.errors import InputError, suggest
from lattice2shell.model import schema
from lattice2shell.model.catalogues import with_catalogues
from lattice2shell.model.checks import check, implausible
from lattice2shell.model.design import CaseTable, LengthFactor, Slenderness
from lattice2shell.model.limits import MAX_MODEL_BYTES
from lattice2shell.model.schema import FORMAT, Model
from lattice2shell.model.text import read_text

TABLES: dict[str, type[schema.Table]] = {
    "materials": schema.Material,
    "sections": schema.CrossSection,
    "catalogues": schema.Catalogue,
    "cell": schema.CellTable,
    "surface": schema.SurfaceTable,
    "host": schema.HostTable,
    "lattice": schema.LatticeTable,
    "cases": CaseTable,
    "dome": schema.DomeTable,
    "slab": schema.SlabTable,
    "bottom_slab": schema.SlabTable,
    "plies": schema.PlyTable,
    "zones": schema.Zone,
    "joint_stiffness": schema.JointStiffness,
    "supports": schema.Support,
    "spring": schema.Spring,
    "settlement": schema.Settlement,
    "loads": schema.Load,
    "varies": schema.Varies,
    "spectrum": schema.Spectrum,
    "resultant": schema.ResultantTable,
    "mesh": schema.MeshTable,
    "membrane": schema.MembraneTable,
    "analysis": schema.AnalysisTable,
    "design": schema.DesignTable,
    "slenderness": Slenderness,
    "length_factor": LengthFactor,
    "margins": schema.MarginsTable,
    "tolerances": schema.Tolerances,
    "where": schema.Region,
    "members": schema.DrawnMember,
    "holes": schema.Circle,
}
DEEPEST = 8  # no key of a model lies deeper
_BACKSLASH = re.compile(
    r"""(?m)^[^#'\n]*\b(?:file|nodes|members) *= *"(?:[^"\\\n]|\\\\|\\u\w{4})*\\(?![\\"]|u[0-9A-Fa-f]{4})"""
)


def load(source: Model | str | Path | Mapping[str, Any], folder: str | Path | None = None) -> Model:
    """Return a model from a file, or from the same content as a dict whose paths start at `folder`.

    >>> load("space-frame.toml").units
    'm-N'
    """
    if isinstance(source, Model):
        return source
    path = None if isinstance(source, Mapping) else Path(source)
    text = None if path is None else read_text(path, limit=MAX_MODEL_BYTES)[0]
    data: Any = source
    folder = Path(folder or (path.parent if path else ".")).absolute()
    try:
        if text is not None:
            data = _parsed(text)
        if isinstance(data.get("format"), int) and data["format"] > FORMAT:
            raise InputError(f"format = {data['format']} is newer than this release reads. Upgrade lattice2shell.")
        data, arrays = _without_arrays(data)
        model = with_catalogues(_validated(data if text is not None else _as_lists(data)), folder)
        model._arrays = arrays
        check(model)
    except (ValidationError, InputError) as error:
        words = _explain(error, data) if isinstance(error, ValidationError) else str(error)
        raise InputError(f"{path or 'model'}: {words}") from None
    model._source, model._findings = path, tuple(implausible(model))
    model._folder = folder
    return model


def _validated(data: Any) -> Model:
    """Validate a model. Two [[slab]] tables are a sandwich's faces. Both offsets then count from the top joints."""
    context = {"units": data.get("units")}
    if not isinstance(faces := data.get("slab"), list):
        return Model.model_validate(data, context=context)
    if len(faces) not in (1, 2):
        raise InputError("slab: give one table, or two for the faces of a sandwich.")
    model = Model.model_validate(
        {**data, "slab": faces[0], "bottom_slab": faces[-1] if len(faces) == 2 else None}, context=context
    )
    if model.slab is None or model.bottom_slab is None:
        return model
    cell = model.cell
    if cell is None:
        raise InputError(
            "slab: a [lattice] takes its second face as [bottom_slab], with an offset from its own joints."
        )
    heights = [z for *_, z in cell.nodes.values()] or [0.0, cell.depth or 0.0]
    lower, upper = sorted((model.slab, model.bottom_slab), key=lambda table: table.offset)
    lower = lower.model_copy(update={"offset": lower.offset + max(heights) - min(heights)})
    return model.model_copy(update={"slab": upper, "bottom_slab": lower})


def _without_arrays(data: Mapping[str, Any]) -> tuple[Mapping[str, Any], tuple[Any, Any, Any] | None]:
    """Split off the lattice's `nodes`, `members` and `groups`, which in Python may be arrays."""
    table = data.get("lattice")
    if not isinstance(table, Mapping) or not all(hasattr(table.get(key), "__len__") for key in ("nodes", "members")):
        return data, None
    if isinstance(table["nodes"], str) or isinstance(table["members"], str):
        return data, None
    rest = {key: value for key, value in table.items() if key not in ("nodes", "members", "groups")}
    return {**data, "lattice": rest}, (table["nodes"], table["members"], table.get("groups"))


def _as_lists(value: Any, depth: int = 0) -> Any:
    """Return the value with NumPy's arrays and numbers as Python's."""
    if depth > DEEPEST:
        return value
    if isinstance(value, Mapping):
        return {key: _as_lists(each, depth + 1) for key, each in value.items()}
    if isinstance(value, list):
        return [_as_lists(each, depth + 1) for each in value]
    return value.tolist() if hasattr(value, "tolist") else value


def _parsed(text: str) -> dict[str, Any]:
    if path := _BACKSLASH.search(text):
        line = text.count("\n", 0, path.end()) + 1
        raise InputError(
            f"line {line}: in double quotes a backslash is an escape. Write the path with /, or in single quotes."
        )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{error}. Mend the TOML there.") from None
    except (RecursionError, ValueError):
        raise InputError("its brackets are nested too deep, or a number is too long. Is it the right file?") from None


def _explain(error: ValidationError, data: Any) -> str:
    """Return the most telling fault: a misspelt key first, as it explains a missing one, and then the deepest."""
    faults = [(_place(fault["loc"], data, fault["type"] == "missing"), fault) for fault in error.errors()]
    rank = {"extra_forbidden": 2, "value_error": 1}
    keys, fault = max(faults, key=lambda pair: (rank.get(pair[1]["type"], 0), len(pair[0])))
    place = "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
    if fault["type"] == "extra_forbidden":
        table = next((TABLES[key] for key in reversed(keys[:-1]) if key in TABLES), Model)
        known = [field.alias or name for name, field in table.model_fields.items()]
        return f"{place}: there is no such key. {suggest(str(keys[-1]), known)}"
    if fault["type"] == "missing":
        return f"{place} is missing. Add it."
    if place == "format":
        return f"format: {str(fault['input'])[:60]!r} is not allowed. Write format = {FORMAT}, without quotes."
    if fault["type"] == "literal_error":
        choices = str(fault["ctx"]["expected"]).replace(" or ", ", ").replace("'", "").split(", ")
        return f"{place}: {fault['input']!r} is not allowed. {suggest(str(fault['input']), choices)}"
    words = fault["msg"].removeprefix("Value error, ").replace("Input should", "it should")
    return f"{place} = {str(fault['input'])[:60]}: {words}."


def _place(location: tuple[int | str, ...], data: Any, missing: bool) -> list[Any]:
    """Return the keys of the location that are in the file; pydantic puts the names of types among them."""
    keys = []
    for k, key in enumerate(location, start=1):
        listed = isinstance(data, list | tuple) and isinstance(key, int) and key < len(data)
        if listed or (isinstance(data, Mapping) and key in data):
            keys.append(key)
            data = data[key]
        elif missing and k == len(location):
            keys.append(key)
    return keys
