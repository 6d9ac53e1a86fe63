"""Size, range and threads on a generated city: `python benchmarks/scale.py FOLDER [KM2 ...]`."""

import sys
from pathlib import Path

from make_city import ORIGIN, make_city
from timing import Run, timed_run


def row(name: str, run: Run, cells: float) -> None:
    error, seconds = run.record["measured_error"]["grid"], run.record["seconds"]["propagate"]
    print(
        f"| {name} | {cells:,.0f} | {run.seconds:.0f} | {seconds:.1f} | {1000 * run.seconds / cells:.2f} "
        f"| {run.gigabytes:.2f} | {error['p95']:.2f} | {error['max']:.2f} |",
        flush=True,
    )


def main() -> None:
    folder, sizes = Path(sys.argv[1]), [float(one) for one in sys.argv[2:]] or [10, 100]
    print("| run | cells | whole command, s | propagation, s | ms a cell | GB | p95 | largest |\n" + "| --- " * 8 + "|")
    for km2 in sizes:
        project = make_city(folder / f"city-{km2:g}", km2)
        run = timed_run(project)
        west, south, east, north = run.record["settings"]["grid"]["extent"]
        row(f"{km2:g} km²", run, (east - west) * (north - south) / 100)

    # In the middle of the last city, so that the whole range is built up.
    middle = ORIGIN + (east - west) / 2
    for name, side, reach, threads in (
        ("range 500 m", 2560, 500, 2),
        ("range 2,000 m", 2560, 2000, 2),
        ("one thread", 2560, 500, 1),
    ):
        extent = [*(middle - side / 2).tolist(), *(middle + side / 2).tolist()]
        run = timed_run(project, f"grid.extent={extent}", f"method.max_distance={reach}", threads=threads)
        row(name, run, side**2 / 100)


if __name__ == "__main__":
    main()
