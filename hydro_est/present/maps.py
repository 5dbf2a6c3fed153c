"""Maps of a grid or of basins, with outlines, sites, degrees and a scale."""

import math
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np
import pyproj
import shapely
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Colormap, LightSource, Normalize, to_rgba
from matplotlib.path import Path
from matplotlib.patheffects import withStroke
from matplotlib.ticker import MaxNLocator
from shapely.geometry.base import BaseGeometry

from hydro_est.core.arrays import Array, Mask
from hydro_est.errors import InputError
from hydro_est.present.style import INK, MUTED
from hydro_est.store.domain import Domain

_PAPER, _NO_VALUE = "#f3f2ee", "#d5d8dc"
_HALO = [withStroke(linewidth=2.5, foreground="white")]
_MOST_LABELS = 8


def draw_map(
    axes: Axes,
    domain: Domain,
    grid: Array,
    sites: Array,
    *,
    label: str,
    cmap: str | Colormap = "YlGnBu",
    vmin: float | None = None,
    vmax: float | None = None,
    hatched: Mask | None = None,
    site_values: Array | None = None,
) -> None:
    """Draw a grid (y, x) on its terrain. `sites` is (sites, 2), in km.

    `label` names the colour bar, with its units. `hatched` (y, x) marks cells to be wary of.
    `site_values` fill the sites' dots on the same colour scale.
    """
    if np.shape(grid) != domain.mapped.shape:
        raise InputError(f"the map needs a grid of shape {domain.mapped.shape}: {np.shape(grid)}.")
    scale = _colour_scale(axes, grid, label, cmap, vmin, vmax)
    colours = scale.to_rgba(np.ma.masked_invalid(grid))
    colours[..., :3] = np.clip(colours[..., :3] * _relief(domain)[..., None], 0, 1)
    west, south, east, north = domain.bounds_km
    image = axes.imshow(colours, extent=(west, east, south, north))
    outlines = _paths(domain)
    if outlines:
        image.set_clip_path(Path.make_compound_path(*outlines), axes.transData)
    if hatched is not None and np.any(hatched & domain.mapped):
        _hatch(axes, domain, hatched & domain.mapped)
    _draw_basins(axes, domain, outlines, "none")
    dots = "white" if site_values is None else scale.to_rgba(np.asarray(site_values))
    _finish(axes, domain, sites, dots)


def draw_basin_values(
    axes: Axes,
    domain: Domain,
    values: Mapping[str, float] | Sequence[float] | Array,
    sites: Array,
    *,
    label: str,
    cmap: str | Colormap = "YlGnBu",
    vmin: float | None = None,
    vmax: float | None = None,
) -> None:
    """Fill each basin by one value, given by name or in the order of `domain.basins`."""
    if isinstance(values, Mapping):
        values = [values.get(name, np.nan) for name in domain.basins]
    values = np.asarray(values, dtype=float)
    if values.shape != (len(domain.basins),):
        raise InputError(f"the map needs {len(domain.basins)} values; got shape {values.shape}.")
    colours = _colour_scale(axes, values, label, cmap, vmin, vmax).to_rgba(values)
    colours[np.isnan(values)] = to_rgba(_NO_VALUE)
    _draw_basins(axes, domain, _paths(domain), colours)
    _finish(axes, domain, sites, "white")


def _colour_scale(
    axes: Axes,
    values: Array,
    label: str,
    cmap: str | Colormap,
    vmin: float | None,
    vmax: float | None,
) -> ScalarMappable:
    known = np.asarray(values)[np.isfinite(values)]
    known = known if known.size else np.zeros(1)
    low = known.min() if vmin is None else vmin
    # A few summits among many cells must not wash out the rest of the map.
    top = np.quantile(known, 0.998 if known.size > 2000 else 1) if vmax is None else vmax
    high = next(end for end in (top, known.max(), low + 1) if end > low)
    beyond = ("neither", "min", "max", "both")[int(known.min() < low) + 2 * int(known.max() > high)]
    scale = ScalarMappable(Normalize(float(low), float(high)), cmap)
    bar = axes.figure.colorbar(
        scale, cax=axes.inset_axes((1.03, 0.0, 0.035, 1.0)), label=label, extend=beyond
    )
    bar.outline.set_visible(False)
    bar.ax.tick_params(labelsize=8, length=2, color=MUTED)
    return scale


def _relief(domain: Domain) -> Array:
    """A factor on each cell's brightness: one on level ground, less in shadow."""
    if domain.elevation is None or min(domain.mapped.shape) < 3:
        return np.ones(domain.mapped.shape)
    slopes = np.nan_to_num(np.gradient(domain.elevation, 1000 * domain.cell_km))
    steep = np.quantile(np.hypot(*slopes)[domain.mapped], 0.95)
    # Coarse cells flatten the land, so heights are stretched until its steep parts show.
    southward, eastward = slopes * min(0.6 / steep if steep else 1.0, 15.0)
    normals = np.stack([-eastward, southward, np.ones_like(eastward)], axis=-1)
    sun = LightSource(azdeg=315, altdeg=45).direction
    return 1 + 0.42 * (normals @ sun / np.linalg.norm(normals, axis=-1) - sun[2])


def _paths(domain: Domain) -> list[Path]:
    west, south, east, north = domain.bounds_km
    finest = max(east - west, north - south) / 3000
    return _simplified(tuple(domain.basins.values()), finest)


@lru_cache(maxsize=1)  # a report draws the same outlines on every map
def _simplified(shapes: tuple[BaseGeometry, ...], finest: float) -> list[Path]:
    return [_path(shapely.simplify(shape, finest)) for shape in shapes]


def _path(shape: BaseGeometry) -> Path:
    rings = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(shape)))
    return Path.make_compound_path(*(Path(np.array(ring.coords), closed=True) for ring in rings))


def _draw_basins(axes: Axes, domain: Domain, outlines: list[Path], fill: str | Array) -> None:
    few = len(outlines) <= _MOST_LABELS
    edges = {"edgecolors": INK if few else (INK, 0.55), "linewidths": 0.9 if few else 0.25}
    axes.add_collection(PathCollection(outlines, facecolors=fill, zorder=3, **edges))
    for name, shape in domain.basins.items() if few and len(outlines) > 1 else ():
        middle = shapely.maximum_inscribed_circle(shape).coords[0]
        text = name if len(name) <= 22 else f"{name[:21]}…"
        axes.annotate(text, middle, ha="center", va="center", size=8, path_effects=_HALO, zorder=6)


def _hatch(axes: Axes, domain: Domain, cells: Mask) -> None:
    x, y = (
        np.concatenate([[centres[0] - step], centres, [centres[-1] + step]])
        for centres, step in ((domain.x_km, domain.cell_km), (domain.y_km, -domain.cell_km))
    )
    # Light lines under dark ones show on either end of a colour scale.
    for colour, width in ((("white", 0.6), 1.3), ((INK, 0.6), 0.4)):
        area = axes.contourf(x, y, np.pad(cells, 1), [0.5, 1.5], colors="none", hatches=["////"])
        area.set(hatchcolor=colour, hatch_linewidth=width)


def _finish(axes: Axes, domain: Domain, sites: Array, dots: str | Array) -> None:
    sites = np.reshape(sites, (-1, 2))
    low, high = _view(domain, sites)
    shown = np.all((sites >= low) & (sites <= high), axis=1).sum()
    size = float(np.clip(600 / max(shown, 1), 2.5, 24))
    x, y = sites.T
    axes.scatter(x, y, s=size, facecolors=dots, edgecolors=INK, lw=size**0.5 / 6, zorder=5)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal", facecolor=_PAPER)
    axes.spines[:].set(visible=True, color=MUTED, linewidth=0.6)
    _mark_degrees(axes, domain.crs, low, high)
    _draw_scale_bar(axes, low, high)


def _view(domain: Domain, sites: Array) -> tuple[Array, Array]:
    """Lower left and upper right: the mapped cells, the sites near them, and room for a scale."""
    cells = domain.cells
    low, high = cells.min(axis=0) - domain.cell_km / 2, cells.max(axis=0) + domain.cell_km / 2
    gaps = np.maximum(low - sites, sites - high).max(axis=1)
    # Where every site is remote, the reader should see just how remote.
    near = gaps <= max(0.3 * (high - low).max(), 1.2 * gaps.min() if gaps.size else 0)
    corners = np.vstack([low, high, sites[near]])
    middle, size = (corners.min(axis=0) + corners.max(axis=0)) / 2, np.ptp(corners, axis=0)
    half = np.maximum(size, 0.7 * size.max()) / 2 + 0.04 * size.max()
    return middle - half - (0, 0.07 * size.max()), middle + half


def _mark_degrees(axes: Axes, crs: str, low: Array, high: Array) -> None:
    """Meridians and parallels, which also show where north is."""
    x, y = np.linspace(low, high, 60).T
    to_degrees = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    lon, lat = to_degrees.transform(*np.meshgrid(1000 * x, 1000 * y))
    lon = (lon - lon[30, 30] + 180) % 360 + lon[30, 30] - 180  # no jump at the date line
    for axis, degrees, along, edge, letters in (
        (axes.xaxis, lon, x, lon[0], "EW"),
        (axes.yaxis, lat, y, lat[:, 0], "NS"),
    ):
        most = 5 if np.ptp(degrees) > 0.05 else 2  # fractions of a degree make long labels
        lines = MaxNLocator(most, steps=[1, 2, 5, 10]).tick_values(degrees.min(), degrees.max())
        axes.contour(
            x, y, degrees, lines, colors="white", linewidths=0.8, linestyles="-", zorder=-1
        )
        ticks, order = [line for line in lines if edge.min() < line < edge.max()], edge.argsort()
        names = [_degrees(tick, letters) for tick in ticks]
        axis.set_ticks(np.interp(ticks, edge[order], along[order]), names)
    axes.tick_params(labelsize=7.5, length=2, color=MUTED, labelcolor=MUTED)
    for name in axes.get_yticklabels():
        name.set(rotation=90, va="center")


def _degrees(angle: float, letters: str) -> str:
    angle = round((angle + 180) % 360 - 180, 6)
    return f"{abs(angle):.9g}°{letters[int(angle < 0)]}"


def _draw_scale_bar(axes: Axes, low: Array, high: Array) -> None:
    longest = 0.28 * (high[0] - low[0])
    decade = 10.0 ** math.floor(math.log10(longest))
    km = max(n * decade for n in (1, 2, 5) if n * decade <= longest)
    x, y = low + 0.04 * (high - low)
    axes.plot([x, x + km], [y, y], color=INK, lw=2.2, solid_capstyle="butt", zorder=6)
    text = f"{km:,g} km" if km >= 1 else f"{1000 * km:g} m"
    axes.annotate(text, (x + km, y), (4, 0), textcoords="offset points", va="center", size=8)
