"""Which sites a study uses, and which id in one file is which in another."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping

_AGENCY = re.compile(r"^(usgs[-:]|coop:|wban:|ghcnd:)")
_TRIPLET = re.compile(r"(\w+):[a-z]{2}:[a-z]+")
_PUNCTUATION = re.compile(r"[-\s_.,:;/\\'’#()\[\]‐‑–—]+")  # noqa: RUF001
_LONG_NUMBER = 6
"""Digits. 05-1234 is 051234, but 1.5 is not 15."""


class Roster:
    def __init__(
        self,
        listed: Iterable[str],
        chosen: Iterable[str] | None = None,
        has_positions: bool = False,
        reads_unlisted: bool = True,
        own: Collection[str] | None = None,
        names: Mapping[str, str] | None = None,
    ) -> None:
        """`listed` are the ids that the study spells out; `chosen` those to use, if not all.

        `own` are those of them that are known to be of these readings. `names` are by id.
        """
        self._listed = set(listed)
        self._alike = _grouped(self._listed, _loose)
        self._numbered = _grouped(self._listed, _number)
        self._unpunctuated = _grouped(self._listed, unpunctuated)
        self._run_together = _grouped(self._listed, _run_together)
        self._names = names or {}
        self._chosen = self._listed if chosen is None else set(chosen)
        self._own = self._chosen if own is None else own
        self._reads_unlisted = reads_unlisted
        self._apart: set[str] = set()
        self._joined: dict[str, str] = {}
        self.has_positions = has_positions
        """A sites file says where they are, so the readings need not."""
        self.met: set[str] = set()
        """The ids in the observation files so far."""

    def lists(self, site: str) -> bool:
        return self.resolve(site) in self._listed

    def resolve(self, site: str) -> str:
        """The id that the study knows a site by."""
        if site in self._apart:
            return site
        return self._listed_as(site) or self._joined.get(site, site)

    def meet(self, sites: Iterable[str]) -> None:
        """Take note of ids that stand side by side. Two spellings are then of two sites."""
        sites = set(sites)
        self.met |= sites
        for spellings in _grouped(sites, self._likeness).values():
            if len(spellings) > 1:
                self._apart |= spellings

    def in_use(self, sites: Collection[str]) -> list[bool]:
        """Whether each of a file's sites is to be read."""
        self.meet(sites)
        return [self.uses(site) for site in sites]

    def uses(self, site: str) -> bool:
        return self.resolve(site) in self._chosen if self.lists(site) else self._reads_unlisted

    def only_site(self) -> str | None:
        return next(iter(self._own)) if len(self._own) == 1 else None

    def respellings(self) -> list[set[str]]:
        """The ids, in no list and in different files, that differ only in their punctuation."""
        free = (site for site in self.met - self._apart if not self.lists(site))
        return [group for group in _grouped(free, unpunctuated).values() if len(group) > 1]

    def kept_apart(self) -> list[list[str]]:
        """Spellings that would be one id had they not stood side by side, if any is unlisted."""
        groups = _grouped(self._apart, self._likeness).values()
        doubtful = (
            sorted(ids) for ids in groups if ids - self._listed and any(map(self.uses, ids))
        )
        return sorted(doubtful)

    def join(self, spellings: Iterable[str], site: str) -> None:
        self._joined |= dict.fromkeys(spellings, site)

    def _likeness(self, site: str) -> str:
        return self._listed_as(site) or unpunctuated(site)

    def _listed_as(self, site: str) -> str | None:
        """The only listed id that fits, by the strictest rule under which any does."""
        if site in self._listed or not self._listed:
            return site if self._listed else None
        alike = (
            self._alike.get(_loose(site))
            or self._numbered.get(_loose(site))
            or self._alike.get(_number(site))
            or self._unpunctuated.get(unpunctuated(site))
            or self._grouped_otherwise(site)
            or self._beside_its_name(site)
        )
        return next(iter(alike)) if len(alike) == 1 else None

    def _grouped_otherwise(self, site: str) -> set[str]:
        """One of the two must have its digits unbroken: 12-3456 is not 123-456."""
        bare = _run_together(site)
        if sum(map(str.isdigit, bare)) < _LONG_NUMBER:
            return set()
        others = self._run_together.get(bare, ())
        return {other for other in others if bare in (unpunctuated(site), unpunctuated(other))}

    def _beside_its_name(self, label: str) -> set[str]:
        """'1A01P Mt Alder' or 'Alder (1A01P)', where the sites file has 1A01P for Mount Alder."""
        found = set()
        for gap in _PUNCTUATION.finditer(label) if self._names else ():
            parts = label[: gap.start()], label[gap.end() :]
            for id_part, name in (parts, parts[::-1]):
                sites = self._unpunctuated.get(unpunctuated(id_part), ())
                found |= {s for s in sites if _words(self._names.get(s, "")) & _words(name)}
        return found


def unpunctuated(site: str) -> str:
    """The same for 'SF-01', 'sf_01' and 'SF01'. A mark between digits parts two numbers."""
    parts = _PUNCTUATION.split(_AGENCY.sub("", site.casefold()))
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(parts)) or site


def _run_together(site: str) -> str:
    return unpunctuated(site).replace(" ", "")


def _words(name: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]{3,}", name.casefold()))


def _loose(site: str) -> str:
    return _AGENCY.sub("", site.casefold()).removesuffix(".0").lstrip("0")


def _number(site: str) -> str:
    """713 for the NRCS's 713:CO:SNTL."""
    triplet = _TRIPLET.fullmatch(_loose(site))
    return triplet[1] if triplet else _loose(site)


def _grouped(sites: Iterable[str], key: Callable[[str], str]) -> dict[str, set[str]]:
    groups = defaultdict(set)
    for site in sites:
        groups[key(site)].add(site)
    return dict(groups)
