"""Which sites a study uses, and which id in one file is which in another."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable

_AGENCY = re.compile(r"^(usgs[-:]|coop:|wban:|ghcnd:)")
_TRIPLET = re.compile(r"(\w+):[a-z]{2}:[a-z]+")


class Roster:
    def __init__(
        self,
        listed: Iterable[str],
        chosen: Iterable[str] | None = None,
        has_positions: bool = False,
        reads_unlisted: bool = True,
        own: Collection[str] | None = None,
    ) -> None:
        """`listed` are the ids that the study spells out; `chosen` those to use, if not all.

        `own` are those of them that are known to be of these readings.
        """
        self._listed = set(listed)
        self._alike: dict[str, set[str]] = defaultdict(set)
        self._numbered: dict[str, set[str]] = defaultdict(set)
        for site in self._listed:
            self._alike[_loose(site)].add(site)
            self._numbered[_number(site)].add(site)
        self._chosen = self._listed if chosen is None else set(chosen)
        self._own = self._chosen if own is None else own
        self._reads_unlisted = reads_unlisted
        self.has_positions = has_positions
        """A sites file says where they are, so the readings need not."""
        self.met: set[str] = set()
        """The ids in the observation files so far."""

    def lists(self, site: str) -> bool:
        return self.resolve(site) in self._listed

    def resolve(self, site: str) -> str:
        """The listed id that differs at most in case, leading zeros or an agency's affix."""
        if site in self._listed:
            return site
        key = _loose(site)
        alike = self._alike.get(key) or self._numbered.get(key) or self._alike.get(_number(site))
        # Where the readings have both spellings, they are of two sites.
        return next(iter(alike)) if alike and len(alike) == 1 and not alike & self.met else site

    def in_use(self, sites: Collection[str]) -> list[bool]:
        """Whether each of a file's sites is to be read."""
        self.met.update(sites)
        return [self.uses(site) for site in sites]

    def uses(self, site: str) -> bool:
        return self.resolve(site) in self._chosen if self.lists(site) else self._reads_unlisted

    def only_site(self) -> str | None:
        return next(iter(self._own)) if len(self._own) == 1 else None


def _loose(site: str) -> str:
    return _AGENCY.sub("", site.casefold()).removesuffix(".0").lstrip("0")


def _number(site: str) -> str:
    """713 for the NRCS's 713:CO:SNTL."""
    triplet = _TRIPLET.fullmatch(_loose(site))
    return triplet[1] if triplet else _loose(site)
