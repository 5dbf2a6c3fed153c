"""Sum up the five regions and the other networks, and set basin means beside Arizona's.

./run snakemake --cores all --configfile ../shared/studies/{five_regions,other_networks}.yaml
./run python -m benchmarks.accuracy.snow_regions [RESULTS_DIR]
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from hydro_est.validate.scores import score

REGIONS = ("san_juan", "yampa", "boise", "tahoe", "cascades")
OTHER_NETWORKS = [f"{place}_{n}" for place in ("british_columbia", "california") for n in (1, 2, 3)]
ARIZONA_BASINS = {
    "san_juan": "animas_r_at_durango",
    "yampa": "yampa_r_nr_maybell",
    "boise": "boise_r_nr_boise",
    "tahoe": "american_river_folsom_lake",
}


def summary(held_out: pd.DataFrame, by_region: bool = True) -> str:
    """RMSE by region, the geometric mean of auto's RMSE over each other's, and pooled coverage."""
    rmse = score(held_out, ["task", "region", "model"]).pivot_table(
        "rmse", ["task", "region"], "model", sort=False
    )
    ratios = np.exp(np.log(rmse.rdiv(rmse["auto"], axis=0)).groupby("task", sort=False).mean())
    coverage = score(held_out).pivot_table("coverage", "task", "model", sort=False)
    parts = {"RMSE, mm": rmse.round(1)} if by_region else {}
    parts[f"auto / model, over {held_out['region'].nunique()} regions"] = ratios.round(3)
    parts["coverage of 90% intervals"] = coverage.round(3)
    return "\n\n".join(f"{title}\n{table.to_string()}" for title, table in parts.items())


def against_arizona(results: Path, model: str) -> pd.DataFrame:
    """On 1 April of the test years that both have. Arizona's weeks are stamped at their start."""
    theirs = pd.read_csv("../shared/data/snow/basin_mean_swe_arizona.csv", parse_dates=[1])
    rows = {}
    for region, basin in ARIZONA_BASINS.items():
        weekly = theirs[theirs["site_id"] == basin].set_index("week_start_date")["SWE_depth_m"]
        ours = pd.read_csv(results / region / f"tables/basins/{model}.csv", parse_dates=["time"])
        ours = ours[(ours["time"].dt.strftime("%m-%d") == "04-01") & (ours["time"].dt.year > 2010)]
        both = ours.join((1000 * weekly).rename("arizona"), on="time").dropna(subset="arizona")
        rows[region] = {
            "years": len(both),
            "ours": both["mean"].mean(),
            "arizona": both["arizona"].mean(),
            "bias %": 100 * (both["mean"].mean() / both["arizona"].mean() - 1),
            "correlation": both["mean"].corr(both["arizona"]),
            "inside 90%": both["arizona"].between(both["lower"], both["upper"]).mean(),
        }
    return pd.DataFrame(rows).T.round(2)


def main(results: Path) -> None:
    for regions in (REGIONS, OTHER_NETWORKS):
        tables = (
            pd.read_parquet(results / region / "tables/held_out.parquet").assign(region=region)
            for region in regions
        )
        print(summary(pd.concat(tables, ignore_index=True)), end="\n\n")
    for model in ("auto", "case1"):
        print(f"\n{model} against Arizona, mm\n{against_arizona(results, model).to_string()}")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "results"))
