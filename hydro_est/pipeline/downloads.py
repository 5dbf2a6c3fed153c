"""The downloads that a run still lacks, and the job that fetches one."""

import argparse
import sys
from dataclasses import dataclass
from pathlib import Path

from hydro_est.config.blocks import keys_of
from hydro_est.download.cache import basins_of, path_of, question_of, requests_of
from hydro_est.errors import InputError
from hydro_est.pipeline.execute import FAILURE
from hydro_est.pipeline.load import Batch
from hydro_est.pipeline.recipe import Recipe


@dataclass(frozen=True)
class Pending:
    study: str
    """The first study that asks for the file."""
    block: str
    needs: list[str]
    """The outline's files, if the request depends on them."""
    question: dict[str, object]

    @property
    def name(self) -> str:
        """Of its rule and its log."""
        return "_".join(map(str, ("download", *keys_of(self.block))))


def pending_downloads(batch: Batch) -> dict[Path, Pending]:
    """By the file that each will write, with outlines before what needs them."""
    pending: dict[Path, Pending] = {}
    for name, study in batch.studies.items():
        for block, request in requests_of(study).items():
            path = path_of(study, block)
            if path.exists():
                continue
            needs = basins_of(study).files() if request.needs_outline() else []
            download = Pending(name, block, needs, question_of(study, request))
            if pending.setdefault(path, download).question != download.question:
                first = pending[path]
                askers = (
                    f"{first.block} and {block} of study '{name}'"
                    if first.study == name
                    else f"studies '{first.study}' and '{name}'"
                )
                raise InputError(
                    f"{path}: {askers} keep different downloads in it. Give each its own path, "
                    "or leave 'path' out."
                )
    return pending


def main(arguments: list[str] | None = None) -> int:
    from hydro_est.download.fetch import fetch  # slow, and the Snakefile imports this module

    parser = argparse.ArgumentParser(description="Fetch one block's download.")
    parser.add_argument("block")
    block, recipe = parser.parse_args(arguments).block, Recipe.parse(sys.stdin.read())
    try:
        fetch(recipe.study(), block)
    except (InputError, OSError) as error:
        print(f"{FAILURE}{recipe.subject}, {block}: {error}", file=sys.stderr)
        return 1
    return 0
