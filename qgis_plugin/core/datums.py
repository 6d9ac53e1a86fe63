"""Bringing layers onto one datum before they go to the engine, whose PROJ lacks the grids that QGIS has."""

from __future__ import annotations

from typing import Any, NamedTuple, Sequence

from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsCsException,
    QgsDatumTransform,
)

from .catalogue import SOURCES

_DEGREES = "EPSG:4326"
_MARGIN = 10.0  # degrees round the area that a CRS is meant for
_ORDER = (*SOURCES, "receivers", "buildings", "barriers", "ground")


class Shift(NamedTuple):
    crs: Any  # that the layer arrives in
    steps: list[Any]  # QgsCoordinateTransform
    accuracy: float  # m; 0 where the user has chosen the operation


def shift_datums(snapshots: Sequence[Any], stated: object, shown_in: Any, context: Any) -> None:
    """Set the `shift` of each vector layer that is not on the datum that the engine will work on.

    stated : the project's setting `crs`, or None
    shown_in : the CRS of the map
    context : the project's QgsCoordinateTransformContext
    """
    target = QgsCoordinateReferenceSystem(f"EPSG:{stated}" if str(stated).isdecimal() else str(stated or ""))
    if not stated:
        target = _working_crs(snapshots)
    for snapshot in snapshots:
        snapshot.shift = None
        if snapshot.extent is not None and not snapshot.extent.isNull() and _differ(snapshot.crs, target):
            snapshot.shift = _shift(snapshot.crs, snapshot.extent.center(), target, shown_in, context)


def is_true_to_scale(crs: Any) -> bool:
    return bool(crs.isValid() and not crs.isGeographic() and crs.projectionAcronym() not in ("merc", "webmerc"))


def _working_crs(snapshots: Sequence[Any]) -> Any:
    """The engine takes the first CRS that is true to scale, looking at the sources first, or else UTM on WGS 84."""
    ranks = {role: 0 if role in SOURCES else rank for rank, role in enumerate(_ORDER)}
    for snapshot in sorted(snapshots, key=lambda one: ranks.get(one.role, len(_ORDER))):
        crs, is_empty = snapshot.crs, snapshot.extent is not None and snapshot.extent.isNull()
        flat = is_true_to_scale(crs)
        if flat and not is_empty and not _has_feet(crs):
            return crs
    return QgsCoordinateReferenceSystem(_DEGREES)


def _has_feet(crs: Any) -> bool:
    return "foot" in crs.toWkt(QgsCoordinateReferenceSystem.WktVariant.WKT_PREFERRED).lower()


def _differ(crs: Any, target: Any) -> bool:
    """Layers in feet are left to the engine, which needs their CRS to read their heights."""
    if not crs.isValid() or not target.isValid() or crs == target or _has_feet(crs) or _has_feet(target):
        return False
    return not crs.geographicCrsAuthId() or crs.geographicCrsAuthId() != target.geographicCrsAuthId()


def _shift(crs: Any, centre: Any, target: Any, shown_in: Any, context: Any) -> Shift | None:
    """Return None where QGIS knows no better than the engine, which then repairs or warns."""
    try:
        place = QgsCoordinateTransform(crs, QgsCoordinateReferenceSystem(_DEGREES), context).transform(centre)
    except QgsCsException:
        return None
    if not crs.bounds().isEmpty() and not crs.bounds().buffered(_MARGIN).contains(place):
        return None  # the numbers do not fit the CRS, as with a zone's number in front
    accuracies = [
        one.accuracy
        for one in QgsDatumTransform.operations(crs, target)
        if one.isAvailable and one.accuracy >= 0 and one.bounds.contains(place)
    ]
    if any(context.hasTransform(*pair) for pair in ((crs, target), (crs, shown_in), (target, shown_in))):
        accuracies = [0.0]
    if not accuracies:
        return None
    # By way of the map's CRS, the layers keep the places to each other that the user sees.
    steps = [QgsCoordinateTransform(crs, shown_in, context), QgsCoordinateTransform(shown_in, target, context)]
    if not all(step.isValid() for step in steps):
        steps = [QgsCoordinateTransform(crs, target, context)]
    return Shift(target, steps, min(accuracies))
