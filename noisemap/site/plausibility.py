"""What is valid, but would most likely give a plausible wrong map."""

import numpy as np
import shapely

from noisemap.acoustics.levels import level, per_hour
from noisemap.acoustics.periods import Clock
from noisemap.errors import present
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer
from noisemap.inputs.layers.industry import Plants
from noisemap.inputs.layers.obstacles import Barriers
from noisemap.inputs.layers.roads import Roads
from noisemap.inputs.scene import Scene
from noisemap.inputs.shapes import POINTS, POLYGONS, first_vertices
from noisemap.site.land import Land
from noisemap.site.sources import SourceSet

UNREACHED = "no source within max_distance reaches it"
_TALL = {"buildings": 60.0, "barriers": 30.0, "receivers": 60.0, "road": 30.0, "rail": 30.0, "industry": 300.0}  # m
_FAINT_PLANT, _FAINT_ROAD = 45.0, 55.0  # dB(A) re 1 pW, and per metre
_LOUD_AREA, _LOUD_LINE, _LARGE = 85.0, 95.0, 30.0  # dB(A) per m² and per m; of either
_ABOVE_GROUND = {
    "industry": 15.0
}  # m within which a height that follows the terrain is doubted; a hub or stack is higher
_KINK = 0.03  # m out of line
_MOST_PROBED = 500  # buildings


def check_plausibility(scene: Scene, land: Land, sources: list[SourceSet]) -> None:
    _apart(scene, sources)
    raised = [scene.receivers, scene.barriers and scene.barriers.tops]
    raised += [one.geometry for one in scene.sources]
    for one in raised:
        if isinstance(one, Features3D):
            _heights(one.layer, first_vertices(one.shapes)[:, 2], one.absolute, land)
    if scene.buildings:
        _heights(scene.buildings.layer, scene.buildings.height, False, land)
        _heights(scene.buildings.layer, scene.buildings.roof, True, land)
        _roofs_in_terrain(scene, land)
    _kerbs(scene, land)
    _twice(sources)
    if scene.barriers:
        _doubtful_barriers(scene, scene.barriers, sources)
    for read, placed in zip(scene.sources, sources, strict=True):
        _powers(read, placed, scene.settings.clock)


def _apart(scene: Scene, sources: list[SourceSet]) -> None:
    reach, notes = scene.settings.method.max_distance, scene.notes
    listening = [scene.receivers.layer.shapes] if scene.receivers else []
    listening += [np.array([shapely.box(*scene.grid.bounds)])] if scene.grid else []
    listening += [scene.buildings.layer.shapes] if scene.buildings and scene.settings.facades else []
    for one in sources if listening else []:
        if len(shapely.STRtree(one.layer.shapes).query_nearest(np.concatenate(listening), reach + 1e-3)[0]) == 0:
            notes.warnings.append(
                f"{one.layer.origin}: lies wholly beyond max_distance = {reach:g} m of where levels are wanted. "
                "Check the coordinate systems, and whether x and y are swapped."
            )
    emitting = np.concatenate([one.layer.shapes for one in sources])
    if scene.receivers:
        scene.receivers.layer.warn(out_of_reach(scene.receivers.layer, emitting, reach), None, UNREACHED)
    bounds = shapely.total_bounds(np.concatenate([emitting, *listening]))
    margin = min(reach, max(200.0, float(np.hypot(*(bounds[2:] - bounds[:2]))) / 2))
    layers = [one.layer for one in (scene.buildings, scene.ground, *scene.covers) if one]
    for layer in layers + ([scene.barriers.tops.layer] if scene.barriers else []):
        if (gap := shapely.distance(shapely.box(*bounds), shapely.envelope(layer.shapes)).min()) > margin:
            notes.warnings.append(
                f"{layer.origin}: does not overlap the sources and receivers; its nearest feature is {gap:,.0f} m "
                "from them. Check its coordinate system."
            )


def out_of_reach(receivers: Layer, emitting: np.ndarray, reach: float) -> np.ndarray:
    reached = shapely.STRtree(emitting).query_nearest(receivers.shapes, reach + 1e-3, all_matches=False)[0]
    return ~receivers.select(reached)


def _heights(layer: Layer, values: np.ndarray, absolute: bool, land: Land) -> None:
    given = values > 0
    if not given.any():
        return
    ground = land.terrain.altitude(first_vertices(layer.shapes)[:, :2])[given]
    typical, tall = float(np.median(values[given] - ground * absolute)), _TALL[layer.kind]
    over_ground = (values[given] - ground)[ground > 15.0]
    remedy = 'name the column as "roof_z"' if layer.kind == "buildings" else 'give them as Z with z = "absolute"'
    highest = _ABOVE_GROUND.get(layer.kind, 60.0)
    if absolute:
        if typical > tall:
            cause = (
                "there is no [terrain], so the ground is at 0" if land.cover is None else "check them against [terrain]"
            )
            layer.warn(given, None, f"the layer's altitudes are typically {typical:.0f} m above the ground; {cause}")
    elif len(over_ground) > 0.9 * given.sum() and np.mean((over_ground > -2) & (over_ground < highest)) > 0.9:
        doubt = f"the heights follow the terrain and look like altitudes; if they are, {remedy}"
        layer.warn(given, "height", doubt)
    elif typical > tall:
        doubt = f"typically {typical:.0f}, which looks like altitudes or centimetres, not like metres above the ground"
        layer.warn(given, "height", doubt)


def _twice(sources: list[SourceSet]) -> None:
    """Within one file, lines that lie on each other are meant: a direction or a train each."""
    for kind in ("road", "rail"):
        file_of: dict[bytes, tuple[int, str]] = {}
        for k, layer in enumerate(one.layer for one in sources if one.kind == kind):
            files = [layer.origin] * len(layer) if layer.origins is None else layer.origins[layer.frame.index]
            shapes = shapely.to_wkb(shapely.normalize(layer.shapes))
            again = [
                file_of.setdefault(shape, (k, file)) != (k, file) for shape, file in zip(shapes, files, strict=True)
            ]
            layer.warn(
                np.array(again, bool), None, "is in an earlier file too, and both sound; remove one if it is a copy"
            )


def _kerbs(scene: Scene, land: Land) -> None:
    method = max(scene.settings.methods.values(), key=lambda one: one.lowest_screen)
    doubt = f"lower than {method.lowest_screen:g} m, so it screens nothing under {method.name}"
    if scene.barriers and method.lowest_screen:
        tops, feature = shapely.get_coordinates(scene.barriers.tops.shapes, include_z=True, return_index=True)
        heights = tops[:, 2] - (land.terrain.altitude(tops) if scene.barriers.tops.absolute else 0.0)
        layer = scene.barriers.tops.layer
        low = ~layer.select(feature[heights >= method.lowest_screen - 1e-6])
        low &= layer.is_filled("height") | ~layer.is_filled("max_height")  # it waits for its design
        layer.warn(low & ~scene.barriers.on_roof & ~scene.barriers.bridge, "height", doubt)
    if scene.buildings and method.lowest_screen:
        heights = scene.buildings.height
        scene.buildings.layer.warn((heights > 0) & (heights < method.lowest_screen - 1e-6), "height", doubt)


def _doubtful_barriers(scene: Scene, barriers: Barriers, sources: list[SourceSet]) -> None:
    layer, lines = barriers.tops.layer, barriers.tops.shapes
    one, other = shapely.STRtree(lines).query(lines, predicate="intersects")
    unlike = (barriers.absorption[one] != barriers.absorption[other]).any(axis=(1, 2))
    unlike &= (barriers.min_height[one] == barriers.min_height[other]) & (
        barriers.bridge[one] == barriers.bridge[other]
    )
    one, other = one[unlike], other[unlike]
    layer.warn(
        layer.select(one[shapely.length(shapely.intersection(lines[one], lines[other])) > 1.0]), "absorption",
        "lies on a barrier with another, and only the higher or later one counts; draw a lining before its wall",
    )  # fmt: skip
    if scene.settings.reflection_order > 0 and any(np.any(one.records["form"] == POINT_SOURCE) for one in sources):
        drawn, meant = (shapely.get_num_coordinates(shapely.simplify(lines, least)) for least in (1e-3, _KINK))
        layer.warn(
            (drawn > meant) & (barriers.absorption < 1).any(axis=(1, 2)), None,
            f"has vertices under {100 * _KINK:g} cm out of line. Each part mirrors on its own, so a point source's "
            "reflection can be lost or doubled there; simplify a wall that is meant to be straight",
        )  # fmt: skip


def _roofs_in_terrain(scene: Scene, land: Land) -> None:
    if land.cover is None:
        return
    footprints = land.obstacles.footprints[:: max(len(land.obstacles.footprints) // _MOST_PROBED, 1)]
    inside = land.terrain.altitude(shapely.get_coordinates(shapely.point_on_surface(footprints)))
    around, building = shapely.get_coordinates(shapely.buffer(footprints, 4.0, quad_segs=1), return_index=True)
    rise = inside - np.bincount(building, land.terrain.altitude(around)) / np.bincount(building)
    if np.median(rise) > 2.0:
        scene.notes.warnings.append(
            f"{scene.relief.origin}: looks like a surface model, as it is typically {np.median(rise):.0f} m higher "
            "under the buildings than round them. [terrain] needs the bare ground (DTM, DGM), not a DSM or DOM."
        )


def _doubt_totals(plants: Plants, loudest: np.ndarray, size: np.ndarray) -> None:
    layer = plants.geometry.layer
    is_area = (shapely.get_dimensions(layer.shapes) == POLYGONS) | plants.upright
    doubtful = (level(loudest) >= np.where(is_area, _LOUD_AREA, _LOUD_LINE)) & (size > _LARGE)
    doubtful &= ~plants.powers.is_total & ~plants.powers.is_measured & np.isnan(plants.speed)
    if doubtful.any():
        k = doubtful.argmax()
        layer.warn(
            doubtful, None,
            f"its power is read per {'m²' if is_area[k] else 'm'}, and makes {float(level(loudest[k] * size[k])):.0f} "
            'dB(A) in all. If it is that of the whole, give it as "lwa_total"',
        )  # fmt: skip


def _powers(read: object, placed: SourceSet, clock: Clock) -> None:
    layer = placed.layer
    if isinstance(read, Plants):
        stated, limit = (
            (shapely.get_dimensions(layer.shapes) == POINTS) & np.isnan(read.distance) & np.isnan(read.shots[:, 0]),
            _FAINT_PLANT,
        )
        remedy = 'if it was measured at a distance, give it as "lpa" with "distance"'
        loudest = (placed.weighted / np.maximum(per_hour(read.hours, clock), 1e-9)).max(axis=1)
        _doubt_totals(read, loudest, present(placed.size))
    elif isinstance(read, Roads):
        stated, limit, loudest = ~np.isnan(read.ready[:, 0, 0]), _FAINT_ROAD, placed.weighted.max(axis=1)
        remedy = "a road needs its sound power per metre"
    else:
        return
    if stated.any() and (top := float(level(loudest[stated].max()))) < limit:
        layer.warn(stated, None, f"at most {top:.0f} dB(A) looks like a sound pressure level, not a power; {remedy}")
