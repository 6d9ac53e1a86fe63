"""A scene with everything in its place and every input checked, before any path is traced."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from noisemap.errors import present
from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.terrain import Terrain
from noisemap.inputs.heights import Features3D, read_above_roof
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.inputs.scene import Scene
from noisemap.project.schema import Settings
from noisemap.site.ceilings import Muzzle, cover_sources
from noisemap.site.facades import Facades, place_facades
from noisemap.site.land import Land, Receivers, lay_land
from noisemap.site.misplaced import check_heights
from noisemap.site.own_walls import with_own_walls
from noisemap.site.plausibility import check_plausibility
from noisemap.site.schedule import Schedule, schedule_plants
from noisemap.site.section import Section, place_section
from noisemap.site.sources import SourceSet
from noisemap.site.unused_z import check_unused_z
from noisemap.site.zones import Zoning, read_zones


@dataclass(frozen=True)
class Site:
    scene: Scene
    land: Land
    sources: list[SourceSet]
    muzzles: list[Muzzle]
    receivers: Receivers | None
    facades: Facades | None
    section: Section | None
    zones: dict[str, Zoning]  # of the receivers and the facades' buildings, where they are rated
    schedule: Schedule | None  # of the plants, if they are rated

    @property
    def by_method(self) -> list["Site"]:
        """Return the site as each method sees it: with its own sources and settings."""
        parts = []
        for settings in self.scene.settings.by_method:
            own = [k for k, one in enumerate(self.sources) if settings.methods[one.kind] is settings.description]
            scene = replace(self.scene, settings=settings, sources=[self.scene.sources[k] for k in own])
            parts += [replace(self, scene=scene, sources=[self.sources[k] for k in own])] * bool(own)
        return parts

    @property
    def by_kind(self) -> dict[str, list[SourceSet]]:
        return {one.kind: [other for other in self.sources if other.kind == one.kind] for one in self.sources}

    @property
    def names(self) -> dict[str, np.ndarray]:
        """The ids of the features of each kind of source."""
        return {kind: np.concatenate([one.layer.ids for one in sets]) for kind, sets in self.by_kind.items()}


def place_site(scene: Scene) -> Site:
    """Raise all errors at once: those found here, and those that reading has left."""
    site = scene.notes.attempt(_place_site, scene)
    scene.notes.settle()
    return present(site)


def _place_site(scene: Scene) -> Site:
    land, settings = lay_land(scene), scene.settings
    sources: list[SourceSet] = []
    for features in scene.sources:
        kind = features.geometry.layer.kind
        sources.append(settings.methods[kind].sources[kind].place(features, land, settings.for_kind(kind)))
        land.check_cover(sources[-1].layer)
    method = scene.traffic_method
    if method and method.traffic.own_tables and isinstance(settings.method.coefficients, str):
        scene.notes.warnings.append(
            f'Method "{method.name}" runs the formulas of {method.traffic.text} on the EU coefficient tables '
            f"({settings.method.coefficients}): {method.traffic.own_tables} is not included. "
            "Give its tables as a folder under [method] coefficients."
        )
    if (
        scene.grid
        and land.cover is not None
        and not land.cover.covers(scene.grid.area or shapely.box(*scene.grid.bounds))
    ):
        scene.notes.warnings.append(
            "[grid] reaches beyond the terrain, where the ground stays at the height of its rim."
        )
    muzzles: list[Muzzle] = []
    if scene.ceilings:
        bands = next(one.bands for one in settings.by_method if one.method_uses("ceilings"))
        sources, muzzles = cover_sources(scene.ceilings, sources, land, bands)
    check_plausibility(scene, land, sources)
    check_heights(scene, land, sources)
    check_unused_z(scene, land)
    receivers = _place_receivers(scene.receivers, land, settings) if scene.receivers else None
    facades, section = place_facades(scene, land), place_section(scene, land)
    schedule = schedule_plants(scene)
    return Site(scene, land, sources, muzzles, receivers, facades, section, read_zones(scene, facades), schedule)


def _place_receivers(receivers: Features3D, land: Land, settings: Settings) -> Receivers:
    land.check_cover(receivers.layer)
    above_roof = read_above_roof(receivers.layer)
    on_roof, places, height = ~np.isnan(above_roof), np.empty((len(above_roof), 3)), np.empty(len(above_roof))
    places[~on_roof], height[~on_roof] = land.stand(receivers, np.flatnonzero(~on_roof))
    plan = shapely.get_coordinates(receivers.shapes[on_roof])
    roof, ground = land.roofs.surface(plan, land.roofs.building_under(plan)), land.terrain.altitude(plan)
    bare, remedy = np.flatnonzero(on_roof)[np.isinf(roof)], 'Move it onto one, or give its "height" instead.'
    receivers.layer.refuse(receivers.layer.select(bare), "above_roof", "there is no building under it", remedy)
    z = np.maximum(roof, ground) + above_roof[on_roof]
    places[on_roof], height[on_roof] = np.column_stack([land.obstacles.step_off_walls(plan), z]), z - ground
    indoors = land.is_indoors(places)
    receivers.layer.warn(indoors, None, "lies inside a building and gets no level")
    placed = Receivers(places, height, ~indoors)
    return with_own_walls(placed, receivers.layer, land, settings.reflects, bool(settings.rating))


def place_cells(grid: MapGrid, terrain: Terrain, obstacles: Obstacles) -> Receivers:
    centres = grid.centres(np.indices(grid.shape).reshape(2, -1).T)
    wanted = np.full(len(centres), True) if grid.area is None else shapely.intersects_xy(grid.area, *centres.T)
    centres = obstacles.step_off_walls(centres)
    places = np.column_stack([centres, terrain.altitude(centres) + grid.height])
    outdoors = (obstacles.building_at(centres) < 0) & ~obstacles.is_within_raised(places)
    return Receivers(places, np.full(len(places), grid.height), wanted & outdoors)
