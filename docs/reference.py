"""Write the key tables of docs/model-file.md, and docs/model.schema.json. Run it from the project's root."""

import json
from pathlib import Path

from lattice2shell.model.load import TABLES
from lattice2shell.model.schema import Model

MARK = "## Keys\n"


def keys() -> str:
    lines = [MARK]
    for name, table in {"top level": Model, **TABLES}.items():
        lines += [f"### {name}\n", "| key | default | meaning |", "|---|---|---|"]
        for key, field in table.model_fields.items():
            if field.description:
                empty = field.default in (None, {}, [])
                default = "required" if field.is_required() else "" if empty else f"`{json.dumps(field.default)}`"
                lines.append(f"| `{field.alias or key}` | {default} | {field.description} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    page = Path("docs/model-file.md")
    page.write_text(page.read_text(encoding="utf-8").split(MARK)[0] + keys(), encoding="utf-8")
    Path("docs/model.schema.json").write_text(json.dumps(Model.model_json_schema(), indent=1) + "\n")
