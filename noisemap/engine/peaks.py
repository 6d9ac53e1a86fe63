"""The peak level of each plant, from the worst place on its route or area."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from noisemap.engine.clipping import Clipper
from noisemap.engine.models import Models
from noisemap.engine.solver import Solver, propagate
from noisemap.engine.tile_scene import SourceGroup, whole_scene
from noisemap.engine.tiles import PointTile, plan_tiles
from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE, SOURCE
from noisemap.project.periods import C0
from noisemap.site.site import Site

_ALONG, _ACROSS = 1.0, 5.0  # m between the places that are tried: on lines and rims, and within areas
_INSIDE = 0.02  # m from a rim, which may be a wall
_MOST_WITHIN = 400  # places in one area
_MOST_SUMS = 5_000_000  # of a receiver and a place, at once
_KIND = "industry"


def peak_energies(site: Site, models: Models, threads: int) -> dict[str, np.ndarray]:
    """Return them at the receivers and facades, by place and plant that has peaks. Cmet does not lower a peak."""
    if site.schedule is None or not site.schedule.peaks.any():
        return {}
    peaks = site.schedule.peaks
    site = next(one for one in site.by_method if _KIND in one.by_kind)
    settings = site.scene.settings.with_method(c0=C0())
    whole = whole_scene(replace(site, scene=replace(site.scene, settings=settings)))
    group, feature = _as_points(whole.groups[_KIND], peaks, whole.weighting)
    clipper, plant = Clipper(replace(whole, groups={_KIND: group})), np.searchsorted(np.flatnonzero(peaks), feature)
    counts = {"receivers": site.receivers, "facades": site.facades and site.facades.receivers}
    found = {where: np.zeros((len(one.places), np.count_nonzero(peaks))) for where, one in counts.items() if one}
    for tile in plan_tiles(site) if len(feature) else ():
        if not isinstance(tile, PointTile) or tile.where not in found:
            continue
        model = models.around(site, clipper, tile.bounds)
        search, records = model.tile_scene.search(tile.target_error, apart=True), model.receiver_records(tile.receivers)
        make_solver = partial(Solver, model, model.emitters[_KIND], search, 0, len(feature))
        for rows in np.array_split(np.arange(len(records)), 1 + len(records) * len(feature) // _MOST_SUMS):
            by_place = propagate(make_solver, records[rows], threads, lambda _: None)[0].by_feature.max(axis=1)
            np.maximum.at(found[tile.where], (tile.rows[rows, None], plant), by_place)
    return found


def _as_points(group: SourceGroup, peaks: np.ndarray, weighting: np.ndarray) -> tuple[SourceGroup, np.ndarray]:
    """Return points that are each a feature of their own, and the plant of each.

    peaks : A-weighted power by feature [pW]; it has the feature's spectrum
    """
    chosen = np.flatnonzero(peaks[group.records["feature"]] > 0)
    parts = [np.zeros(0, SOURCE), *(_places_of(group.records[k : k + 1], group.sides) for k in chosen)]
    points, spectra = np.concatenate(parts, dtype=SOURCE), group.power[chosen].sum(axis=1)
    spectra *= (peaks[group.records["feature"][chosen]] / (spectra @ weighting))[:, None]
    power = np.repeat(spectra, [len(one) for one in parts[1:]], axis=0)[:, None].repeat(group.power.shape[1], axis=1)
    feature = points["feature"].copy()
    points["form"], points["feature"] = POINT_SOURCE, np.arange(len(points))
    for field in ("dx", "dy", "dz", "climb", "length", "first_side", "last_side"):
        points[field] = 0
    return group._replace(records=points, sides=group.sides[:0], power=power, features=len(points)), feature


def _places_of(record: np.ndarray, sides: np.ndarray) -> np.ndarray:
    if record["form"][0] != AREA_SOURCE:
        shares = np.linspace(0.0, 1.0, int(np.ceil(record["length"][0] / _ALONG)) + 1)
        points = record.repeat(len(shares))
        for start, change in (("x", "dx"), ("y", "dy"), ("z", "dz"), ("height", "climb")):
            points[start] += shares * points[change]
        return points
    own = sides[record["first_side"][0] : record["last_side"][0]]
    ends = np.column_stack([own[name] for name in ("x0", "y0", "x1", "y1")]).reshape(-1, 2, 2)
    area = shapely.build_area(shapely.multilinestrings(shapely.linestrings(ends))).buffer(-_INSIDE, join_style="mitre")
    places = shapely.get_coordinates(shapely.segmentize(area, _ALONG))
    if len(places):
        step, (west, south, east, north) = max(_ACROSS, (area.area / _MOST_WITHIN) ** 0.5), area.bounds
        lattice = np.mgrid[west + step / 2 : east : step, south + step / 2 : north : step].reshape(2, -1).T
        places = np.vstack([places, lattice[shapely.contains_xy(area, *lattice.T)]])
    points = record.repeat(len(places))
    points["x"], points["y"] = places.T
    return points
