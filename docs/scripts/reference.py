"""Write the key tables of docs/reference/model-file.md, and docs/model.schema.json. Run it from the project's root."""

import json
from pathlib import Path

from lattice2shell.model.load import TABLES
from lattice2shell.model.schema import Model, Table

MARK = "## Keys\n"
BOUNDS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def keys() -> str:
    lines = [MARK]
    names: dict[type[Table], list[str]] = {}
    for name, table in {"top level": Model, **TABLES}.items():
        names.setdefault(table, []).append(name)
    for table, alike in names.items():
        lines += [f"### {', '.join(alike)}\n", "| key | default | meaning |", "|---|---|---|"]
        for key, field in table.model_fields.items():
            if field.description:
                empty = field.default_factory or field.default in (None, {}, [])
                default = "required" if field.is_required() else "" if empty else f"`{json.dumps(field.default)}`"
                lines.append(f"| `{field.alias or key}` | {default} | {field.description} |")
        lines.append("")
    return "\n".join(lines)


def schema(part: object = None) -> object:
    """pydantic's, with its bounds in JSON Schema's words, and with text allowed for a number that has a unit."""
    part = Model.model_json_schema() if part is None else part
    if isinstance(part, list):
        return [each and schema(each) for each in part]
    if not isinstance(part, dict):
        return part
    found = {BOUNDS.get(key, key): value and schema(value) for key, value in part.items()}
    return found | {"type": ["number", "string"]} if found.get("type") == "number" else found


if __name__ == "__main__":
    page = Path("docs/reference/model-file.md")
    page.write_text(page.read_text(encoding="utf-8").split(MARK)[0] + keys(), encoding="utf-8")
    Path("docs/model.schema.json").write_text(json.dumps(schema(), indent=1) + "\n")
