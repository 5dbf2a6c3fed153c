import numpy as np
import pandas as pd

from hydro_est.present.summary import write
from tests.studies import run_study


def test_a_study_without_basins_is_summarized(tmp_path):
    random = np.random.default_rng(0)
    sites = pd.DataFrame(
        {"site": list("ABCD"), "lat": [45, 45.1, 45, 45.1], "lon": [-110, -110, -110.1, -110.1]}
    )
    times = pd.date_range("2019-05-01", periods=400, freq="h", name="time")
    showers = (random.random((400, 1)) < 0.2) * random.lognormal(0, 0.3, (400, 4))
    rain = pd.DataFrame(showers.round(2), times, sites["site"]).stack().rename("value")
    rain.to_csv(tmp_path / "rain.csv")
    sites.to_csv(tmp_path / "sites.csv", index=False)
    study = {
        "kind": "areal_rain",
        "observations": {"path": str(tmp_path / "rain.csv"), "units": "mm"},
        "sites": {"path": str(tmp_path / "sites.csv")},
        "grid": {"cell_km": 2},
        "models": {"thiessen": {"method": "thiessen"}},
    }
    run_study(study, tmp_path / "one")
    write(tmp_path / "_summary", {"one": "areal_rain"}, {})
    studies = pd.read_csv(tmp_path / "_summary/studies.csv")
    assert studies[["study", "kind", "sites"]].values.tolist() == [["one", "areal_rain", 4]]
    assert pd.read_csv(tmp_path / "_summary/basins.csv").empty
    assert "1 of 1 studies finished" in (tmp_path / "_summary/report.html").read_text()
