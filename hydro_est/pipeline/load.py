"""Study files to checked studies."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError
from pydantic_core import ErrorDetails

from hydro_est.config.base import Name, UnknownKeyError
from hydro_est.config.blocks import SettingError, dotted, keys_of
from hydro_est.config.document import Document, read_document
from hydro_est.config.kinds import KINDS, study_class
from hydro_est.config.source import Source
from hydro_est.config.study import Study, StudyFile
from hydro_est.download.cache import requests_of, with_cache_path
from hydro_est.errors import InputError, suggest

SIMULATED_DATA = "results/_simulated"
"""Where the workflow writes the raw files of the bundled examples."""


@dataclass(frozen=True)
class Batch:
    """The studies of one run, and the reason for each that cannot run."""

    results_dir: Path
    studies: dict[str, Study]
    refused: dict[str, str]
    bundled: bool = False

    def require_all(self) -> None:
        if self.refused:
            raise InputError("\n".join(self.refused.values()))


def load_batch(
    paths: Sequence[str | Path],
    overrides: Mapping[str, Any] | None = None,
    examples: Sequence[str | Path] = (),
) -> Batch:
    """Merge study files as Snakemake does, then check each study.

    The `examples` run only when neither the files nor the overrides have a `studies` key.
    """
    documents = [read_document(path) for path in paths]
    layers = [*(document.content for document in documents), overrides or {}]
    if examples and not any("studies" in layer for layer in layers):
        return replace(load_batch([*examples, *paths], overrides), bundled=True)
    merged: dict[str, Any] = {}
    for layer in layers:
        merged = _merge(merged, layer)
    top = _validate(StudyFile, merged, (), documents)
    batch = Batch(Path(top.results_dir).expanduser(), {}, {})
    for name, block in top.studies.items():
        try:
            batch.studies[name] = _check_study(name, block, documents)
        except InputError as error:
            batch.refused[name] = str(error)
    return batch


def _merge(base: Any, layer: Any) -> Any:
    if not (isinstance(base, Mapping) and isinstance(layer, Mapping)):
        return layer
    return {**base, **{key: _merge(base.get(key), value) for key, value in layer.items()}}


def _check_study(name: str, block: Any, documents: list[Document]) -> Study:
    keys = ("studies", name)
    _validate(Name, name, keys, documents)
    kind = block.get("kind") if isinstance(block, dict) else None
    if not isinstance(kind, str) or kind not in KINDS:
        problem = "needs a 'kind'." if kind is None else f"unknown kind '{kind}'."
        place = _place(keys if kind is None else (*keys, "kind"), documents)
        raise InputError(f"{place}: {problem} {suggest(kind, KINDS)}")
    study = _validate(study_class(kind), block, keys, documents)
    for key in requests_of(study):
        try:
            study = with_cache_path(study, key)
        except InputError as error:
            place = _place((*keys, *keys_of(key), "download"), documents)
            raise InputError(f"{place}: {error}") from None
    for key, source in study.sources().items():
        if not source.download:
            _check_files(source, _place((*keys, *keys_of(key), "path"), documents))
    return study


def _check_files(source: Source, place: str) -> None:
    try:
        files = source.files()
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
    for file in files:
        if set("{}") & set(file) and Path(file).is_file():
            raise InputError(f"{place}: Snakemake cannot take the braces in '{file}'. Rename it.")
        if not Path(file).is_file() and not Path(file).is_relative_to(SIMULATED_DATA):
            raise InputError(f"{place}: there is no file '{file}'. Paths start from {Path.cwd()}.")


def _validate(schema: Any, block: Any, keys: tuple[str, ...], documents: list[Document]) -> Any:
    try:
        return TypeAdapter(schema).validate_python(block)
    except ValidationError as error:
        # A value that fits no branch of a union fails once for each; one message is enough.
        problems: dict[str, str] = {}
        for details in error.errors():
            inner, problem = _explain(details, block)
            problems.setdefault(_place((*keys, *inner), documents), problem)
        raise InputError("\n".join(f"{at}: {why}" for at, why in problems.items())) from None


def _explain(details: ErrorDetails, block: Any) -> tuple[tuple[object, ...], str]:
    """Pydantic's complaint, as the keys that lead to it and a sentence."""
    keys, context = tuple(_keys_written(details["loc"], block)), details.get("ctx", {})
    match details["type"]:
        case "value_error" if isinstance(context["error"], UnknownKeyError):
            return (*keys, context["error"].key), str(context["error"])
        case "value_error" if isinstance(context["error"], SettingError):
            return (*keys, *context["error"].keys), context["error"].problem
        case "value_error":
            return keys, str(context["error"])
        case "missing" if isinstance(details["loc"][-1], str):
            return keys, f"add the key '{details['loc'][-1]}'."
        case "union_tag_not_found":
            return keys, f"add the key {context['discriminator']}."
        case "union_tag_invalid":
            key, choices = context["discriminator"].strip("'"), context["expected_tags"]
            hint = suggest(context["tag"], choices.replace("'", "").split(", "))
            return (*keys, key), f"unknown {key} '{context['tag']}'. {hint}"
        case "model_type" | "model_attributes_type" | "dict_type":
            return keys, f"expected a block of 'key: value' lines, not {details['input']!r}."
    return keys, f"{details['msg']}; found {details['input']!r}."


def _keys_written(location: Sequence[object], block: Any) -> Iterator[object]:
    """The location without the names that pydantic gives to the branches of a union."""
    for key in location:
        if isinstance(block, dict) and key in block:
            block = block[key]
            yield key
        elif isinstance(block, list) and isinstance(key, int) and key < len(block):
            block = block[key]
            if isinstance(block, dict):  # a plain value is named in the message
                yield key


def _place(keys: Sequence[object], documents: list[Document]) -> str:
    name = dotted(keys) or "top level"
    if not documents:
        return name
    document = max(reversed(documents), key=lambda document: document.locate(keys)[0])
    return f"{document.path}, line {document.locate(keys)[1]}, {name}"
