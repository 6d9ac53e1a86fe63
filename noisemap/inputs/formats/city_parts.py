"""What CityGML and CityJSON have in common: a row for each building part, made of its surfaces."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np
import shapely

ROOF = "roof_faces"  # the column that holds them
KINDS = ("GroundSurface", "RoofSurface")
_PREFERRED = (2, 1, 3, 4, 0)
_IN_DEGREES, _METRES = 0.02, 1e5  # a building's largest extent in degrees, and about the metres in one

Surface = tuple[str, list[np.ndarray]]  # one of the KINDS or nothing, and its rings


OTHERS = ("GenericCityObject", "GenericOccupiedSpace", "OtherConstruction")


class CityFile(NamedTuple):
    rows: list[dict[str, Any]]
    systems: list[str]  # the names that it gives its CRS
    bridges: int  # of the bridge module, which are not read
    others: int  # likewise, of OTHERS


def best_detail(levels: Collection[int]) -> int | None:
    return next((lod for lod in _PREFERRED if lod in levels), None)


def finish_building(rows: list[dict[str, Any]], attributes: dict[str, str]) -> None:
    """Give the parts of a building its foot and its use."""
    base = min((row["bottom"] for row in rows if "bottom" in row), default=np.nan)
    for row in rows:
        row["base"] = base
        if "use" in attributes:
            row.setdefault("use", attributes["use"])


def block_of(surfaces: list[Surface]) -> dict[str, Any]:
    """Return the outline, bottom and top: of the ground surfaces, or else of all that is seen from above."""
    if not surfaces:
        return {"geometry": None}
    z = np.concatenate([rings[0][:, 2] for _, rings in surfaces])
    extent = np.ptp(np.vstack([rings[0][:, :2] for _, rings in surfaces]), axis=0).max()
    least = 1e-3 / (_METRES**2 if extent < _IN_DEGREES else 1.0)  # area of a face that is no wall
    chosen = [rings for kind, rings in surfaces if kind == "GroundSurface"]
    chosen = chosen or [rings for _, rings in surfaces if _area(rings[0]) > least]
    if len(chosen) == 2 and len({frozenset(map(tuple, np.vstack(rings)[:, :2].tolist())) for rings in chosen}) == 1:
        chosen.pop()  # a prism
    faces = [shapely.Polygon(rings[0][:, :2], [ring[:, :2] for ring in rings[1:]]) for rings in chosen]
    if len(faces) > 1:
        valid = shapely.make_valid(faces, method="structure", keep_collapsed=False)
        faces = [shapely.simplify(shapely.union_all(valid), 0.0)]
    roofs = [rings for kind, rings in surfaces if kind == "RoofSurface" and _area(rings[0]) > least]
    eaves, below_top = min((rings[0][:, 2].min() for rings in roofs), default=z.max()), np.array([0.0, 0.0, z.max()])
    block = {"geometry": faces[0] if faces else None, "bottom": z.min(), "eaves": eaves, "top": z.max()}
    if eaves < z.max() - 0.1:
        block[ROOF] = shapely.MultiPolygon(
            [(rings[0] - below_top, [one - below_top for one in rings[1:]]) for rings in roofs]
        )
    return block


def _area(ring: np.ndarray) -> float:
    x, y = ring[:, 0] - ring[0, 0], ring[:, 1] - ring[0, 1]
    return float(abs(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2)
