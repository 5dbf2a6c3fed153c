"""How much a study may read. Each limit is far above real use."""

from hydro_est.errors import InputError

MAX_FILE_BYTES = 2 * 10**9
"""Of one file, once unpacked."""
MAX_READINGS = 100_000_000
MAX_SITES = 5_000


def check_size(path: str, size: int) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{path}: holds more than {MAX_FILE_BYTES / 1e9:g} GB, the limit for one file. Save it "
            "as Parquet, or split it and name the parts with a '*' in the path."
        )


def check_readings(path: str, count: int) -> None:
    if count > MAX_READINGS:
        raise InputError(
            f"{path}: brings the study to {count:,} readings; the limit is {MAX_READINGS:,}. "
            "Use fewer sites or a shorter period."
        )


def check_sites(path: str, count: int) -> None:
    if count > MAX_SITES:
        raise InputError(
            f"{path}: brings the study to {count:,} sites; the limit is {MAX_SITES:,}. Check "
            "observations.columns.site, or choose sites with sites.include or sites.bbox."
        )
