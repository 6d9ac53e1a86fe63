"""Correcting the levels of one tile by what has changed.

Energy adds. So a place loses what the sources that are gone gave it, and gains what the added ones give. Of the others,
the paths that touch a change are traced in the site as it was and as it is. The direct ones are cheap, and traced for
every place; the rest only where its neighbours and its view of the change leave it in doubt.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.periods import PERIOD_COUNT
from noisemap.engine.clipping import margin_of
from noisemap.engine.interpolation import first_cells, grid_stages
from noisemap.engine.model import TileModel, emitters_of, locate_records
from noisemap.engine.search import guessing
from noisemap.engine.sharing import Stage
from noisemap.engine.solver import Solver
from noisemap.engine.tile_scene import SourceGroup
from noisemap.engine.tile_work import TileWork, is_interpolated
from noisemap.engine.tiles import GridTile
from noisemap.engine.update.earlier import ADDED, COMMON, GONE, MOST_DRIFT, Change, Earlier, Energies
from noisemap.engine.update.patches import distance_to
from noisemap.engine.update.stripes import brightest_stripe
from noisemap.geometry.sources import LINE_SOURCE, POINT_SOURCE, SIDE, new_sources
from noisemap.kernels.directivity import no_directivity
from noisemap.kernels.world import CLEAR, TOUCHING, Emitters, Search

_USUAL_ERROR = 0.08  # of a fresh level's energy, root mean square, for each dB of target_error
_LEAST, _MOST = 0.8, 2.0  # of the earlier energy; a place that ends up beyond these is computed afresh
_LEAST_OF_A_BAND = 0.5
_TOLERATED = 0.4  # of the usual error, as doubt about a change that is taken from the neighbours
_UNHEARD = 1e-4  # of the energy; a smaller change is not made
_STRIPE = 0.7  # of a place's energy, for each dB of target_error, that a stripe may have and be left to the neighbours
_STEP = 8  # cells between the first that are solved
_BEACON_HEIGHT = 2.0  # m
_DIRECT_SHARE = 0.15  # of a place's work, for the progress
_TINY = 1e-30


class _Term(NamedTuple):
    sign: float
    model: TileModel  # whose geometry it is traced in
    emitters: Emitters  # with their patches
    near: np.ndarray  # the places that it can reach
    is_common: bool


class _Found(NamedTuple):
    net: np.ndarray  # by place, period, and the A-weighted energy followed by the bands'
    gross: np.ndarray  # by place and period: the terms without their signs


def correct(work: TileWork, kind: str, earlier: Earlier) -> tuple[Energies, np.ndarray, np.ndarray]:
    """Return the energies, a mask of the places that are still to be computed afresh, and one of those corrected."""
    energies, change, places = earlier.energies[kind], earlier.changes[kind], work.receivers.places
    for one in energies:
        one[~work.outdoors] = 0.0
    distances = {name: distance_to(patches, places) for name, patches in change.patches.items()}
    within = {name: one <= margin_of(work.model.tile_scene) for name, one in distances.items()}
    near = work.outdoors & np.any(list(within.values()), axis=0)
    anew = work.outdoors & ~((energies.drift > 0) & (energies.drift <= MOST_DRIFT) & (distances[COMMON] > 0))
    has_details = energies.by_feature.size > 0 or energies.rated.size > 0
    if change.is_sweeping or has_details or _is_exact(work, kind):
        anew |= near
    if not (near & ~anew).any():
        return energies, anew, near & ~anew
    variant = earlier.variant
    before = work.model if variant.is_alike else variant.model
    terms = [
        _Term(sign, model, emitters._replace(patches=change.patches[name]), within[name], name == COMMON)
        for name, sign, model in (
            (GONE, -1, before),
            (ADDED, 1, work.model),
            (COMMON, -1, before),
            (COMMON, 1, work.model),
        )
        if (emitters := variant.emitters.get(f"{kind}.{name}")) and len(emitters.sources)
    ]
    return _Correction(work, kind, energies, terms, change).apply(near, anew)


def _is_exact(work: TileWork, kind: str) -> bool:
    """Whether a fresh level has no noise to be spared."""
    points_alone = (work.model.emitters[kind].sources["form"] == POINT_SOURCE).all()
    return work.tile.target_error == 0 or bool(work.search.exact_points and points_alone)


class _Correction:
    def __init__(self, work: TileWork, kind: str, energies: Energies, terms: list[_Term], change: Change) -> None:
        self._work, self._kind, self._energies, self._terms, self._change = work, kind, energies, terms, change
        self._before = np.dstack([energies.weighted, energies.by_band])
        self._error = _USUAL_ERROR * work.tile.target_error
        scene, sources = work.model.tile_scene, work.model.emitters[kind].sources
        # A way round the side may lead through a patch that the direct path is clear of.
        has_lateral = getattr(scene.setup, "lateral", False)
        self._goes_round = has_lateral and (scene.lateral_for_lines or (sources["form"] == POINT_SOURCE).any())

    def apply(self, near: np.ndarray, anew: np.ndarray) -> tuple[Energies, np.ndarray, np.ndarray]:
        work, energies, before = self._work, self._energies, self._energies.weighted
        search = work.search._replace(order=0, touching=TOUCHING)
        direct = self._solve(near & ~anew, search, self._terms, _DIRECT_SHARE)
        after = before + direct.net[..., 0]
        anew = anew | (near & ((after < _LEAST * before) | (after > _MOST * before)).any(axis=1))
        corrected = near & ~anew
        if isinstance(work.tile, GridTile) and is_interpolated(work.model, work.tile, self._kind):
            rest, doubt = self._interpolate_rest(work.tile, corrected, near & anew, direct)
        else:
            rest, doubt = self._solve_rest(corrected), np.zeros(before.shape)
        net = direct.net + rest.net
        net *= (abs(net[..., :1]) > _UNHEARD * before[..., None]).any(axis=1, keepdims=True)
        now, after = self._before + net, before + net[..., 0]
        # Terms that cancel were sampled alike, and leave no more noise than what is left of them.
        noise = np.minimum((direct.gross + rest.gross) * abs(after), (net[..., 0] / self._error) ** 2)
        squared = (energies.drift[:, None] * before) ** 2 + noise + (doubt / self._error) ** 2
        drift = (np.sqrt(squared) / (after.clip(min=0.0) + _TINY)).max(axis=1)
        anew |= corrected & ((drift > MOST_DRIFT) | (now < _LEAST_OF_A_BAND * self._before).any(axis=(1, 2)))
        corrected &= ~anew
        energies.drift[corrected] = np.where(after.any(axis=1), drift, energies.drift)[corrected]
        energies.weighted[corrected], energies.by_band[corrected] = now[corrected, :, 0], now[corrected, :, 1:]
        return energies, anew, corrected & net.any(axis=(1, 2))

    def _solve(self, mask: np.ndarray, search: Search, terms: list[_Term], share: float = 0.0) -> _Found:
        work, found = self._work, _Found(np.zeros(self._before.shape), np.zeros(self._before.shape[:2]))
        for term in terms:
            if len(places := np.flatnonzero(mask & term.near)) == 0:
                continue
            records, model = work.records(places), term.model
            guide = work.model if search.touching == CLEAR else model
            if model is not work.model:
                locate_records(records, model, guide)
            records["background"] = self._before[places, :, 0]
            make_solver = partial(Solver, model, term.emitters, search, bands=self._before.shape[2] - 1, guide=guide)
            sums = work.solve_with(make_solver, records, share)
            found.net[places] += term.sign * np.dstack([sums.weighted, sums.by_band])
            found.gross[places] += sums.weighted
        return found

    def _solve_rest(self, mask: np.ndarray) -> _Found:
        search, common = self._work.search, [term for term in self._terms if term.is_common]
        reflected = self._solve(
            mask & (search.order > 0), search._replace(least_order=1, touching=TOUCHING), self._terms
        )
        if not (self._goes_round and common):
            return reflected
        sideways = self._solve(mask, search._replace(order=0, touching=CLEAR), common)
        return _Found(reflected.net + sideways.net, reflected.gross + abs(sideways.net[..., 0]))

    def _interpolate_rest(
        self, tile: GridTile, wanted: np.ndarray, unknown: np.ndarray, direct: _Found
    ) -> tuple[_Found, np.ndarray]:
        """Return it, and the doubt about it. Of the `unknown` cells, no neighbour can tell how they have changed."""
        shape, before, step = tile.window.shape, self._energies.weighted, min(tile.step, _STEP)
        first = first_cells(shape, step) | self._may_be_striped()
        found, doubt = self._solve_rest(wanted & first), np.zeros(before.shape)
        known = np.append(self._work.outdoors & ~unknown & first, False)
        signs = (abs(direct.net[..., 0]), self._view(wanted))
        for stage in grid_stages(first, shape, step, tile.window.spacing):
            places, rest = stage.places, found.net[..., 0]
            own, doubt[places] = _predict(stage, known, before, rest, signs)
            doubt[places[np.append(unknown, False)[stage.neighbours].any(axis=0)]] = np.inf
            rest[places], found.gross[places] = own * wanted[places, None], abs(own)
            needed = np.isin(np.arange(len(wanted)), places) & wanted
            needed &= (doubt > _TOLERATED * self._error * before).any(axis=1)
            for whole, part in zip(found, self._solve_rest(needed), strict=True):
                whole[needed] = part[needed]
            doubt[needed | ~wanted] = 0.0
            known[places] = self._work.outdoors[places] & ~unknown[places]
        return found, doubt

    def _may_be_striped(self) -> np.ndarray:
        work, change, brightest = self._work, self._change, np.zeros(self._energies.weighted.shape)
        for name, loudest in change.loudest.items():
            brightest += brightest_stripe(loudest, change.patches[name], work.receivers.places, work.search)
        return np.asarray((brightest > _STRIPE * work.tile.target_error * self._energies.weighted).any(axis=1))

    def _view(self, wanted: np.ndarray) -> np.ndarray:
        """Return how much of the changes each place sees, as a guess of what sources along their rims would give."""
        work, view = self._work, np.zeros((len(wanted), PERIOD_COUNT))
        for term in (one for one in self._terms if one.is_common and one.sign > 0):
            emitters = _beacons(term.emitters.patches, work.model)
            search = guessing(work.search)._replace(touching=TOUCHING)
            view[wanted & term.near] = work.solve(emitters, search, wanted & term.near, _DIRECT_SHARE).weighted
        return view


def _beacons(patches: np.ndarray, model: TileModel) -> Emitters:
    scene, start = model.tile_scene, patches["x"] + 1j * patches["y"]
    start += 0.01 * (start.mean(axis=1, keepdims=True) - start)
    start, step = start.ravel(), (np.roll(start, -1, axis=1) - start).ravel()
    lines = new_sources(len(start))
    lines["x"], lines["y"], lines["dx"], lines["dy"] = start.real, start.imag, step.real, step.imag
    lines["z"] = scene.terrain.altitude(np.column_stack([start.real, start.imag])) + _BEACON_HEIGHT
    lines["form"], lines["length"], bands = LINE_SOURCE, abs(step), len(scene.weighting)
    group = SourceGroup(lines, np.zeros(0, SIDE), np.ones((len(lines), PERIOD_COUNT, bands)), no_directivity(bands), 1)
    return emitters_of(group, scene.weighting)._replace(patches=patches)


def _predict(
    stage: Stage, known: np.ndarray, before: np.ndarray, change: np.ndarray, signs: tuple[np.ndarray, np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Return the change in energy that the neighbours suggest, and the doubt about it, by place and period.

    signs : what is known everywhere and goes with it: the change in the direct sound, and the view
    """
    places, neighbours, _ = stage
    has = known[neighbours][..., None]
    count = has.sum(axis=0)

    def mean(values: np.ndarray) -> np.ndarray:
        return np.asarray((values * has).sum(axis=0) / np.maximum(count, 1))

    own, theirs, (direct, view) = before[places], before[neighbours] + _TINY, signs
    ratios = change[neighbours] / theirs
    ratio, size = mean(ratios), mean(abs(change[neighbours]))
    scatter = np.sqrt(mean((ratios - ratio) ** 2)) * own
    # A place that is quieter than its neighbours may get as much as they do.
    quieter = mean(abs(ratios) * np.sqrt(theirs * own))
    stands_out = abs(direct[places] - mean(direct[neighbours] / theirs) * own)
    seen = abs(size * view[places] / (mean(view[neighbours]) + _TINY) - abs(ratio) * own) * (view[places] > 0)
    doubt = np.sqrt(scatter**2 + (0.3 * quieter) ** 2 + (0.5 * stands_out) ** 2 + (0.7 * seen) ** 2)
    return ratio * own, np.where((count > 1) & ((own > 0) | (size == 0)), doubt, np.inf)
