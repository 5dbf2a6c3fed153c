"""The JSON schema of a study file, for editors, and the reference of its keys, for people.

Both are made from the settings classes: `python -m hydro_est.config.schema config`.
"""

import json
import re
import sys
from collections.abc import Iterator
from functools import reduce
from operator import or_
from pathlib import Path
from typing import Annotated, Any

from pydantic import Field, create_model

from hydro_est.config.kinds import KINDS, study_class
from hydro_est.config.study import StudyFile

_INTRODUCTION = """\
# The keys of a study file

Made from the code by `./run python -m hydro_est.config.schema config`, as is `schema.json`.
Each table is one block. A key without a default is required.
"""


def json_schema() -> dict[str, Any]:
    study: Any = Annotated[reduce(or_, map(study_class, KINDS)), Field(discriminator="kind")]
    studies: Any = (
        dict[str, study],
        Field(description=StudyFile.model_fields["studies"].description),
    )
    whole = create_model(
        "StudyFile", __base__=StudyFile, __doc__=StudyFile.__doc__, studies=studies
    )
    return whole.model_json_schema()


def key_reference(schema: dict[str, Any]) -> str:
    blocks = {"StudyFile": schema, **schema["$defs"]}
    parts = [_INTRODUCTION]
    for name in dict.fromkeys(_in_reading_order("StudyFile", blocks)):
        block = blocks[name]
        rows = [_row(key, about, block) for key, about in block["properties"].items()]
        summary = " ".join(block.get("description", "").split())
        header = f"## {name}\n\n{summary}\n\n| Key | Value | Default | Meaning |\n|---|---|---|---|"
        parts.append("\n".join([header, *rows]) + "\n")
    return "\n".join(parts)


def _in_reading_order(name: str, blocks: dict[str, Any]) -> Iterator[str]:
    yield name
    for inner in dict.fromkeys(
        re.findall(r'"\$ref": "#/\$defs/(\w+)"', json.dumps(blocks[name]["properties"]))
    ):
        yield from _in_reading_order(inner, blocks)


def _row(key: str, about: dict[str, Any], block: dict[str, Any]) -> str:
    default = about.get("default")
    if key in block.get("required", ()):
        shown = ""
    elif isinstance(default, dict) and default:
        shown = ", ".join(f"`{name}`" for name in default) if key == "models" else "its defaults"
    else:
        shown = "none" if default in (None, {}, [], "") else f"`{json.dumps(default)}`"
    meaning = " ".join(about.get("description", "").replace("|", r"\|").split())
    return f"| `{key}` | {_kind_of_value(about)} | {shown} | {meaning} |"


def _kind_of_value(about: dict[str, Any]) -> str:
    if reference := about.get("$ref"):
        name = reference.rsplit("/", 1)[1]
        return f"[{name}](#{name.lower()})"
    if options := about.get("anyOf") or about.get("oneOf"):
        return " or ".join(_kind_of_value(one) for one in options if one.get("type") != "null")
    if "const" in about or "enum" in about:
        return " or ".join(f"`{word}`" for word in about.get("enum") or [about["const"]])
    if "prefixItems" in about:
        return f"list of {len(about['prefixItems'])} numbers"
    if "items" in about:
        return f"list of {_kind_of_value(about['items'])}"
    if isinstance(values := about.get("additionalProperties"), dict):
        return f"names, each with {_kind_of_value(values)}"
    return {"string": "text", "boolean": "true or false"}.get(about["type"], about["type"])


def generated_files() -> dict[str, str]:
    schema = json_schema()
    return {"schema.json": json.dumps(schema, indent=1) + "\n", "keys.md": key_reference(schema)}


if __name__ == "__main__":
    for file, text in generated_files().items():
        Path(sys.argv[1], file).write_text(text, encoding="utf-8")
