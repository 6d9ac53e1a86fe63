"""Whether PROJ knows the shift between two datums well enough to put a road beside a house."""

import numpy as np
import pyproj
import pyproj.exceptions

_DOUBTFUL = 1.0  # m
_SAME_WITHIN = 2.0  # m; WGS 84 and ETRS89 count as one datum, within an accuracy that the EPSG states


def datum_doubt(source: pyproj.CRS, target: pyproj.CRS, place: np.ndarray) -> str | None:
    """Return what to warn of, for data round a place in the source's coordinates."""
    try:
        transformer = pyproj.Transformer.from_crs(source, target, always_xy=True)
        transformer.transform(*place.tolist())
        # Where there are several ways, PROJ chooses by the place, and the transformer itself says nothing.
        used = transformer if transformer.has_inverse else transformer.get_last_used_operation()
    except pyproj.exceptions.ProjError:  # moving the data will fail too, and say so
        return None
    way = f"from {source.name} to {target.name}"
    if "ballpark" in used.description.lower():
        return (
            f"no datum shift is known {way}, so it may lie hundreds of metres off. "
            "Assign its full CRS, such as EPSG:31467 for Gauss-Krüger zone 3, or reproject it in QGIS."
        )
    shifts = any(step in used.definition for step in ("helmert", "molo", "gridshift", "geogoffset"))
    if used.accuracy >= _DOUBTFUL and (shifts or used.accuracy > _SAME_WITHIN):
        return (
            f"the datum shift {way} is good to {used.accuracy:g} m only. "
            "If that matters, reproject it in QGIS, with the surveying authority's grid."
        )
    return None
