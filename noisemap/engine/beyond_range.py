"""Whether the sources beyond `max_distance` would matter.

An estimate in free field picks the places where they might. A few of those are computed again with a wider range, so
that nothing is reported which the method itself would screen.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import INDICATORS
from noisemap.disk.arrays import release
from noisemap.engine.clipping import Clipper
from noisemap.engine.compiling import warm_up
from noisemap.engine.gathering import Gathering
from noisemap.engine.model import TileModel
from noisemap.engine.models import Models
from noisemap.engine.solver import Solver, propagate
from noisemap.engine.tile_scene import TileScene, whole_scene
from noisemap.errors import present
from noisemap.geometry.triangulation import as_complex
from noisemap.site.free_field import Lumps, free_field, lumps_of
from noisemap.site.land import Receivers
from noisemap.site.site import Site

# A rise matters from so many dB, at a level from so many dB(A): 10 below the lowest usual limit, or the lowest class.
_MATTERS = {"receivers": (0.5, 25.0), "facades": (1.0, 35.0), "grid": (1.0, 35.0)}
_MOST_ESTIMATED, _MOST_LUMPS = 2000, 1500
_MARGIN = 2.0  # on the estimate, for reflections and directivity
_TRIED = 8  # places for each of the ways to pick them
_KEPT = 0.95  # of the estimate for all that is left out; the wider range takes in that much
_WIDEST = 50_000.0  # m, as for max_distance
_MOST_OBSTACLES = 20_000  # of a larger scene only the nearest are meshed,
_PART, _MOST_PARTS = 1000.0, 3  # for the places within so many m of the likeliest, and so many times


@dataclass
class _Suspects:
    """The places of one table at which one kind of source may lack something."""

    where: str
    kind: str
    lumps: Lumps
    places: Receivers
    names: np.ndarray
    ratio: np.ndarray  # of the estimate to the level there; infinite where there is none
    unscreened: np.ndarray  # the same to the level in free field
    far: np.ndarray  # the estimate alone
    waiting: np.ndarray

    def pick(self, allowed: np.ndarray) -> np.ndarray:
        heard = np.flatnonzero(self.waiting & allowed & np.isfinite(self.ratio))
        silent = np.flatnonzero(self.waiting & allowed & ~np.isfinite(self.ratio))
        ranked = [
            one[np.argsort(-by[one])] for one, by in ((heard, self.ratio), (heard, self.unscreened), (silent, self.far))
        ]
        spread = ranked[0][:: max(len(heard) // _TRIED, 1)]
        self.waiting &= ~allowed
        return np.unique(np.concatenate([*(one[:_TRIED] for one in ranked), spread]))


class _Rules(NamedTuple):
    weights: np.ndarray  # by period and indicator
    rise: float  # dB
    floor: float  # dB(A)

    def matters(self, without: np.ndarray, whole: np.ndarray) -> np.ndarray:
        """Energies by place and indicator."""
        return np.asarray((whole > without * energy(self.rise)) & (whole >= energy(self.floor)))


def _rules(site: Site, where: str) -> _Rules:
    settings, (rise, floor) = site.scene.settings, _MATTERS[where]
    weights = np.array([INDICATORS[name].weights(settings.clock) for name in settings.indicators]).T
    return _Rules(weights, rise, min([floor, *(settings.isophones.limits or [] if where == "grid" else [])]))


def warn_beyond_range(site: Site, computed: Gathering | None, models: Models, threads: int) -> None:
    """computed : a run's energies; before a run, free field stands in for them"""
    for part in site.by_method:
        _warn(part, computed, models, threads)


def _warn(site: Site, computed: Gathering | None, models: Models, threads: int) -> None:
    waiting = [one for one in _suspects(site, computed) if one.waiting.any()]
    whole = whole_scene(site) if waiting else None
    for _ in range(_MOST_PARTS):
        if whole is None or not waiting:
            return
        first = waiting[0]
        middle = first.places.places[np.where(first.waiting, first.unscreened, -1.0).argmax()]
        width = _PART if len(whole.reflectance) > _MOST_OBSTACLES else np.inf
        picked = [(one, one.pick(abs(as_complex(one.places.places - middle)) <= width)) for one in waiting]
        picked = [(one, rows) for one, rows in picked if len(rows)]
        reach = max(_wider_range(site, one.lumps, one.places.places[rows]) for one, rows in picked)
        places = np.vstack([one.places.places[rows, :2] for one, rows in picked])
        bounds = np.r_[places.min(axis=0), places.max(axis=0)]
        model = models.around(site, Clipper(_widened(whole, reach, bounds)), bounds)
        warm_up(model)
        for one, rows in picked:
            if message := _try(site, model, one, rows, threads):
                site.scene.notes.warnings.append(message)
                one.waiting[:] = False
        waiting = [one for one in waiting if one.waiting.any()]


def _places(
    site: Site, computed: Gathering | None
) -> Iterator[tuple[str, Receivers, np.ndarray, dict[str, np.ndarray]]]:
    """Yield for each table some places in the open, their names, and the energies that are known by kind."""
    scene, rng = site.scene, np.random.default_rng(0)
    for where, every in (("receivers", site.receivers), ("facades", site.facades and site.facades.receivers)):
        if every:
            rows = np.sort(rng.permutation(np.flatnonzero(every.outdoors))[:_MOST_ESTIMATED])
            places = every.part(rows)
            if where == "receivers":
                names = np.array([f"receiver {one}" for one in present(scene.receivers).layer.ids[rows]])
            else:
                names = _coordinates(site, places)
            known = {kind: sums.weighted[rows] for kind, sums in computed.at_points[where].items()} if computed else {}
            yield where, places, names, known
    if grid := scene.grid:
        count = grid.shape[0] * grid.shape[1]
        cells = np.column_stack(
            np.divmod(rng.choice(count, min(count, 20 * _MOST_ESTIMATED), replace=False), grid.shape[1])
        )
        if grid.area is not None:
            cells = cells[shapely.intersects_xy(grid.area, *grid.centres(cells).T)]
        cells = cells[:_MOST_ESTIMATED]
        centres = site.land.obstacles.step_off_walls(grid.centres(cells))
        outdoors = site.land.obstacles.building_at(centres) < 0
        cells, centres = cells[outdoors], centres[outdoors]
        spots = np.column_stack([centres, site.land.terrain.altitude(centres) + grid.height])
        places = Receivers(spots, np.full(len(spots), grid.height), np.full(len(spots), True))
        known = {kind: one[tuple(cells.T)] for kind, one in computed.on_grid.items()} if computed else {}
        release(*computed.on_grid.values() if computed else ())
        yield "grid", places, _coordinates(site, places), known


def _coordinates(site: Site, places: Receivers) -> np.ndarray:
    return np.array([f"{x:.0f}, {y:.0f}" for x, y in places.places[:, :2] + site.scene.frame.origin])


def _suspects(site: Site, computed: Gathering | None) -> Iterator[_Suspects]:
    reach, bounds = site.scene.settings.method.max_distance, site.scene.bounds
    if np.hypot(*(bounds[2:] - bounds[:2])) <= reach:
        return
    lumps = {kind: lumps_of(site, sets, max(reach / 10, 20.0), _MOST_LUMPS) for kind, sets in site.by_kind.items()}
    for where, places, names, known in _places(site, computed):
        rules = _rules(site, where)
        for kind, (centres, radii, power) in lumps.items():
            distance = abs(as_complex(places.places)[:, None] - centres)
            # A lump that lies across the limit counts on both sides.
            beyond, within = distance + radii > reach, distance - radii <= reach
            if not beyond.any():
                continue
            far = sum(
                one @ p
                for one, p in free_field(site, power, np.where(beyond, np.maximum(distance - radii, reach), np.inf))
            )
            near = sum(
                one @ p for one, p in free_field(site, power, np.where(within, np.maximum(distance, radii), np.inf))
            )
            far, near, own = (np.asarray(one, float) @ rules.weights for one in (far, near, known.get(kind, near)))
            waiting = np.asarray(rules.matters(own, own + _MARGIN * far).any(axis=1))
            with np.errstate(divide="ignore", invalid="ignore"):
                ratio, unscreened = (np.fmax.reduce(far / one, axis=1, initial=0.0) for one in (own, near))
            yield _Suspects(where, kind, lumps[kind], places, names, ratio, unscreened, far.max(axis=1), waiting)


def _wider_range(site: Site, lumps: Lumps, places: np.ndarray) -> float:
    reach, distance = site.scene.settings.method.max_distance, abs(as_complex(places)[:, None] - lumps.centres)
    rim = distance + lumps.radii
    arriving = sum(one * power.sum(axis=1) for one, power in free_field(site, lumps.power, np.maximum(distance, reach)))
    order = np.argsort(rim, axis=1)
    summed = np.take_along_axis(arriving * (rim > reach), order, axis=1).cumsum(axis=1)
    enough = (summed >= _KEPT * summed[:, -1:]).argmax(axis=1)
    needed = np.sort(rim, axis=1)[np.arange(len(places)), enough].max()
    return float(min(np.ceil(needed / 100.0) * 100.0, _WIDEST))


def _widened(whole: TileScene, reach: float, bounds: np.ndarray) -> TileScene:
    """Further reflections would take too long at that range, and change little of a difference."""
    obstacles = whole.obstacles
    boxes = shapely.bounds(np.concatenate([obstacles.footprints, obstacles.barriers]))
    distance = np.maximum(boxes[:, :2] - bounds[2:], bounds[:2] - boxes[:, 2:]).max(axis=1)
    kept = np.isin(np.arange(len(boxes)), np.argsort(distance, kind="stable")[:_MOST_OBSTACLES])
    return replace(whole if kept.all() else whole.with_obstacles(kept), reach=reach, order=min(whole.order, 1))


def _try(site: Site, model: TileModel, suspects: _Suspects, rows: np.ndarray, threads: int) -> str | None:
    settings, scene, rules = site.scene.settings, model.tile_scene, _rules(site, suspects.where)
    records, reach = model.receiver_records(suspects.places.part(rows)), settings.method.max_distance
    emitters = model.emitters[suspects.kind]
    without, whole = (
        propagate(
            partial(Solver, model, emitters, one.search(rules.rise / 2)),
            records,
            threads,
            lambda _: None,
        )[0].weighted
        @ rules.weights
        for one in (replace(scene, reach=reach), scene)
    )
    matters = rules.matters(without, whole)
    if not matters.any():
        return None
    names, found = suspects.names[rows], []
    if (rising := matters & (without > 0)).any():
        rise = np.where(rising, level(whole) - level(without), 0.0).round(1)
        k, i = np.unravel_index(np.lexsort([whole.ravel(), rise.ravel()])[-1], rise.shape)
        found.append(
            f"at {names[k]}, {settings.indicators[i]} would rise by {rise[k, i]:.1f} dB to {level(whole[k, i]):.1f}"
        )
    if (silent := matters & (without == 0)).any():
        k, i = np.unravel_index((whole * silent).argmax(), whole.shape)
        found.append(f"at {names[k]}, which gets none, {settings.indicators[i]} would be {level(whole[k, i]):.1f}")
    return (
        f"[{suspects.where}]: {suspects.kind} sources beyond max_distance = {reach:g} m are left out, and "
        f"would matter: {'; '.join(found)}. They matter at {matters.any(axis=1).sum()} of the {len(rows)} places that "
        f"were computed again. Set [method] max_distance = {scene.reach:g}."
    )
