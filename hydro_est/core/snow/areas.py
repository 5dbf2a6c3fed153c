"""Means of a snow map over areas, and what each site does for their accuracy."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hydro_est.core.arrays import Array, Indices
from hydro_est.core.chunks import chunks
from hydro_est.core.kriging import Prediction
from hydro_est.core.snow.field import Field, SnowMap

BAND_M = 250
_CELLS_FOR_AN_ERROR = 200
_CANDIDATES = 600
_NEW_SITES = 3


def area_means(snow: SnowMap, places: Array, cover: sparse.csr_array) -> Prediction:
    """(dates, areas), for a `cover` of (areas, places)."""
    return Prediction(means_alone(snow, places, cover), errors_of_means(snow, places, cover) ** 2)


def errors_of_means(snow: SnowMap, places: Array, cover: sparse.csr_array) -> Array:
    """The mean takes every cell. Its sd takes an even sample of them, as it needs every pair."""
    sd = [snow.sd_of_mean(places[even_sample(cover, row)]) for row in range(cover.shape[0])]
    return np.reshape(sd, (-1, snow.dates)).T


def means_alone(snow: SnowMap, places: Array, cover: sparse.csr_array) -> Array:
    totals, by_cell = np.zeros((snow.dates, cover.shape[0])), cover.tocsc()
    for part in chunks(len(places), snow.width):
        totals += snow.mean_at(places[part]) @ by_cell[:, part].T
    return totals / cover.sum(axis=1)


def even_sample(cover: sparse.csr_array, row: int, count: int = _CELLS_FOR_AN_ERROR) -> Indices:
    """Cells at equal steps of accumulated area."""
    pieces = slice(*cover.indptr[row : row + 2])
    area = np.cumsum(cover.data[pieces])
    return cover.indices[pieces][np.searchsorted(area, (np.arange(count) + 0.5) / count * area[-1])]


def thinned(cover: sparse.csr_array, order: Array, most: int) -> tuple[sparse.csr_array, Indices]:
    """A cover with at most `most` cells an area, and the cells that it is of.

    They are taken at equal steps of area in rising `order`, such as that of elevation.
    """
    ranked = np.argsort(order, kind="stable")
    cover = cover[:, ranked].sorted_indices()
    rows = []
    for row in range(cover.shape[0]):
        if (whole := cover[[row]]).nnz <= most:
            rows.append(whole)
        else:
            cells = np.zeros(most, int), even_sample(cover, row, most)
            rows.append(sparse.csr_array((np.ones(most), cells), whole.shape))
    cover = sparse.vstack(rows, format="csr")
    used = np.unique(cover.indices)
    return cover[:, used], ranked[used]


def elevation_bands(
    cover: sparse.csr_array, elevation: Array
) -> tuple[sparse.csr_array, Indices, Indices]:
    """Each basin cut into bands: their cover, and each band's basin and lower edge in metres."""
    pieces = cover.tocoo()
    keys = np.column_stack([pieces.row, elevation[pieces.col] // BAND_M]).astype(int)
    bands, which = np.unique(keys, axis=0, return_inverse=True)
    shape = (len(bands), cover.shape[1])
    return (
        sparse.csr_array((pieces.data, (which.ravel(), pieces.col)), shape),
        bands[:, 0],
        bands[:, 1] * BAND_M,
    )


@dataclass(frozen=True)
class NetworkWorth:
    """Effects on the standard deviation of the whole area's mean, as fractions of it."""

    rise_without: Array
    """For each site."""
    new_cells: Indices
    """The best cells for new sites, each chosen with those before it in place."""
    fall_with: Array
    """With the new sites so far."""


def network_worth(field: Field, places: Array, area: Array) -> NetworkWorth:
    """For a field of one week, over cells of the given areas."""
    cells = even_sample(sparse.csr_array(area[None]), 0, _CANDIDATES)
    sample = places[cells]
    variance = float(field.sd_of_mean(sample)[0] ** 2) or np.nan
    shares = [slope[0] / len(sample) for slope in field.respond(sample, sites_exact=True).slopes]
    added, errors = np.zeros(len(field.layers[0].surface.sites)), []
    for layer, share in zip(field.layers, shares, strict=True):
        surface, scale = layer.surface, layer.scales[0]
        # Losing a site costs its weight, squared, times the error of kriging it from the rest.
        known = np.diag(surface.precision)
        added += (
            scale
            * (share @ surface.weights(sample)[0]) ** 2
            / np.where(known > 1e-12, known, np.nan)
        )
        errors.append(scale * surface.errors(sample))
    chosen, gains = zip(*(_add_best_site(errors, shares) for _ in range(_NEW_SITES)), strict=True)
    fall = 1 - np.sqrt(np.maximum(1 - np.cumsum(gains) / variance, 0.0))
    return NetworkWorth(np.sqrt(1 + added / variance) - 1, cells[list(chosen)], fall)


def _add_best_site(errors: list[Array], shares: list[Array]) -> tuple[int, float]:
    """The candidate that removes most variance, and how much. Updates `errors` in place."""
    own = [np.maximum(np.diag(error), 1e-9 * np.abs(error).max() + 1e-300) for error in errors]
    gains = np.sum([(e @ s) ** 2 / v for e, s, v in zip(errors, shares, own, strict=True)], axis=0)
    best = int(np.argmax(gains))
    for error, variance in zip(errors, own, strict=True):
        error -= np.outer(error[best], error[best]) / variance[best]
    return best, float(gains[best])
