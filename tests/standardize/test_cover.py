import numpy as np
import shapely
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from hydro_est.standardize.cover import covered_cells

# Whole numbers put vertices and edges right on the grid's lines.
coordinate = st.integers(0, 6).map(float) | st.integers(0, 6000).map(lambda n: n / 1000)
ring = st.lists(st.tuples(coordinate, coordinate), min_size=3, max_size=9)


@settings(max_examples=150)
@given(ring, ring)
def test_shares_equal_clipping_each_cell(outer, hole):
    outer, hole = (
        shapely.make_valid(shapely.Polygon(points), method="structure", keep_collapsed=False)
        for points in (outer, hole)
    )
    shape = outer - hole
    assume(shape.area > 1e-3 and shape.geom_type.endswith("Polygon"))
    rows, columns, shares = covered_cells(shape)
    found = np.zeros((7, 7))
    found[rows, columns] = shares
    x, y = np.meshgrid(np.arange(7), np.arange(7))
    clipped = shapely.area(shapely.intersection(shape, shapely.box(x, y, x + 1, y + 1)))
    np.testing.assert_allclose(found, clipped, atol=1e-9)
