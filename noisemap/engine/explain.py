"""Every path and term behind one receiver's level."""

from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import a_factors
from noisemap.acoustics.levels import PERIODS, level
from noisemap.engine.layout import Layout, Listeners
from noisemap.engine.model import Model, build_model
from noisemap.engine.propagate import Solver
from noisemap.engine.run import uniform_ids
from noisemap.errors import InputError
from noisemap.kernels.cnossos import terms
from noisemap.kernels.journal import KNOT_ENTRY, PROFILE_ENTRY, TURN_ENTRY, open_journal
from noisemap.kernels.methods import KERNELS, MOST_RAYS, allocate_batch
from noisemap.kernels.paths import LEFT, PATH_NAMES, RIGHT
from noisemap.kernels.receivers import retrace, transfer_of
from noisemap.project.messages import nearest
from noisemap.results import Profile, ProfileRay

_DRAWN = 4  # profiles


class _Traced(NamedTuple):
    rays: np.ndarray
    entries: list[np.ndarray]  # of the journal, by ray


class _Part(NamedTuple):
    """The paths from one kind of source."""

    table: pd.DataFrame  # a row per path and band
    lines: gpd.GeoDataFrame  # a row per path
    profiles: dict[int, Profile]  # of the loudest, by row of `lines`


def explain_receiver(layout: Layout, receiver: object) -> tuple[pd.DataFrame, gpd.GeoDataFrame, list[Profile]]:
    """Return the table of terms, the paths as lines, and the profiles of the loudest. Paths come loudest first."""
    listener, model = _find(layout, receiver), build_model(layout)
    parts = [_explain_kind(layout, model, kind, model.receivers(listener)) for kind in model.emitters]
    lines = pd.concat([part.lines for part in parts], ignore_index=True)
    order = np.argsort(-np.nan_to_num(lines["Lday"].to_numpy(), nan=-np.inf), kind="stable")
    rows = len(model.bands) + 1
    table = pd.concat([part.table for part in parts], ignore_index=True)
    table = table.iloc[(order[:, None] * rows + np.arange(rows)).ravel()].reset_index(drop=True)
    lines = lines.iloc[order].reset_index(drop=True)
    lines["source"] = uniform_ids(lines["source"].to_numpy(object))
    table["source"] = np.repeat(lines["source"].to_numpy(), rows)
    lines["number"], table["number"] = np.arange(len(lines)) + 1, np.repeat(np.arange(len(lines)) + 1, rows)
    offsets = np.cumsum([0] + [len(part.lines) for part in parts])
    drawn = {offset + k: one for offset, part in zip(offsets, parts, strict=False) for k, one in part.profiles.items()}
    return table, lines, [drawn[k] for k in order[:_DRAWN]]


def _find(layout: Layout, receiver: object) -> Listeners:
    if layout.scene.receivers is None or layout.receivers is None:
        raise InputError("The project has no [receivers]. Add a layer with the point to explain.")
    layer = layout.scene.receivers.layer
    ids = [str(one) for one in layer.ids]
    if str(receiver) not in ids:
        raise InputError(f'{layer.origin}: no receiver has the id "{receiver}". {nearest(str(receiver), ids)}')
    mask = np.array(ids) == str(receiver)
    layer.refuse(mask & ~layout.receivers.outdoors, None, "lies inside a building", "Move it into the open.")
    return Listeners(layout.receivers.places, layout.receivers.height, mask)


def _retrace(solver: Solver, receivers: np.ndarray, cells: np.ndarray, profiles: bool) -> _Traced:
    points = (solver.work.finder.pieces["span"][solver.work.sampler.cells["piece"][cells]] == 0).sum()
    rays = np.zeros(2 * len(cells) + MOST_RAYS * (points + 1), KERNELS[type(solver.setup)].ray)
    journal = open_journal(8 * len(rays), profiles)
    while True:
        count = retrace(solver.setup, solver.site, solver.emitters, solver.work, receivers, cells, rays, journal)
        if journal.written[0] <= len(journal.entries):
            entries = journal.entries[: journal.written[0]].view(np.ndarray)
            return _Traced(rays[:count], np.split(entries, np.searchsorted(entries["ray"], np.arange(1, count))))
        journal = open_journal(journal.written[0], profiles)


def _pair_up(rays: np.ndarray) -> np.ndarray:
    """Return the path of each ray. The two conditions share one, unless they go round different obstacles."""
    detour = np.where(np.isin(rays["kind"], (LEFT, RIGHT)), rays["length"].round(6), 0.0)
    return np.unique(np.column_stack([rays["cell"], rays["kind"], detour]), axis=0, return_inverse=True)[1].ravel()


def _explain_kind(layout: Layout, model: Model, kind: str, receivers: np.ndarray) -> _Part:
    emitters, bands = model.emitters[kind], model.bands
    solver = Solver(model.setup, model.site, emitters, model.search(layout.scene.settings.receiver_error))
    solver.solve(receivers)
    rays, entries = _retrace(solver, receivers, np.arange(solver.cells), False)
    path = _pair_up(rays)
    first = np.unique(path, return_index=True)[1]
    cells = solver.work.sampler.cells[rays["cell"]]
    source = solver.work.finder.pieces["source"][cells["piece"]]
    power = emitters.power[source] * cells["size"][:, None, None]
    transfer = np.empty((len(rays), len(bands)))
    transfer_of(model.setup, rays, allocate_batch(model.setup), transfer)
    arriving = np.zeros((len(first), len(PERIODS), len(bands)))
    np.add.at(arriving, path, power * rays["share"][:, :, None] * transfer[:, None, :])

    def with_total(energy: np.ndarray) -> np.ndarray:
        return level(np.column_stack([energy, energy @ a_factors(bands)]))

    def by_path(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        spread = np.full((len(first), len(bands) + 1), np.nan)
        spread[path[mask], : values.shape[1]] = values[mask]
        return spread.ravel()

    names = {"number": np.zeros(len(first), int), "source": model.names[kind][source[first]]}
    names |= {"kind": np.full(len(first), kind, object), "path": np.array(PATH_NAMES, object)[rays["kind"][first]]}
    columns = {name: np.repeat(values, len(bands) + 1) for name, values in names.items()}
    columns["band"] = np.tile(np.array([*map(str, bands), "A"], object), len(first))
    columns["LW"] = with_total(power[first, 0]).ravel()
    tabulated, conditions = (
        terms.tabulate(model.setup, rays),
        {c: rays["condition"] == k for k, c in enumerate(terms.CONDITIONS)},
    )
    columns |= {name: by_path(tabulated.pop(name), np.full(len(rays), True)) for name in terms.SHARED}
    columns |= {
        f"{name}_{c}": by_path(values, mask) for c, mask in conditions.items() for name, values in tabulated.items()
    }
    columns |= {f"L{c}": by_path(with_total(power[:, 0] * transfer), mask) for c, mask in conditions.items()}
    columns["L"] = with_total(arriving[:, 0]).ravel()

    summary = names | {f"L{period}": level(arriving[:, p] @ a_factors(bands)) for p, period in enumerate(PERIODS)}
    summary |= {f"L{band}": level(arriving[:, 0, b]) for b, band in enumerate(bands)}
    summary["size"] = cells["size"][first]
    shapes = layout.scene.frame.to_world(np.array([_line(entries[k]) for k in first], object))
    lines = gpd.GeoDataFrame(summary, geometry=shapes, crs=layout.scene.frame.crs)

    profiles = {}
    for k in np.argsort(-np.nan_to_num(summary["Lday"], nan=-np.inf), kind="stable")[:_DRAWN]:
        cell = rays["cell"][first[k]]
        again = _retrace(solver, receivers, np.array([cell], np.int64), True)
        own = np.flatnonzero(path[rays["cell"] == cell] == k)
        profiles[k] = _profile(again, own, f"{names['source'][k]}", names["path"][k], summary["Lday"][k])
    return _Part(pd.DataFrame(columns), lines, profiles)


def _line(entries: np.ndarray) -> shapely.LineString:
    """Return a ray in space, from the source by its turns and diffraction points to the receiver."""
    turns, knots = entries[entries["kind"] == TURN_ENTRY][::-1], entries[entries["kind"] == KNOT_ENTRY]
    along = np.concatenate(
        [[0.0], np.union1d(turns["distance"][1:-1], knots["distance"][1:-1]), turns["distance"][-1:]]
    )
    z = np.interp(along, knots["distance"], knots["z"])
    z[0] = knots["z"][0]
    return shapely.linestrings(*(np.interp(along, turns["distance"], turns[axis]) for axis in "xy"), z)


def _profile(traced: _Traced, own: np.ndarray, source: str, path: str, day_level: float) -> Profile:
    rays = []
    for k in own:
        entries, ray = traced.entries[k], traced.rays[k]
        knots = entries[entries["kind"] == KNOT_ENTRY]
        points = np.column_stack([knots["distance"], knots["z"]])
        curvature = 0.0 if ray["kind"] in (LEFT, RIGHT) else float(ray["curvature"])
        rays.append(ProfileRay(terms.CONDITIONS[ray["condition"]], points, curvature, terms.ground_lines(ray, points)))
    surface, turns = entries[entries["kind"] == PROFILE_ENTRY], entries[entries["kind"] == TURN_ENTRY]
    outline = np.column_stack([surface["distance"], surface["z"]])
    return Profile(source, path, day_level, outline, surface["x"], surface["wall"] >= 0, turns["distance"][1:-1], rays)
