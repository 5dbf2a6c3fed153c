import matplotlib as mpl
import numpy as np
import pyproj
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from shapely import box

from hydro_est.config.geography import Grid
from hydro_est.errors import InputError
from hydro_est.present.maps import draw_basin_values, draw_map
from hydro_est.present.style import panels
from hydro_est.standardize.domain import build_domain
from tests.rasters import UTM

SITES = np.array([[299.0, 4199.0], [700.0, 4200.0]])
BASINS = {"south": box(300, 4200, 320, 4210), "$north$": box(300, 4210, 320, 4220)}


@pytest.fixture
def domain():
    return build_domain(SITES, UTM, BASINS, grid=Grid(cell_km=1))


@pytest.fixture
def axes():
    return panels(1, 2)[1][0]


def colour_at(axes, place):
    canvas = FigureCanvasAgg(axes.figure)
    canvas.draw()
    column, row = axes.transData.transform(place).astype(int)
    return np.asarray(canvas.buffer_rgba())[-row, column] / 255


@pytest.mark.parametrize("by_basin", [False, True])
def test_values_are_drawn_where_they_are(axes, domain, by_basin):
    scale = {"label": "SWE (mm)", "cmap": "viridis", "vmin": 0, "vmax": 4}
    if by_basin:
        draw_basin_values(axes, domain, {"$north$": 3, "south": 1}, SITES, **scale)
    else:
        grid = domain.to_grid(np.where(domain.cells[:, 1] > 4210, 3.0, 1.0))
        draw_map(axes, domain, grid, SITES, **scale)
    for place, share in (((303, 4202), 0.25), ((303, 4218), 0.75)):
        np.testing.assert_allclose(
            colour_at(axes, place), mpl.colormaps["viridis"](share), atol=0.01
        )
    assert axes.get_xlim()[0] < 299 < 320 < axes.get_xlim()[1] < 330


def test_degrees_and_scale_bar_are_true(axes, domain):
    draw_map(axes, domain, np.ones(domain.mapped.shape), SITES, label="mm")
    to_degrees = pyproj.Transformer.from_crs(UTM, 4326, always_xy=True)
    assert len(axes.get_xticks()) >= 2
    for x, label in zip(axes.get_xticks(), axes.get_xticklabels(), strict=True):
        lon, _ = to_degrees.transform(1000 * x, 1000 * axes.get_ylim()[0])
        assert label.get_text() == f"{-round(lon, 4):g}°W"
    assert axes.texts[-1].get_text() == f"{np.ptp(axes.lines[-1].get_xdata()):g} km"


@pytest.mark.parametrize("value", [0.0, np.nan])
def test_one_cell_with_nothing_to_show_still_draws(axes, value):
    domain = build_domain(SITES, UTM, BASINS, grid=Grid(cell_km=100))
    grid = np.full(domain.mapped.shape, value)
    draw_map(axes, domain, grid, np.empty((0, 2)), label="mm", hatched=domain.mapped)
    assert colour_at(axes, (310, 4202))[3] == 1
    assert axes.child_axes[0].get_ylim() == (0, 1)


def test_a_grid_of_another_shape_is_refused(axes, domain):
    with pytest.raises(InputError, match=r"shape \(20, 20\)"):
        draw_map(axes, domain, np.ones((3, 3)), SITES, label="mm")
