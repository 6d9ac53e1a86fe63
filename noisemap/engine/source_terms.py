"""The terms of propagation for each source and receiver, as an authority checks them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.periods import PERIODS
from noisemap.engine.clipping import Clipper
from noisemap.engine.explain import Rays, rays_to
from noisemap.engine.models import Models
from noisemap.engine.tile_scene import whole_scene
from noisemap.engine.tiles import PointTile, plan_tiles
from noisemap.inputs.layer import uniform_ids
from noisemap.kernels.dispatch import kernel_of
from noisemap.kernels.paths import DIRECT, REFLECTION
from noisemap.site.site import Site

MOST_RECEIVERS = 200
_STEPS = ("Dc", "Adiv", "Aatm", "Agr", "Amisc")
_COLUMNS = ("id", "kind", "source", "period", "distance", "LW", *_STEPS, "Abar", "Cmet", "reflections", "L")


def source_terms(site: Site, models: Models) -> pd.DataFrame | None:
    """Return a row for each receiver and each source that reaches it, in the period in which that is loudest."""
    if site.receivers is None or site.scene.receivers is None or not site.scene.settings.is_for_hand_in:
        return None
    layer, rows = site.scene.receivers.layer, []
    beyond = np.arange(len(layer)) >= MOST_RECEIVERS
    layer.warn(beyond, None, f"gets no table of terms, as only the first {MOST_RECEIVERS} receivers do")
    for part in site.by_method:
        clipper = Clipper(whole_scene(part))
        for tile in plan_tiles(part):
            if not isinstance(tile, PointTile) or tile.where != "receivers" or beyond[tile.rows].all():
                continue
            model = models.around(part, clipper, tile.bounds)
            records = model.receiver_records(tile.receivers)
            for k, kind in ((k, kind) for k in np.flatnonzero(~beyond[tile.rows]) for kind in model.emitters):
                found = rays_to(part.scene.settings, model, kind, records[k : k + 1])
                rows += [(tile.rows[k], kind, part.names[kind][one], *terms) for one, terms in _by_feature(found)]
    table = pd.DataFrame(rows, columns=_COLUMNS).sort_values(["id", "L"], ascending=[True, False], ignore_index=True)
    return table.assign(id=uniform_ids(layer.ids)[table["id"].to_numpy(int)], source=table["source"].astype(str))


def _by_feature(found: Rays) -> Iterator[tuple[int, tuple[Any, ...]]]:
    """Each term is what it takes from the A-weighted sum over the direct rays, so that they add up to the level."""
    rays, emitters, setup = found.rays, found.solver.emitters, found.solver.setup
    if len(rays) == 0:
        return
    kernel, feature = kernel_of(type(setup)), emitters.sources["feature"][found.source]
    terms, power = kernel.tabulate(setup, rays), found.power * emitters.weighting
    arriving = (power * found.transfer[:, None]).sum(axis=2) * rays["share"]
    plain = emitters.loudness[found.source] * found.amount[:, None]
    gains = {name: np.ones(found.transfer.shape) for name in _STEPS}
    for name, term, sign in kernel.summands:
        if term in terms:
            gains[name] *= energy(sign * np.nan_to_num(terms[term].reshape(len(rays), -1)))
    lasting = arriving * rays["lasting"]
    for one in np.unique(feature):
        own = feature == one
        by_period = lasting[own].sum(axis=0)
        p = int((by_period >= 0.999 * by_period.max()).argmax())  # of equals, the first
        direct = own & (rays["kind"] == DIRECT) & (rays["condition"] == 0)
        unreflected = own & (rays["kind"] != REFLECTION)
        sums, carried = [plain[direct & (rays["rail_source"] == 0), p].sum()], power[direct, p]
        for name in _STEPS:
            carried = carried * gains[name][direct]
            sums.append(carried.sum())
        levels = level(
            np.array([*sums, arriving[unreflected, p].sum(), lasting[unreflected, p].sum(), lasting[own, p].sum()])
        )
        steps = np.diff(levels) * [1, -1, -1, -1, -1, -1, -1, 1]
        yield (
            int(one),
            (PERIODS[p], rays["length"][direct if direct.any() else own].min(), levels[0], *steps, levels[-1]),
        )
