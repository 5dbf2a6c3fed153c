"""A study file as text: its YAML, and the line that each key is on."""

import codecs
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml

from hydro_est.errors import InputError

_INT, _FLOAT, _BOOL = (f"tag:yaml.org,2002:{name}" for name in ("int", "float", "bool"))
_PLAIN_VALUES = {
    _INT: r"[-+]?(0|[1-9][\d_]*)$",
    _FLOAT: r"[-+]?((0|[1-9]\d*)(\.\d*)?|\.\d+)([eE][-+]?\d+)?$",
    _BOOL: r"(?i:true|false)$",
}


class _Loader(yaml.SafeLoader):
    """YAML without its traps: site 0123 is not octal, -05:00 not base 60, and NO not false."""


_Loader.yaml_implicit_resolvers = {
    first: [(tag, form) for tag, form in resolvers if tag.endswith(("null", "merge"))]
    for first, resolvers in yaml.SafeLoader.yaml_implicit_resolvers.items()
}
for _tag, _form in _PLAIN_VALUES.items():
    _Loader.add_implicit_resolver(_tag, re.compile(_form), None)


@dataclass(frozen=True)
class Document:
    path: str
    content: dict[str, Any]
    root: yaml.Node

    def locate(self, keys: Sequence[object]) -> tuple[int, int]:
        """How many of the nested keys this file holds, and the line of the last of them."""
        node, depth, line = self.root, 0, 1
        for wanted in keys:
            if isinstance(node, yaml.SequenceNode) and wanted in range(len(node.value)):
                node = node.value[wanted]
                depth, line = depth + 1, node.start_mark.line + 1
                continue
            entries = node.value if isinstance(node, yaml.MappingNode) else []
            found = [entry for entry in entries if entry[0].value == str(wanted)]
            if not found:
                break
            key, node = found[-1]
            depth, line = depth + 1, key.start_mark.line + 1
        return depth, line


def read_document(path: str | Path) -> Document:
    try:
        loader = _Loader(_decode(Path(path).read_bytes(), path))
        root = loader.get_single_node()
        if not isinstance(root, yaml.MappingNode):
            raise InputError(f"{path}: holds no settings. A study file starts with 'studies:'.")
        for mapping in _mappings(root, seen=set()):
            _refuse_repeated_keys(mapping, path)
            _keep_ids_as_written(mapping)
        return Document(str(path), loader.construct_document(root), root)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Check the path.") from None
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(
            f"{path}, line {line}: not valid YAML ({error.problem}). Indent with spaces, not tabs, "
            "and put quotes round a value that holds ': ' or starts with '{' or '*'."
        ) from None
    except yaml.YAMLError:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 YAML.") from None


def _decode(raw: bytes, path: str | Path) -> str:
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        # Western text has its accents one or two at a time; longer runs are another alphabet.
        if foreign := re.search(rb"^[^#\n]*[\x80-\xff]{3}", raw, re.MULTILINE):
            line = raw.count(b"\n", 0, foreign.start()) + 1
            raise InputError(
                f"{path}, line {line}: is in an unknown encoding. Save it as UTF-8."
            ) from None
        return raw.decode("cp1252", errors="replace")


def _mappings(node: yaml.Node, seen: set[int]) -> Iterator[yaml.MappingNode]:
    if id(node) in seen:
        return
    seen.add(id(node))
    if isinstance(node, yaml.MappingNode):
        yield node
        for _, value in node.value:
            yield from _mappings(value, seen)
    elif isinstance(node, yaml.SequenceNode):
        for entry in node.value:
            yield from _mappings(entry, seen)


def _refuse_repeated_keys(mapping: yaml.MappingNode, path: str | Path) -> None:
    """YAML keeps the last of two equal keys, which would drop a model or study in silence."""
    lines: dict[str, int] = {}
    for key, _ in mapping.value:
        name, line = str(key.value), key.start_mark.line + 1
        if name in lines and name != "<<":
            raise InputError(
                f"{path}, line {line}: '{name}' is already set on line {lines[name]}. "
                "Remove or rename one of them."
            )
        lines[name] = line


def _keep_ids_as_written(mapping: yaml.MappingNode) -> None:
    """Site 1.10 is not site 1.1, and a study or model may be named 2020."""
    for key, value in mapping.value:
        listed = key.value in ("include", "sites") and isinstance(value, yaml.SequenceNode)
        for scalar in [key, *(value.value if listed else [])]:
            if scalar.tag in _PLAIN_VALUES:
                scalar.tag = yaml.SafeLoader.DEFAULT_SCALAR_TAG
