"""Whether an answer hangs on readings that screening doubts, and surveys that are doubted."""

from collections.abc import Collection, Iterable

from hydro_est.errors import listing

DOUBT = "This rests on doubtful readings"
_WORTH_TELLING = 0.05
_LEAST_MM = 1.0


def doubt_notes(answer_mm: float, without_mm: float, sites: Iterable[str]) -> list[str]:
    """The sentence that goes with the answer, if it is much changed `without_mm` those readings."""
    change = without_mm - answer_mm
    if not abs(change) > max(_WORTH_TELLING * answer_mm, _LEAST_MM):
        return []
    size = (
        f"{abs(change) / answer_mm:.0%} {'more' if change > 0 else 'less'}" if answer_mm else "more"
    )
    return [f"{DOUBT} at {listing(sites, most=3)}: without them it would be {size}."]


def implausible_survey_notes(dates: Collection[object]) -> list[str]:
    if not len(dates):
        return []
    return [
        "Caution: these surveys are many times more or less than the sites imply, and are not "
        f"used: {listing(dates)}. Check surveys.units."
    ]
