"""Which steps an update can pass over, because what they read is the same as before."""

from collections.abc import Callable

from hydro_est.config.study import Study
from hydro_est.pipeline.recipe import Recipe
from hydro_est.pipeline.steps import STEPS, steps_of
from hydro_est.store.layout import Layout
from hydro_est.store.netcdf import read_dataset
from hydro_est.store.tables import read_about


def is_due(recipe: Recipe, ran: set[str], study: Study, before: Layout) -> bool:
    """`ran` has the steps that this update has run so far."""

    def differs(source: str) -> bool:
        same = _PARTS.get((source, recipe.step)) or _PARTS.get((source, recipe.step, study.kind))
        return source in ran and not (same and same(before, recipe.paths))

    return bool(recipe.changed_files()) or any(map(differs, _sources(recipe.step, study)))


def _sources(step: str, study: Study) -> set[str]:
    """The nearest steps before this one that an update may run."""
    present = [name for name in steps_of(study) if not STEPS[name].kept]
    nearest = ({one} if one in present else _sources(one, study) for one in STEPS[step].follows)
    return set().union(*nearest)


def _same_sites(before: Layout, after: Layout) -> bool:
    first, second = (read_about(paths.readings) for paths in (before, after))
    return all(repr(first[key]) == repr(second[key]) for key in ("sites", "crs"))  # repr, for NaN


def _same_cube(before: Layout, after: Layout) -> bool:
    first, second = (
        read_dataset(paths.cube).drop_vars("aside_in_fold", errors="ignore")
        for paths in (before, after)
    )
    return first.equals(second)


_PARTS: dict[tuple[str, ...], Callable[[Layout, Layout], bool]] = {
    ("read", "domain"): _same_sites,
    ("standardize", "estimate", "snow"): _same_cube,
}
"""Where a step reads only part of what an earlier one writes, perhaps in one kind of study."""
