"""Time against error: `python benchmarks/accuracy.py [--method NAME] [--receivers N] [--plot FILE]`.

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
from matplotlib.figure import Figure

import noisemap

TOWN = Path(__file__).parent.parent / "sample_data" / "town"
RANGE = {"max_distance": 1000}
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
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", noisemap.InputWarning)
    town = noisemap.Project(
        TOWN / "project.toml", method=RANGE, grid=None, receivers=outdoor_points(arguments.receivers)
    )

    print(f"{arguments.method}, {arguments.receivers} receivers, {os.cpu_count()} cores, {platform.machine()}\n")
    print("| `target_error` | times as fast | ms a receiver | paths a receiver | p95 | mean | largest |")
    print("| --- " * 7 + "|")
    points = []
    for target_error in (0, 0.1, 0.25, 0.5, 1, 2):
        method = {"name": arguments.method, "target_error": target_error, "error_sample": 0}
        result = noisemap.run(noisemap.Project(town, method=method))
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
        points.append((target_error, np.percentile(abs(error), 95, axis=0).max(), 1000 * seconds / len(levels)))
    if arguments.plot:
        draw(np.array(points[1:]), arguments.plot)


def draw(points: np.ndarray, file: Path) -> None:
    figure = Figure(figsize=(5.5, 3.4), dpi=130, layout="constrained")
    axes = figure.add_subplot(xscale="log", yscale="log", xlabel="error, dB (p95)", ylabel="ms a receiver")
    axes.plot(points[:, 1], points[:, 2], "o-", label="measured")
    axes.plot(points[:, 0], points[:, 2], "s--", color="grey", label="target_error")
    for axis, ticks in ((axes.xaxis, [0.02, 0.05, 0.1, 0.2, 0.5, 1, 2]), (axes.yaxis, [2, 3, 5, 10, 20])):
        axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        axis.set_ticks([], minor=True)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(file)


if __name__ == "__main__":
    main()
