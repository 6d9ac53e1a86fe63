"""Every path and term behind one receiver's level."""

from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import Bands
from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIODS
from noisemap.engine.model import TileModel
from noisemap.engine.one_receiver import find_receiver, model_for
from noisemap.engine.solver import Retraced, Solver, available_threads
from noisemap.geometry.walk import DECK
from noisemap.inputs.layer import uniform_ids
from noisemap.kernels.dispatch import kernel_of
from noisemap.kernels.journal import KNOT_ENTRY, PROFILE_ENTRY, SPAN_ENTRY, TURN_ENTRY
from noisemap.kernels.kernel import Kernel, Setup
from noisemap.kernels.paths import LEFT, PATH_NAMES, RIGHT
from noisemap.kernels.receivers import power_of
from noisemap.project.schema import Settings
from noisemap.results import Profile, ProfileRay
from noisemap.site.site import Site

_DRAWN = 4  # profiles


class _PathsOfKind(NamedTuple):
    """The paths from one kind of source."""

    table: pd.DataFrame  # a row per path and band
    lines: gpd.GeoDataFrame  # a row per path
    profiles: dict[int, Profile]  # of the loudest, by row of `lines`


def explain_receiver(site: Site, receiver: object) -> tuple[pd.DataFrame, gpd.GeoDataFrame, list[Profile]]:
    """Return the table of terms, the paths as lines, and the profiles of the loudest. Paths come loudest first."""
    place = find_receiver(site, receiver)
    models = [(one, model_for(one, place)) for one in site.by_method]
    kinds = [(one, model, kind, model.receiver_records(place)) for one, model in models for kind in model.emitters]
    with ThreadPoolExecutor(available_threads()) as pool:
        parts = list(pool.map(lambda one: _explain_kind(*one), kinds))
    lines = pd.concat([part.lines for part in parts], ignore_index=True)
    order = np.argsort(-np.nan_to_num(lines["Lday"].to_numpy(), nan=-np.inf), kind="stable")
    rows = np.concatenate([np.full(len(part.lines), len(part.table) // max(len(part.lines), 1)) for part in parts])
    number = np.repeat(np.argsort(order), rows)
    table = pd.concat([part.table for part in parts], ignore_index=True)
    table = table.iloc[np.argsort(number, kind="stable")].reset_index(drop=True)
    lines = lines.iloc[order].reset_index(drop=True)
    lines["source"] = uniform_ids(lines["source"].to_numpy(object))
    table["source"] = np.repeat(lines["source"].to_numpy(), rows[order])
    lines["number"], table["number"] = np.arange(len(lines)) + 1, np.sort(number) + 1
    offsets = np.cumsum([0] + [len(part.lines) for part in parts])
    drawn = {offset + k: one for offset, part in zip(offsets, parts, strict=False) for k, one in part.profiles.items()}
    return table, lines, [drawn[k] for k in order[:_DRAWN]]


def _pair_up(rays: np.ndarray) -> np.ndarray:
    """Return the path of each ray. The two conditions share one, unless they go round different obstacles."""
    detour = np.where(np.isin(rays["kind"], (LEFT, RIGHT)), rays["length"].round(6), 0.0)
    return np.unique(
        np.column_stack([rays["sample"], rays["rail_source"], rays["kind"], detour]), axis=0, return_inverse=True
    )[1].ravel()


def _band_labels(bands: Bands) -> list[str]:
    return ["A"] if bands.single else [*map(str, bands.nominal), "A"]


class Rays(NamedTuple):
    """All that reach a receiver from one kind of source."""

    solver: Solver
    rays: np.ndarray
    entries: list[np.ndarray]  # of the journal
    source: np.ndarray  # the record of each
    amount: np.ndarray
    power: np.ndarray  # along each, by period and band
    transfer: np.ndarray  # by band


def rays_to(settings: Settings, model: TileModel, kind: str, receivers: np.ndarray) -> Rays:
    emitters = model.emitters[kind]
    search = model.tile_scene.search(
        settings.receiver_error, apart=settings.wants_shares, exact_points=settings.exact_points
    )
    solver = Solver(model, emitters, search)
    solver.solve(receivers)
    rays, entries, transfer = solver.retrace(receivers, np.arange(solver.samples), False)
    samples = solver.work.sampler.samples[rays["sample"]]
    source = solver.work.finder.pieces["source"][samples["piece"]]
    power = np.empty((len(rays), *emitters.power.shape[1:]))
    power_of(emitters, source.astype(np.int64), receivers, rays, power)
    return Rays(solver, rays, entries, source, samples["amount"], power * samples["amount"][:, None, None], transfer)


def _explain_kind(site: Site, model: TileModel, kind: str, receivers: np.ndarray) -> _PathsOfKind:
    emitters, settings = model.emitters[kind], site.scene.settings
    bands, kernel = settings.bands, kernel_of(type(model.tile_scene.setup))
    solver, rays, entries, source, amount, power, transfer = rays_to(settings, model, kind, receivers)
    path = _pair_up(rays)
    first = np.unique(path, return_index=True)[1]
    arriving = np.zeros((len(first), *power.shape[1:]))
    np.add.at(arriving, path, power * rays["share"][:, :, None] * transfer[:, None, :])

    names = {
        "number": np.zeros(len(first), int),
        "source": site.names[kind][emitters.sources["feature"][source[first]]],
    }
    names |= {"kind": np.full(len(first), kind, object), "path": np.array(PATH_NAMES, object)[rays["kind"][first]]}
    if "rail" in settings.methods:
        names["part"] = np.array(list(site.by_kind[kind][0].parts or [""]), object)[rays["rail_source"][first]]
    columns = {name: np.repeat(values, len(_band_labels(bands))) for name, values in names.items()}
    columns["band"] = np.tile(np.array(_band_labels(bands), object), len(first))
    columns[settings.description.power_name] = _with_total(power[first, 0], bands).ravel()
    columns |= _term_columns(kernel, model.tile_scene.setup, bands, rays, path, power[:, 0] * transfer)
    columns["L"] = _with_total(arriving[:, 0], bands).ravel()

    lasting = arriving @ bands.weighting * rays["lasting"][first]
    summary = names | {f"L{period}": level(lasting[:, PERIODS.index(period)]) for period in settings.clock.periods}
    summary |= {f"L{band}": level(arriving[:, 0, b]) for b, band in enumerate(() if bands.single else bands.nominal)}
    summary |= {"size": amount[first], "feature": emitters.sources["feature"][source[first]]}
    shapes = site.scene.frame.to_world(_lines([entries[k] for k in first]))
    lines = gpd.GeoDataFrame(summary, geometry=shapes, crs=site.scene.frame.crs)

    profiles = {}
    for k in np.argsort(-lasting[:, 0], kind="stable")[:_DRAWN]:
        sample = rays["sample"][first[k]]
        again = solver.retrace(receivers, np.array([sample], np.int64), True)
        own = np.flatnonzero(path[rays["sample"] == sample] == k)
        profiles[k] = _profile(kernel, again, own, f"{names['source'][k]}", names["path"][k], summary["Lday"][k])
    return _PathsOfKind(pd.DataFrame(columns), lines, profiles)


def _with_total(energy: np.ndarray, bands: Bands) -> np.ndarray:
    return level(energy if bands.single else np.column_stack([energy, energy @ bands.weighting]))


def _term_columns(
    kernel: Kernel, setup: Setup, bands: Bands, rays: np.ndarray, path: np.ndarray, by_day: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the method's terms, a value per path and band; with two conditions, a column for each."""

    def by_path(values: np.ndarray, mask: np.ndarray) -> np.ndarray:
        spread = np.full((path.max(initial=-1) + 1, len(_band_labels(bands))), np.nan)
        values = values if values.ndim == 2 else values[:, None]
        spread[path[mask], : max(values.shape[1], len(bands.nominal))] = values[mask]
        return spread.ravel()

    table = kernel.tabulate(setup, rays)
    shared = kernel.shared_terms if len(kernel.conditions) > 1 else list(table)
    columns = {name: by_path(table.pop(name), np.full(len(rays), True)) for name in shared if name in table}
    if len(kernel.conditions) > 1:
        masks = {name: rays["condition"] == k for k, name in enumerate(kernel.conditions)}
        columns |= {f"{name}_{c}": by_path(values, mask) for c, mask in masks.items() for name, values in table.items()}
        columns |= {f"L{c}": by_path(_with_total(by_day, bands), mask) for c, mask in masks.items()}
    return columns


def _lines(rays: list[np.ndarray]) -> np.ndarray:
    """Return each ray in space, from the source by its turns and diffraction points to the receiver."""
    if not rays:
        return np.empty(0, object)
    # As bytes, they are joined without a look at each one's fields.
    entries = np.frombuffer(b"".join(one.tobytes() for one in rays), rays[0].dtype)
    ray = np.arange(len(rays)).repeat([len(one) for one in rays])
    turns, knots = np.flatnonzero(entries["kind"] == TURN_ENTRY)[::-1], np.flatnonzero(entries["kind"] == KNOT_ENTRY)
    turns = turns[np.argsort(ray[turns], kind="stable")]
    # The rays are laid end to end, so that one interpolation serves all.
    apart = 2.0 * entries["distance"][turns].max() + 1.0
    at = entries["distance"] + apart * ray
    ends = [(np.diff(ray[one], prepend=-1) > 0, np.diff(ray[one], append=len(rays)) > 0) for one in (turns, knots)]
    (starts, stops), (first, last) = ends
    inner = np.r_[turns[~starts & ~stops], knots[~first & ~last]]
    inner = inner[np.unique(at[inner], return_index=True)[1]]
    corners = np.r_[turns[starts], inner, turns[stops]]
    corners = corners[np.argsort(ray[corners], kind="stable")]
    along, owners = at[corners], ray[corners]
    x, y = (np.interp(along, at[turns], entries[axis][turns]) for axis in "xy")
    z = np.interp(along.clip(at[knots[first]][owners], at[knots[last]][owners]), at[knots], entries["z"][knots])
    z[np.diff(owners, prepend=-1) > 0] = entries["z"][knots[first]]
    return np.asarray(shapely.linestrings(np.column_stack([x, y, z]), indices=owners))


def _profile(kernel: Kernel, traced: Retraced, own: np.ndarray, source: str, path: str, day_level: float) -> Profile:
    rays = []
    for k in own:
        entries, ray = traced.entries[k], traced.rays[k]
        knots = entries[entries["kind"] == KNOT_ENTRY]
        points = np.column_stack([knots["distance"], knots["z"]])
        rays.append(ProfileRay(kernel.conditions[ray["condition"]], points, *kernel.outline(ray, points)))
    surface, turns = entries[entries["kind"] == PROFILE_ENTRY], entries[entries["kind"] == TURN_ENTRY]
    outline = np.column_stack([surface["distance"], surface["z"]])
    ends = np.concatenate([one[one["kind"] == SPAN_ENTRY] for one in traced.entries])
    ends = ends[: 0 if path in (PATH_NAMES[LEFT], PATH_NAMES[RIGHT]) else None].reshape(-1, 2)
    corners = np.dstack([ends["distance"][:, [0, 1, 1, 0]], np.hstack([ends["y"], ends["z"][:, ::-1]])])
    standing = np.where(np.isin(surface["wall"], [DECK, *ends["wall"].ravel()]), surface["y"], surface["z"])
    turns = turns["distance"][1:-1]
    return Profile(source, path, day_level, outline, surface["y"], surface["x"], turns, rays, corners, standing)
