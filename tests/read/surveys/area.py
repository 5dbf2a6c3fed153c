"""A small mapped area, and a way to read surveys onto it."""

import numpy as np
from scipy import sparse

from hydro_est.config.surveys import Surveys
from hydro_est.read.surveys import read_surveys
from hydro_est.store.domain import Domain
from tests.rasters import UTM

MAPPED = np.tri(6, 8, 4, dtype=bool)
"""Cells of 1 km from (300, 4210) km, without the north-east corner."""
DOMAIN = Domain(
    UTM,
    300.5 + np.arange(8),
    4209.5 - np.arange(6),
    1.0,
    MAPPED,
    None,
    {},
    sparse.csr_array((0, 0)),
    [],
)


def read(path, **keys):
    return read_surveys(Surveys(path=str(path), **keys), DOMAIN)
