"""All that paths can meet, in a form that can be cut down to a region and sent to another computer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.engine.search import search_for
from noisemap.geometry.mesh import Zones
from noisemap.geometry.obstacles import Obstacles
from noisemap.geometry.sources import AREA_SOURCE, SIDE, SOURCE
from noisemap.geometry.terrain import Terrain
from noisemap.geometry.triangulation import as_complex
from noisemap.inputs.layer import Layer
from noisemap.kernels.directivity import Directivity
from noisemap.kernels.kernel import Setup
from noisemap.kernels.world import Search
from noisemap.site.directivity import joined
from noisemap.site.schedule import Schedule
from noisemap.site.site import Site
from noisemap.site.sources import SourceSet

# What a scene has besides its terrain, its sources and its settings.
SITE_PARTS = ("bounds", "obstacles", "zones", "panels", "reflectance", "absorbing_bases", "ceilings")


class SourceGroup(NamedTuple):
    """The sources of one kind."""

    records: np.ndarray  # SOURCE
    sides: np.ndarray  # SIDE
    power: np.ndarray  # by record, period and band
    directivity: Directivity
    features: int  # how many the whole scene has

    def radii(self) -> np.ndarray:
        """Return how far each area reaches from its point; 0 for other sources."""
        records, radii = self.records, np.zeros(len(self.records))
        for k in np.flatnonzero(records["form"] == AREA_SOURCE):
            own = self.sides[records["first_side"][k] : records["last_side"][k]]
            radii[k] = np.hypot(own["x0"] - records["x"][k], own["y0"] - records["y"][k]).max()
        return radii

    def boxes(self) -> np.ndarray:
        """Return xmin, ymin, xmax and ymax of each."""
        start, radii = np.column_stack([self.records["x"], self.records["y"]]), self.radii()[:, None]
        end = start + np.column_stack([self.records["dx"], self.records["dy"]])
        return np.hstack([np.minimum(start, end) - radii, np.maximum(start, end) + radii])

    def part(self, chosen: np.ndarray) -> "SourceGroup":
        records = self.records[chosen]
        counts = records["last_side"] - records["first_side"]
        first = np.cumsum(counts) - counts
        sides = self.sides[np.repeat(records["first_side"] - first, counts) + np.arange(counts.sum())]
        records["first_side"], records["last_side"] = first, first + counts
        by_record = {name: getattr(self.directivity, name) for name in ("rail_parts", "by_height")}
        directivity = self.directivity._replace(**{name: one[chosen] for name, one in by_record.items() if len(one)})
        return SourceGroup(records, sides, self.power[chosen], directivity, self.features)


@dataclass(frozen=True)
class TileScene:
    setup: Setup
    other_setup: Setup | None  # for the method's cross-check
    reach: float
    order: int  # of reflection
    lateral_for_lines: bool
    emission_to_power: float  # a factor
    heading: float  # of the whole scene, so that no level depends on the cut
    weighting: np.ndarray  # the A-weighting, as a factor by band
    bounds: np.ndarray
    terrain: Terrain
    obstacles: Obstacles
    zones: Zones
    panels: np.ndarray  # 3D polygons
    reflectance: np.ndarray  # of each obstacle and then each panel, by face and band
    absorbing_bases: np.ndarray  # as in `SiteGeometry`
    schedule: Schedule | None  # of its plants, if they are rated
    groups: dict[str, SourceGroup]  # by kind
    ceilings: tuple[np.ndarray, np.ndarray]  # outlines, and the height of their undersides
    surcharge: Callable[[np.ndarray], np.ndarray] | None  # from places (n, 3) to a factor by period

    def with_obstacles(self, chosen: np.ndarray) -> "TileScene":
        return replace(
            self,
            obstacles=self.obstacles.part(chosen),
            reflectance=self.reflectance[np.r_[chosen, np.full(len(self.panels), True)]],
            absorbing_bases=self.absorbing_bases[chosen],
        )

    def schedule_of(self, kind: str) -> Schedule | None:
        return self.schedule if kind == "industry" else None

    def search(
        self, target_error: float, finer: float = 1.0, apart: bool = False, exact_points: bool = False
    ) -> Search:
        search = search_for(target_error, self.reach, self.order, self.heading, apart, finer)
        return search._replace(
            exact_points=search.exact_points or exact_points, arriving=search.arriving * self.emission_to_power
        )


def whole_scene(site: Site) -> TileScene:
    """site : as one method sees it"""
    scene, land, settings, method = site.scene, site.land, site.scene.settings, site.scene.settings.description

    def polygons(layers: list[Layer]) -> np.ndarray:
        return np.concatenate([np.empty(0, object), *(shapely.force_2d(layer.shapes) for layer in layers)])

    groups = {kind: _group_of(sets) for kind, sets in site.by_kind.items()}
    setup, ground = method.set_up(scene), scene.ground if settings.method_uses("ground") else None
    panels = land.panels[: None if settings.method_uses("reflectors") else 0]
    bases = np.full(len(land.absorption) - len(land.panels), np.nan)
    if scene.barriers and len(scene.barriers.bridge):
        bases[-len(scene.barriers.bridge) :] = scene.barriers.absorbing_base
    return TileScene(
        setup=setup,
        other_setup=method.cross_check.set_up(setup) if method.cross_check else None,
        reach=settings.method.max_distance,
        order=settings.reflection_order,
        lateral_for_lines=method.lateral_for_lines,
        emission_to_power=float(energy(method.emission_to_power)),
        heading=_heading(list(groups.values()), land.obstacles),
        weighting=settings.bands.weighting,
        bounds=scene.bounds,
        terrain=land.terrain,
        obstacles=land.obstacles,
        zones=Zones(
            polygons=polygons([ground.layer] if ground else []),
            g=np.empty(0) if ground is None else ground.water.astype(float) if method.water else ground.g,
            default=0.0 if method.water else settings.ground.default,
            hard_roofs=method.hard_roofs,
            covers=polygons([cover.layer for cover in scene.covers if settings.method_uses(cover.layer.kind)]),
        ),
        panels=panels,
        reflectance=np.ascontiguousarray(
            1.0 - land.absorption[: len(bases) + len(panels), :, settings.bands.octave_index]
        ),
        absorbing_bases=bases,
        schedule=site.schedule if "industry" in groups else None,
        groups=groups,
        ceilings=(polygons([scene.ceilings.layer]), scene.ceilings.sizes[:, 3])
        if scene.ceilings
        else (polygons([]), np.empty(0)),
        surcharge=method.surcharge(scene) if method.surcharge else None,
    )


def _group_of(sets: list[SourceSet]) -> SourceGroup:
    records = np.concatenate([one.records for one in sets], dtype=SOURCE)
    sides = np.concatenate([one.sides for one in sets], dtype=SIDE)
    offsets = np.repeat(np.cumsum([0] + [len(one.sides) for one in sets[:-1]]), [len(one.records) for one in sets])
    records["first_side"] += offsets
    records["last_side"] += offsets
    offsets = np.repeat(
        np.cumsum([0] + [len(one.directivity.patterns) for one in sets[:-1]]), [len(one.records) for one in sets]
    )
    records["pattern"] += offsets * (records["pattern"] >= 0)
    records["through"] += offsets
    before = np.cumsum([0] + [len(one.layer) for one in sets])
    records["feature"] = np.concatenate([one.features + count for one, count in zip(sets, before, strict=False)])
    group = SourceGroup(
        records,
        sides,
        np.concatenate([one.power for one in sets]),
        joined([one.directivity for one in sets]),
        int(before[-1]),
    )
    # Points, lines, areas: the samples are then the same whether or not those share a layer, which in QGIS they cannot.
    sounding = np.flatnonzero(group.power.any(axis=(1, 2)))
    return group.part(sounding[np.argsort(records["form"][sounding], kind="stable")])


def _heading(groups: list[SourceGroup], obstacles: Obstacles) -> float:
    """Return a direction that turns with the scene, and that nothing in it is likely to be drawn along."""
    lines = [one.records["dx"] + 1j * one.records["dy"] for one in groups]
    sides = [one.sides["x1"] - one.sides["x0"] + 1j * (one.sides["y1"] - one.sides["y0"]) for one in groups]
    outlines = np.concatenate([obstacles.footprints[:1], obstacles.barriers[:1]])
    drawn = np.concatenate([*lines, *sides, np.diff(as_complex(shapely.get_coordinates(outlines))), [1.0]])
    return float(np.angle(drawn[abs(drawn) > 0.1][0])) + 0.7
