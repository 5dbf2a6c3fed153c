"""The lines above a table's header, such as 'Units: cm'."""

import re

from hydro_est.read.tables.delimited import first_lines
from hydro_est.read.tables.grid import Grid
from hydro_est.read.tables.names import tidy
from hydro_est.read.tables.workbook import sheets_of


def titles_of(grid: Grid) -> list[str]:
    """Without their quotes, comment marks and separators."""
    count = int(grid.lines[0]) - 1 if len(grid) else 0
    if count < 2 or grid.file.container == "parquet":
        return []
    if grid.file.container == "text":
        sheets = [first_lines(grid.file.utf8)[:count]]
    else:
        sheets = [list(map(",".join, rows)) for rows in sheets_of(grid.file, count).values()]
    names = [_bare(name) for name in grid.names]
    for sheet in sheets:
        lines = list(map(_bare, sheet))
        headers = [n for n, line in enumerate(lines) if all(name in line for name in names)]
        if headers:
            return lines[: headers[-1]]
    return list(map(_bare, sheets[0])) if len(sheets) == 1 else []


def stated_in(titles: list[str], lead: str) -> list[str]:
    """The different things that follow some words."""
    found = (
        re.search(rf"(?:{lead})\b(?:[ :=]|->)+(.+?)\.?$", line, re.IGNORECASE) for line in titles
    )
    return list(dict.fromkeys(match[1] for match in found if match))


def _bare(line: str) -> str:
    return tidy(re.sub(r'["#,;|]', " ", line))
