"""A digest of the code behind a step, so that editing the package reruns what it affects."""

import hashlib
import re
from functools import cache
from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A pattern, not `ast`: the Snakefile does this on every start, and parsing is ten times slower.
_IMPORT = re.compile(r"^\s*from (hydro_est[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def code_digest(module: str) -> str:
    digest = hashlib.sha256()
    for path in sorted(files_behind(module)):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def files_behind(module: str) -> set[Path]:
    """The module's source, all that it imports from the package, and their templates."""
    files: set[Path] = set()
    waiting = [module]
    while waiting:
        source = _source_of(waiting.pop())
        if source and source not in files:
            files.add(source)
            waiting.extend(_imports(source))
    templates = (file.parent / "templates" for file in files if "jinja2" in _text(file))
    return files.union(*(folder.glob("*.*") for folder in templates))


@cache
def _source_of(module: str) -> Path | None:
    stem = _PACKAGE.joinpath(*module.split(".")[1:])
    if stem == _PACKAGE:
        return None  # it lists the whole public interface; steps use only its version
    return next((p for p in (stem / "__init__.py", stem.with_suffix(".py")) if p.is_file()), None)


@cache
def _text(source: Path) -> str:
    return source.read_text(encoding="utf-8")


@cache
def _imports(source: Path) -> list[str]:
    modules = []
    for module, names in _IMPORT.findall(_text(source)):
        modules += [module, *(f"{module}.{name}" for name in re.findall(r"\w+", names))]
    return modules
