"""What the receivers and facades get with the walls at some heights, as a share of what their limits allow."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.levels import energy
from noisemap.engine.clipping import Clipper
from noisemap.engine.model import TileModel, build_model
from noisemap.engine.models import Models
from noisemap.engine.peaks import peak_energies
from noisemap.engine.solver import Solver, propagate
from noisemap.engine.tile_scene import whole_scene
from noisemap.engine.update.kept import points_of
from noisemap.engine.update.patches import strips_along
from noisemap.errors import InputError, present
from noisemap.geometry.patches import NO_PATCHES
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.kernels.world import TOUCHING, Search
from noisemap.site.allowance import PLANTS, Allowance, peaks_by_period, rated_groups
from noisemap.site.site import Site

_FIRST_LOOK, _REFLECTED = 0.5, 0.5  # dB of target_error
_AT_RISK = 0.45  # of what is allowed; a wall's reflection may double that
_FEW = 50  # places; so few are computed all but exactly, if they have one reflection at most
_FINE, _USUAL = 0.02, 0.1  # dB
_HEIGHTS_REFLECTED = 4  # at which the reflected paths by each piece are traced


class _Block(NamedTuple):
    """The places at which one group of sources is held against its limits."""

    allowance: Allowance
    kinds: list[str]
    places: np.ndarray
    allowed: np.ndarray  # by place and time
    background: np.ndarray  # by place and period, about what arrives in the end


class Trials:
    def __init__(self, site: Site, tallest: np.ndarray, threads: int, advance: Callable[[], None]) -> None:
        """site : whose last barriers are the pieces, `tallest` high; advance : is called after each set of heights"""
        self._site, self._tallest, self._threads, self._advance = site, tallest, threads, advance
        self._points = {where: one for where, one in points_of(site).items() if where in site.zones}
        self.goes_round = False  # sound passes the ends of a wall, or has peaks: the pieces' effects do not add up
        limited = list(self._limited())
        if not limited:
            raise InputError(
                'There is no limit to keep. Give the receivers or buildings "limit_day" and "limit_night", or a "zone" '
                "and the project a [rating]."
            )
        self._blocks = limited
        bare = self._with(0.0 * tallest)
        self._blocks = [one for block in limited if len((one := self._at_risk(block, bare)).places)]
        is_cheap = sum(len(one.places) for one in self._blocks) <= _FEW
        is_cheap &= all(one.reflection_order <= 1 for one in site.scene.settings.by_method)
        self.error = _FINE if is_cheap else _USUAL

    @property
    def is_needless(self) -> bool:
        return not self._blocks

    def _limited(self) -> Iterator[_Block]:
        for where, receivers in self._points.items():
            zoning = self._site.zones[where]
            for name, kinds in rated_groups(self._site).items():
                limits = zoning.of_plants if name == PLANTS else zoning.of_traffic
                places = np.flatnonzero(~np.isnan(limits).all(axis=1) & receivers.outdoors[: len(limits)])
                if len(places):
                    yield _Block(Allowance(self._site, where, name), kinds, places, np.empty(0), np.empty(0))

    def _at_risk(self, block: _Block, bare: "_World") -> _Block:
        energies, own, prior = self._energies(block, bare, lambda model: model.tile_scene.search(_FIRST_LOOK))
        allowed = np.maximum(block.allowance.allowed(prior, block.places), 1e-3)
        load = (own / allowed).max(axis=1)
        kept = np.maximum(load, self._peak_loads(block, bare).max(axis=1, initial=0.0)) > _AT_RISK
        if prior.any() and kept.any():  # what it leaves may be a small difference
            block = block._replace(places=block.places[kept])
            prior = self._energies(block, bare, lambda model: model.tile_scene.search(_FINE))[2]
            allowed[kept] = np.maximum(block.allowance.allowed(prior, block.places), 1e-3)
        places = block.places if len(block.places) == kept.sum() else block.places[kept]
        return block._replace(
            places=places, allowed=allowed[kept], background=(energies / load.clip(min=1.0)[:, None])[kept]
        )

    def _with(self, heights: np.ndarray) -> "_World":
        land, count = self._site.land, len(heights)
        points, piece = shapely.get_coordinates(land.obstacles.barriers[-count:], include_z=True, return_index=True)
        points[:, 2] += (heights - self._tallest)[piece]
        barriers = land.obstacles.barriers.copy()
        barriers[-count:] = shapely.set_coordinates(barriers[-count:].copy(), points)
        site = replace(self._site, land=replace(land, obstacles=land.obstacles._replace(barriers=barriers)))
        places = np.vstack([self._points[one.allowance.where].places[one.places, :2] for one in self._blocks])
        world = _World(site, {}, Models())
        for part in site.by_method:
            model = build_model(Clipper(whole_scene(part)).around(np.r_[places.min(axis=0), places.max(axis=0)]))
            world.models.keep(part, model)
            world.by_kind.update(dict.fromkeys(model.emitters, model))
            for emitters in model.emitters.values() if getattr(model.tile_scene.setup, "lateral", False) else ():
                self.goes_round |= model.tile_scene.lateral_for_lines or POINT_SOURCE in emitters.sources["form"]
        self._advance()
        return world

    def _energies(
        self,
        block: _Block,
        world: "_World",
        search_for: Callable[[TileModel], Search],
        patches: np.ndarray = NO_PATCHES,
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the energy by place and period; and by place and time, that of the own sources and of prior ones."""
        receivers, found = self._points[block.allowance.where].part(block.places), []
        schedule = self._site.schedule if block.allowance.group == PLANTS else None
        for kind in block.kinds:
            model = world.by_kind[kind]
            emitters, search = model.emitters[kind]._replace(patches=patches), search_for(model)
            records = model.receiver_records(receivers)
            records["background"] = block.background if len(patches) else 0.0
            if schedule:
                emitters = emitters.by_pattern(schedule.pattern)
                search = search._replace(apart=True, exact_points=True, sources=np.inf, beams=np.inf)
            solver = partial(Solver, model, emitters, search, features=len(schedule.prior) if schedule else 0)
            sums = propagate(solver, records, self._threads, lambda _: None)[0]
            found.append(sums.by_feature if schedule else sums.weighted[..., None])
        energies = np.concatenate(found, axis=2)
        rated = block.allowance.by_time(energies, schedule, block.places)
        is_prior = schedule.prior if schedule else np.zeros(len(found), bool)
        return energies.sum(axis=2), rated[:, ~is_prior].sum(axis=1), rated[:, is_prior].sum(axis=1)

    def _peak_loads(self, block: _Block, world: "_World") -> np.ndarray:
        """By place, and by day and night; or with no columns."""
        site, where = world.site, block.allowance.where
        allowed = block.allowance.allowed_peaks(block.places)
        if block.allowance.group != PLANTS or not present(site.schedule).peaks.any() or np.isinf(allowed).all():
            return allowed[:, :0]
        self.goes_round = True
        scene = replace(site.scene, grid=None, settings=site.scene.settings.with_method(target_error=None))
        asked = replace(self._points[where], outdoors=np.isin(np.arange(len(self._points[where].places)), block.places))
        facades = replace(present(site.facades), receivers=asked) if where == "facades" else None
        alone = replace(site, scene=scene, receivers=None if facades else asked, facades=facades, section=None)
        peaks = peak_energies(alone, world.models, self._threads)[where][block.places]
        return np.asarray(peaks_by_period(site, peaks).max(axis=1) / allowed)

    def loads(self, heights: np.ndarray) -> np.ndarray:
        """Return one for each limit at each place that is at risk, with a margin for their error; peaks come last."""
        world = self._with(heights)
        found = [
            self._energies(one, world, lambda model: model.tile_scene.search(self.error))[1] / one.allowed
            for one in self._blocks
        ]
        found += [self._peak_loads(one, world) for one in self._blocks]
        return np.concatenate([one.ravel() for one in found]) * energy(self.error)

    def by_piece(self, heights: np.ndarray, free: np.ndarray, others: np.ndarray) -> np.ndarray:
        """Return by load but the peaks, free piece and height what comes by way of each, if all those have that height.

        others : the height of each piece that is not free
        """

        def direct(model: TileModel) -> Search:
            return model.tile_scene.search(_USUAL)._replace(order=0, touching=TOUCHING)

        def reflected(model: TileModel) -> Search:
            search = replace(model.tile_scene, order=min(model.tile_scene.order, 1)).search(_REFLECTED)
            return search._replace(least_order=1, touching=TOUCHING)

        strips = [strips_along(one) for one in self._site.land.obstacles.barriers[-len(free) :][free]]
        some = np.unique(np.linspace(0, len(heights) - 1, _HEIGHTS_REFLECTED).round().astype(int))
        over, mirrored = [], []
        for k, height in enumerate(heights):
            world = self._with(np.where(free, np.minimum(height, self._tallest), others))
            over.append(self._through(strips, world, direct))
            if k in some and self._site.scene.settings.reflects:
                mirrored.append(self._through(strips, world, reflected))
        table = np.dstack(over)
        for unit, part in zip(np.eye(len(some)), mirrored, strict=False):
            table += part[..., None] * np.interp(heights, heights[some], unit)
        return table * energy(self.error)

    def _through(
        self, strips: list[np.ndarray], world: "_World", search_for: Callable[[TileModel], Search]
    ) -> np.ndarray:
        def loads(own: np.ndarray) -> list[np.ndarray]:
            return [(self._energies(one, world, search_for, own)[1] / one.allowed).ravel() for one in self._blocks]

        return np.column_stack([np.concatenate(loads(own)) for own in strips])


class _World(NamedTuple):
    site: Site
    by_kind: dict[str, TileModel]
    models: Models
