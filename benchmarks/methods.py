"""The cost of a path under each method, relative to BUB: `python benchmarks/methods.py`.

The roads of the sample town are traced at `target_error = 0`, where nearly all time goes into paths, not into choosing
them. All methods have one reflection. Each figure is the best of several runs.
"""

import warnings

import geopandas as gpd
from accuracy import RANGE, TOWN, outdoor_points

import noisemap

RECEIVERS = 8
METHODS = {
    "`bub`": {"name": "bub"},
    "`iso9613-2`": {"name": "iso9613-2"},
    "`iso9613-2`, no lateral paths": {"name": "iso9613-2", "lateral_diffraction": False},
    "`iso9613-2`, third octaves": {"name": "iso9613-2", "bands": "third-octave"},
    "`iso9613-2`, `continuous`": {"name": "iso9613-2", "barrier_rule": "continuous"},
    "`rls-90`": {"name": "rls-90"},
    "`rls-19`": {"name": "rls-19"},
    "`bub`, railways": {"name": "bub"},
    "`schall-03`, railways": {"name": "schall-03"},
    "`schall-03`, no lateral paths": {"name": "schall-03", "lateral_diffraction": False},
}


def main() -> None:
    warnings.simplefilter("ignore", noisemap.InputWarning)
    roads = [{"kind": "road", "path": TOWN / "roads.geojson"}]
    town = noisemap.Project(
        TOWN / "project.toml", method=RANGE, grid=None, receivers=outdoor_points(RECEIVERS), sources=roads
    )
    lines = gpd.read_file(TOWN / "roads.geojson")[["geometry"]]
    trains = lines.assign(train="example_regional", n_day=60, n_evening=12, n_night=8, speed=100)
    others = {
        "`rls-19`": [{"kind": "road", "path": lines.assign(aadt=5000, road_class="municipal", speed=50)}],
        "`bub`, railways": [{"kind": "rail", "path": trains}],
        "`schall-03`, railways": [{"kind": "rail", "path": trains.assign(train="S-Bahn")}],
    }
    others["`schall-03`, no lateral paths"] = others["`schall-03`, railways"]
    exact = {"target_error": 0, "error_sample": 0, "reflection_order": 1}
    variants = [
        noisemap.Project(town, method=method | exact, sources=others.get(label, roads))
        for label, method in METHODS.items()
    ]
    # In turns, so that a busy spell of the machine falls on all alike.
    rounds = [[noisemap.run(variant, threads=1).record for variant in variants] for _ in range(5)]
    print("| method | µs of one core a path | relative to BUB | paths a receiver |\n" + "| --- " * 4 + "|")
    costs = []
    for label, records in zip(METHODS, zip(*rounds, strict=True), strict=True):
        costs.append(1e6 * min(record["seconds"]["propagate"] for record in records) / records[0]["paths"])
        print(f"| {label} | {costs[-1]:.1f} | {costs[-1] / costs[0]:.2f} | {records[0]['paths'] / RECEIVERS:,.0f} |")

    print("\n| `target_error` | time of railways in the roads' place, relative to the roads |\n| --- | --- |")
    for target_error in (1, 0.1):
        seconds = []
        for sources in (roads, [{"kind": "rail", "path": trains}]):
            method = {"target_error": target_error, "error_sample": 0}
            variant = noisemap.Project(town, sources=sources, receivers=outdoor_points(150), method=method)
            seconds.append(min(noisemap.run(variant, threads=1).record["seconds"]["propagate"] for _ in range(3)))
        print(f"| {target_error} | {seconds[1] / seconds[0]:.2f} |")


if __name__ == "__main__":
    main()
