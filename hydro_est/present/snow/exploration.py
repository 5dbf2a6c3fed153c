"""Huang & Cressie's exploratory plots (their Figs. 1-5), and the variogram fits."""

import math

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.ticker import MaxNLocator

from hydro_est.core.covariance import Covariance
from hydro_est.core.snow.winters import Climatology
from hydro_est.fit.snow.normals import fit_sd_law
from hydro_est.present.maps import draw_map
from hydro_est.present.page import Block, Plot
from hydro_est.present.snow.results import Results
from hydro_est.present.style import BLUE, ORANGE, panels
from hydro_est.store.fits import read_fit


def exploratory_plots(results: Results) -> list[Block]:
    return [_sites_and_spread(results), _effects(results)]


def _sites_and_spread(results: Results) -> Plot:
    figure, (left, right) = panels(1, 2, height=4.2)
    domain, cube, units = results.domain, results.cube, results.units
    mean, sd = (cube[name].to_numpy() / results.mm_per_unit for name in ("mean", "sd"))
    if domain.elevation is None:
        ground, label = (
            results.estimates["normal_map"].to_numpy() / results.mm_per_unit,
            f"Normal SWE ({units})",
        )
    else:
        ground, label = np.where(domain.mapped, domain.elevation, np.nan), "Elevation (m)"
    draw_map(left, domain, ground, results.sites_xy, label=label, cmap="summer")
    left.set_title(f"The {cube.sizes['site']} sites")
    c1, c2 = fit_sd_law(Climatology(mean, sd))
    along = np.linspace(0, np.nanmax(mean, initial=0.0), 100)
    right.plot(
        mean.ravel(), sd.ravel(), ".", color=BLUE, alpha=0.6, ms=5 if mean.size < 2000 else 1
    )
    right.plot(along, c1 * along**c2, color=ORANGE, label=f"sd = {c1:.2f} × mean^{c2:.2f}")
    right.set(
        title="Spread between years",
        xlabel=f"Mean SWE ({units})",
        ylabel=f"Standard deviation ({units})",
    )
    right.legend(loc="upper left")
    caption = (
        "The paper's Figs. 1 and 5. On the right, each dot is one site in one week of the season."
    )
    return Plot("sites_and_spread", figure, caption)


def _effects(results: Results) -> Plot:
    figure, axes = panels(1, 3, height=3.6, sharey=True)
    swe = results.cube["swe"] / results.mm_per_unit
    known = swe["elevation"].notnull().any()
    height, label = (swe["elevation"], "Elevation (m)") if known else (swe["lat"], "Latitude")
    _draw_lines(axes[0], swe.mean("site").transpose("year", "week"), swe["year"], "Year")
    _draw_lines(axes[1], swe.mean("year"), height, label)
    _draw_lines(axes[2], swe.mean("week"), height, label)
    axes[0].set(title="Each year, mean of the sites", ylabel=f"SWE ({results.units})")
    axes[1].set_title("Each site, mean of the years")
    axes[2].set_title("Each site, mean of the weeks")
    caption = "The paper's Figs. 2, 3 and 4: how SWE differs by year, week and site."
    return Plot("effects", figure, caption)


def _draw_lines(axes: Axes, lines: xr.DataArray, shade_by: xr.DataArray, label: str) -> None:
    """One line for each entry of the first dimension."""
    along = lines.dims[1]
    shades = ScalarMappable(
        Normalize(float(shade_by.min()), float(shade_by.max())), colormaps["viridis"]
    )
    axes.set_prop_cycle(color=shades.to_rgba(shade_by.to_numpy()))
    axes.plot(
        lines[along],
        lines.T,
        lw=1.1 if len(lines) < 60 else 0.3,
        marker="." if lines.shape[1] == 1 else "",
    )
    axes.set_xlabel("Week of the season" if along == "week" else "Year")
    axes.locator_params(axis="x", integer=True, nbins=5)
    ticks = MaxNLocator(4, integer=True)
    axes.figure.colorbar(shades, ax=axes, location="bottom", label=label, pad=0.02, ticks=ticks)


def variogram_plots(results: Results) -> list[Block]:
    fits = {
        name: read_fit(results.job.paths.fit(name)).details for name in results.job.study.models
    }
    fits = {name: fit for name, fit in fits.items() if fit.get("empirical", {}).get("pairs")}
    if not fits:
        return []
    columns = min(len(fits), 3)
    figure, axes = panels(math.ceil(len(fits) / columns), columns, height=2.7)
    for panel, (name, fit) in zip(axes, fits.items(), strict=False):
        distance, semivariance, pairs = (
            np.array(fit["empirical"][key]) for key in ("distance", "semivariance", "pairs")
        )
        lags = np.linspace(0, distance.max() * 1.05, 100)
        panel.scatter(distance, semivariance, s=8 + 60 * pairs / pairs.max(), color=BLUE)
        panel.plot(lags, Covariance(**fit["curve"]).semivariance(lags), color=ORANGE)
        panel.set(
            title=name,
            xlabel="Distance (km)",
            ylabel="Semivariance",
            xlim=(0, None),
            ylim=(0, None),
        )
    for unused in axes[len(fits) :]:
        unused.remove()
    caption = "Variograms of the standardized readings. Larger dots have more pairs."
    return [Plot("variograms", figure, caption)]
