"""Which `sites` block speaks for each site of one `observations` block."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

from hydro_est.errors import InputError
from hydro_est.read.positions import SAME_SITE_KM, km_between
from hydro_est.read.roster import Roster
from hydro_est.read.sites import SiteList


@dataclass(frozen=True)
class Directory:
    listers: dict[str, list[SiteList]]
    """For each id, the blocks that spell it out."""
    for_unlisted: Sequence[SiteList]
    """The blocks whose `crs`, `bbox` and `within_km` apply to the other ids."""
    reads_unlisted: bool
    partner: SiteList | None = None

    def roster(self, has_positions: bool) -> Roster:
        chosen = {site for site in self.listers if self.choosers(site)}
        own = self.partner and (self.partner.chosen or self.partner.ids)
        names = {s: by[0].names[s] for s, by in self.listers.items() if s in by[0].names}
        return Roster(self.listers, chosen, has_positions, self.reads_unlisted, own or None, names)

    def choosers(self, site: str) -> list[SiteList]:
        return [one for one in self.listers[site] if one.chosen is None or site in one.chosen]

    def groups(self, ids: Collection[str]) -> Iterator[tuple[SiteList | None, list[str]]]:
        """The ids that each block speaks for. An id may come up for several."""
        spoken: dict[str, list[str]] = {}
        blocks: dict[str, SiteList] = {}
        for site in ids:
            speakers = self.choosers(site) if site in self.listers else self.for_unlisted
            blocks |= {one.block: one for one in speakers}
            for block in [one.block for one in speakers] or [""]:
                spoken.setdefault(block, []).append(site)
        return ((blocks.get(block), own) for block, own in spoken.items())

    def check_one_place(self, ids: Collection[str], path: str) -> None:
        """Refuse an id that two blocks put in different places, as either might be meant."""
        for site in ids:
            listers = [one for one in self.listers.get(site, ()) if one.allows(site)]
            placed = [one for one in listers if one.has_positions and site in one.listed.index]
            for other in placed[1:]:
                here, there = (one.candidates.loc[[site]] for one in (placed[0], other))
                if (km := km_between(here, there)[0]) > SAME_SITE_KM:
                    raise InputError(
                        f"{path}: site {site} is listed by both {placed[0].block} and "
                        f"{other.block}, {km:,.0f} km apart. Give each observations block its own "
                        "sites block, in the same order, or leave one out with 'include'."
                    )


def directory_of(lists: Sequence[SiteList], partner: SiteList | None) -> Directory:
    """The partner, a block at the same place in its list, has the last word on its own ids."""
    own = Roster(partner.ids if partner else ())
    listers: dict[str, list[SiteList]] = {}
    for one in lists:
        for site in sorted(one.ids):
            if one is partner or not own.lists(site):
                listers.setdefault(site, []).append(one)
    if partner:
        return Directory(listers, [partner], partner.chosen is None, partner)
    if general := _general(lists):
        return Directory(listers, general, reads_unlisted=True)
    return Directory(listers, lists[:1], all(one.chosen is None for one in lists))


def directory_for_unlisted(lists: Sequence[SiteList]) -> Directory | None:
    """For a network that no block lists, and that must say itself where its sites are.

    Another network's file does not choose among them. An `include` without a file does.
    """
    if any(one.included and not one.source.path for one in lists):
        return None
    return Directory({}, lists if len(lists) == 1 else _general(lists), reads_unlisted=True)


def _general(lists: Sequence[SiteList]) -> list[SiteList]:
    """The blocks that name no site."""
    return [one for one in lists if not one.ids]
