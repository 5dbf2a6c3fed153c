"""Basin outlines from GeoJSON, shapefiles (zipped or not) and GeoPackages."""

import gzip
import json
import re
import warnings
import zipfile
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from shapely.geometry.base import BaseGeometry

from hydro_est.config.geography import Basins
from hydro_est.errors import InputError, listing, suggest
from hydro_est.read.files import western_as_utf8
from hydro_est.read.geojson import with_every_feature
from hydro_est.read.limits import MAX_FILE_BYTES

_FORMATS = "GeoJSON, a shapefile with its .shx, .dbf and .prj (zipped or not), or a GeoPackage"
_UNREADABLE = (
    DataSourceError,
    DataLayerError,
    zipfile.BadZipFile,
    gzip.BadGzipFile,
    EOFError,
    UnicodeDecodeError,
)
_NAME_PATTERNS = (r"^(basin_?)?name$", r"name|_nm$|^nom|label|title|^basin$|^catchment$")
_ID_PATTERN = r"id$|^huc|code|identifier|_no$"


@dataclass(frozen=True)
class Outlines:
    shapes: dict[str, BaseGeometry]
    """Valid polygons by name, in the order of the file."""
    notes: list[str]


def read_outlines(basins: Basins, crs: str) -> Outlines:
    """The outlines that a `basins` block names, in the coordinate system `crs`."""
    files, notes = basins.outline_files(), list[str]()
    if not files:
        raise InputError(f"{basins.path}: is only a part of a shapefile. Name the .shp file.")
    frames = [_named_polygons(Path(file), basins, crs, notes) for file in files]
    features = pd.concat(frames, ignore_index=True)
    features["unique"] = _tell_apart(features, notes)
    if basins.include:
        features = _select(features, basins.include, files[0])
    broken = features["unique"][~features.geometry.is_valid].unique()
    if len(broken):
        notes.append(f"Outlines that cross themselves were repaired: {listing(broken, most=3)}.")
    parts = features.groupby("unique", sort=False)["geometry"]
    shapes = {str(name): _mend(group.to_numpy()) for name, group in parts}
    if flat := [name for name, shape in shapes.items() if shape.area == 0]:
        raise InputError(f"{files[0]}: the outline of {listing(flat)} has no area. Redraw it.")
    return Outlines(shapes, notes)


def whole_outline(basins: Basins) -> BaseGeometry:
    """All the basins as one shape, in degrees."""
    return shapely.GeometryCollection(list(read_outlines(basins, "EPSG:4326").shapes.values()))


def _named_polygons(path: Path, basins: Basins, crs: str, notes: list[str]) -> gpd.GeoDataFrame:
    """One row a feature: its `name`, its `id`, all its `attributes` as text, and its geometry."""
    frame = _read_layer(path, basins.layer)
    has_area = shapely.get_dimensions(frame.geometry.to_numpy()) == 2
    has_area &= ~frame.geometry.is_empty.to_numpy()
    if not has_area.any():
        raise InputError(f"{path}: holds no polygons. A basin's outline must enclose an area.")
    if not has_area.all():
        notes.append(
            f"{path.name}: features that are not polygons were left out: "
            f"number {listing(np.flatnonzero(~has_area) + 1)} of {len(frame):,}."
        )
    frame = frame[has_area].reset_index(drop=True)
    attributes = pd.DataFrame(frame.drop(columns=frame.geometry.name)).map(_as_text)
    identifiers = [c for c in _matching(attributes, _ID_PATTERN) if attributes[c].is_unique]
    described = {
        "name": _names(attributes, basins.name, path),
        "id": attributes[identifiers[0]] if identifiers else "",
        "attributes": [f"{path}{row}" for row in attributes.to_numpy().tolist()],
    }
    return gpd.GeoDataFrame(described, geometry=_project(frame.geometry, basins.crs, crs, path))


def _read_layer(path: Path, wanted: str | None) -> gpd.GeoDataFrame:
    if path.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{path}: is over the limit of 2 GB. Export just the basins you need.")
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            source, layer = _choose_layer(path, wanted)
            return gpd.read_file(source, layer=layer, force_2d=True, on_invalid="fix")
    except _UNREADABLE:
        raise InputError(f"{path}: cannot be read as outlines. Give {_FORMATS}.") from None


def _choose_layer(path: Path, wanted: str | None) -> tuple[str | bytes, int]:
    layers = {
        layer: (source, index, "Polygon" in kind or kind == "Unknown")
        for source in _sources_in(path)
        for index, layer, kind in gpd.list_layers(source).dropna().itertuples()
    }
    if not layers:
        raise InputError(f"{path}: holds no outlines. Give {_FORMATS}.")
    if wanted is not None and wanted not in layers:
        raise InputError(f"{path}: has no layer '{wanted}'. {suggest(wanted, layers)}")
    with_polygons = [layer for layer, (*_, polygons) in layers.items() if polygons]
    if wanted is None and len(with_polygons) > 1:
        raise InputError(
            f"{path}: holds several layers of polygons ({listing(with_polygons, most=20)}). "
            "Choose one with basins.layer."
        )
    layer = wanted or (with_polygons or list(layers))[0]
    return layers[layer][:2]


def _sources_in(path: Path) -> Sequence[str | bytes]:
    """What GDAL should open. It reads GeoJSON only as UTF-8, and no folder in an archive."""
    if path.suffix.lower() in (".shp", ".gpkg"):
        return [str(path.resolve())]
    if path.suffix.lower() != ".zip":
        return [with_every_feature(_as_utf8(path), path)]
    with zipfile.ZipFile(path) as archive:
        return [
            _member(archive, member, path)
            for member in archive.namelist()
            if member.lower().endswith((".shp", ".gpkg", ".geojson"))
            and not Path(member).name.startswith("._")  # macOS adds these
        ]


def _member(archive: zipfile.ZipFile, name: str, path: Path) -> str | bytes:
    """Its address, from which GDAL names the layer; or its text, if that had to be mended."""
    if name.lower().endswith(".geojson"):
        with archive.open(name) as file:
            text = file.read(MAX_FILE_BYTES)
        if (mended := with_every_feature(text, path)) != text:
            return mended
    return f"/vsizip/{path.resolve()}/{name}"


def _as_utf8(path: Path) -> bytes:
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        raw = file.read(MAX_FILE_BYTES)
    try:
        text = raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError:
        try:
            text = western_as_utf8(raw).decode("utf-8-sig")
        except UnicodeDecodeError:
            raise InputError(
                f"{path}: is neither UTF-8 GeoJSON nor a .shp, .zip or .gpkg file."
            ) from None
    if not text.lstrip().startswith("{"):
        raise DataSourceError("not GeoJSON")
    return text.encode()


def _project(shapes: gpd.GeoSeries, declared: str | None, crs: str, path: Path) -> gpd.GeoSeries:
    fix = "Set basins.crs to the outlines' coordinate system, such as EPSG:32632"
    try:
        shapes = shapes.set_crs(declared, allow_override=True) if declared else shapes
    except pyproj.exceptions.CRSError:
        raise InputError(f"basins.crs: '{declared}' is not known. {fix}.") from None
    if shapes.crs is None:
        raise InputError(f"{path}: does not state its coordinate system (no .prj file?). {fix}.")
    west, south, east, north = shapes.total_bounds
    if shapes.crs.is_geographic and (max(-south, north) > 90 or max(-west, east) > 360):
        raise InputError(
            f"{path}: ({west:.7g}, {south:.7g}) is not a longitude and a latitude. {fix}; "
            "or, if the two are swapped, put the longitude first."
        )
    projected = shapes.to_crs(crs)
    if not np.isfinite(projected.total_bounds).all():
        raise InputError(f"{path}: lies on another part of the globe than the sites. Check both.")
    return projected


def _as_text(value: object) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    # A column of whole numbers with a gap in it is read as floats.
    text = str(int(value) if isinstance(value, float) and value.is_integer() else value).strip()
    with suppress(UnicodeError):  # a shapefile in UTF-8 that lost its .cpg is read as Latin-1
        text = text.encode("latin-1").decode("utf-8")
    return text


def _matching(attributes: pd.DataFrame, pattern: str) -> list[str]:
    matches = (column for column in attributes if re.search(pattern, column, re.IGNORECASE))
    return [column for column in matches if attributes[column].ne("").any()]


def _names(attributes: pd.DataFrame, column: str | None, path: Path) -> list[str]:
    """Each feature's name. One without takes the file's, numbered if the file has several."""
    if column is None:
        patterns = (*_NAME_PATTERNS, _ID_PATTERN) if len(attributes) > 1 else _NAME_PATTERNS
        likely = [column for pattern in patterns for column in _matching(attributes, pattern)]
        # The river system's name, repeated on every sub-basin, names none of them.
        telling = (c for c in likely if attributes[c].nunique() > len(attributes) / 2)
        column = next(telling, likely[0] if likely else None)
    elif column not in attributes:
        hint = suggest(column, attributes) if attributes.size else "Leave basins.name out."
        raise InputError(f"{path}: basins.name is '{column}', which is not an attribute. {hint}")
    names = [""] * len(attributes) if column is None else list(attributes[column])
    if len(names) == 1:
        return [names[0] or path.stem]
    return [name or f"{path.stem} {number}" for number, name in enumerate(names, 1)]


def _tell_apart(features: pd.DataFrame, notes: list[str]) -> pd.Series:
    """Features alike in every attribute are parts of one basin; other namesakes stay apart."""
    by_name = features.groupby("name")["attributes"]
    number = by_name.transform(lambda rows: pd.factorize(rows)[0] + 1).astype(str)
    repeated = by_name.transform("nunique") > 1
    usable = features["id"].ne("") & ~features.duplicated(["name", "id"], keep=False)
    suffix = features["id"].where(usable.groupby(features["name"]).transform("all"), number)
    unique = features["name"].where(~repeated, features["name"] + " (" + suffix + ")")
    if repeated.any():
        notes.append(
            f"Basins that share a name are told apart by an identifier: "
            f"{listing(unique[repeated].unique(), most=4)}."
        )
    if unique.duplicated().any():
        joined = listing(unique[unique.duplicated()].unique())
        notes.append(f"Outlines alike in every attribute were joined into one basin: {joined}.")
    return unique


def _select(features: pd.DataFrame, include: Sequence[str], file: str) -> pd.DataFrame:
    known = [*features["unique"], *features["name"]]
    for name in include:
        if name not in known:
            hint = suggest(name, known)
            raise InputError(f"{file}: has no basin '{name}', which basins.include names. {hint}")
    return features[features["unique"].isin(include) | features["name"].isin(include)]


def _mend(parts: np.ndarray) -> BaseGeometry:
    """One valid polygon or multipolygon."""
    valid = [
        part
        if part.is_valid
        else shapely.make_valid(part, method="structure", keep_collapsed=False)
        for part in parts
    ]
    if len(valid) == 1 and valid[0].geom_type.endswith("Polygon"):
        return valid[0]
    pieces = shapely.get_parts(valid)
    return shapely.union_all(pieces[shapely.area(pieces) > 0])
