"""Small terrain files whose elevations are known everywhere."""

import numpy as np
import pyproj
import rasterio
from affine import Affine

UTM = "EPSG:32613"


def slope(x_km, y_km):
    """A plane, so that a cell's mean is the value at its centre."""
    return 2000 + 20 * (x_km - 300) + 30 * (y_km - 4200)


def write_terrain(path, transform=None, crs=UTM, size=200, alter=lambda z: z, **profile):
    """By default 20 km square, from (295, 4195) km, in pixels of 100 m."""
    transform = transform or Affine(100, 0, 295e3, 0, -100, 4215e3)
    centres = transform @ np.meshgrid(np.arange(size) + 0.5, np.arange(size) + 0.5)
    x, y = pyproj.Transformer.from_crs(crs or UTM, UTM, always_xy=True).transform(*centres)
    profile = {"dtype": "float32", "crs": crs, "transform": transform, **profile}
    with rasterio.open(path, "w", "GTiff", size, size, 1, **profile) as raster:
        raster.write(alter(slope(x / 1000, y / 1000)).astype(profile["dtype"]), 1)
    return str(path)
