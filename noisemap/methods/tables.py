"""The tables that lie beside a method's description."""

import csv
from functools import cache
from pathlib import Path


@cache
def rows_of(package: str, name: str) -> list[dict[str, str]]:
    with (Path(__file__).parent / package / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))
