"""The public interface as short listings, which can be frozen and compared."""

import contextlib
import dataclasses
import inspect
import io
import re
from collections import defaultdict

import hydro_est
from hydro_est.cli import main
from hydro_est.config.schema import json_schema


def python_names():
    """Each public name, method and attribute, with its parameters if it can be called."""
    listing = {}
    for name in hydro_est.__all__:
        public = getattr(hydro_est, name)
        listing[name] = _parameters(public)
        if inspect.isclass(public):
            fields = dataclasses.fields(public) if dataclasses.is_dataclass(public) else ()
            own = [vars(base) for base in public.__mro__ if base.__module__.startswith("hydro_est")]
            for member in sorted({field.name for field in fields}.union(*own)):
                if not member.startswith("_"):
                    listing[f"{name}.{member}"] = _parameters(getattr(public, member, None))
    return listing


def _parameters(function):
    """As 'a b= *c=': b and c have defaults, and c can only be given by name."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return ""
    marks = {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**", "VAR_POSITIONAL": "..."}
    return " ".join(
        marks.get(p.kind.name, "")
        + p.name
        + "=" * (p.default is not p.empty or p.kind.name.startswith("VAR"))
        for p in parameters
    )


def study_keys():
    """Each block of a study file by its place, with its keys and the words that they may take.

    Neither a block's class nor whether it may also be a list is part of its place.
    """
    schema, blocks = json_schema(), defaultdict(set)

    def walk(about, place, key):
        if "$ref" in about:
            about = schema["$defs"][about["$ref"].rsplit("/", 1)[1]]
        for word in about.get("enum", [about["const"]] if "const" in about else []):
            blocks[place].add(f"{key}={word}")
        inner = [about.get("items"), about.get("additionalProperties")]
        for option in [*about.get("anyOf", []), *about.get("oneOf", []), *inner]:
            if isinstance(option, dict):
                walk(option, place, key)
        properties = about.get("properties", {})
        for tag in _tags(properties):
            block = f"{place}.{key}{tag}".lstrip(".")
            for name, value in properties.items():
                blocks[block].add(name)
                if not (tag and name in _TAGGED_BY):
                    walk(value, block, name)

    walk(schema, "", "")
    return {place: " ".join(sorted(keys)) for place, keys in sorted(blocks.items()) if keys}


_TAGGED_BY = ("kind", "method", "service")


def _tags(properties):
    """The words by which a block is told from the others that may stand in its place."""
    about = next((properties[key] for key in _TAGGED_BY if key in properties), {})
    words = about.get("enum", [about["const"]] if "const" in about else [])
    return [f"[{word}]" for word in words] or [""]


def command_flags():
    """Each command, with the flags and choices that its help names."""
    commands = re.search(r"\{(.*?)\}", _help())[1].split(",")
    listing = {}
    for command in ([], *([name] for name in commands)):
        usage = _help(*command).split("\n\n")[0]
        choices = ",".join(re.findall(r"\{(.*?)\}", usage)).split(",")
        words = {*re.findall(r"(?<![\w-])--?[a-z][\w-]*", usage), *choices} - {""}
        listing[" ".join(["hydro-est", *command])] = " ".join(sorted(words))
    return listing


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()
