"""Time against error on the sample town: `python benchmarks/accuracy.py [--method NAME] [--receivers N]`.

Every figure is relative to the same run at `target_error = 0`, so that it means the same on another computer.
"""

import argparse
import os
import platform
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import noisemap

TOWN = Path(__file__).parent.parent / "sample_data" / "town"
PERIODS = ["Lday", "Levening", "Lnight"]


def outdoor_points(count: int) -> gpd.GeoDataFrame:
    """Return seeded random places among the houses."""
    buildings = gpd.read_file(TOWN / "buildings.geojson")
    bounds = buildings.total_bounds
    points = shapely.points(np.random.default_rng(0).uniform(bounds[:2], bounds[2:], (3 * count, 2)))
    return gpd.GeoDataFrame(
        geometry=points[~shapely.dwithin(buildings.union_all(), points, 1)][:count], crs=buildings.crs
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--method", default="cnossos-eu")
    parser.add_argument("--receivers", type=int, default=120)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", noisemap.InputWarning)
    town = noisemap.Project(TOWN / "project.toml", grid=None, receivers=outdoor_points(arguments.receivers))

    print(f"{arguments.method}, {arguments.receivers} receivers, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| `target_error` | times as fast | ms a receiver | paths a receiver | p95 | mean | largest |")
    print("| --- " * 7 + "|")
    for target_error in (0, 0.1, 0.5, 1, 2):
        result = noisemap.run(noisemap.Project(town, method={"name": arguments.method, "target_error": target_error}))
        assert result.receivers is not None
        levels, seconds = result.receivers[PERIODS].to_numpy(), result.record["seconds"]["propagate"]
        if target_error == 0:
            exact, exact_seconds = levels, seconds
        error = levels - exact
        worst_mean = max(error.mean(axis=0), key=abs)
        print(
            f"| {target_error} | {exact_seconds / seconds:.1f} | {1000 * seconds / len(levels):.1f} "
            f"| {result.record['paths'] / len(levels):,.0f} | {np.percentile(abs(error), 95, axis=0).max():.2f} "
            f"| {worst_mean:+.2f} | {abs(error).max():.2f} |"
        )


if __name__ == "__main__":
    main()
