"""The format version that every stored file carries."""

from pathlib import Path

from hydro_est import __version__
from hydro_est.errors import InputError

FORMAT_VERSION = 1


def version_stamp() -> dict[str, int | str]:
    return {"format_version": FORMAT_VERSION, "hydro_est_version": __version__}


def check_version(found: object, path: Path) -> None:
    if found is None:
        raise InputError(f"{path}: has no format version, so hydro_est did not write it.")
    if int(str(found)) > FORMAT_VERSION:
        raise InputError(
            f"{path}: is in format {found}, and this hydro_est reads up to {FORMAT_VERSION}. "
            "Upgrade hydro_est."
        )
