"""Tracks by Schall 03 as sources, at three heights."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import AS_PERIODS, PERIOD_COUNT
from noisemap.geometry.sources import SOURCE
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import Layer, numbered
from noisemap.inputs.layers.courses import NO, YES
from noisemap.inputs.scene import Scene
from noisemap.inputs.shapes import POINTS
from noisemap.kernels.directivity import THREE_HEIGHTS, no_directivity
from noisemap.kernels.schall03.setup import Schall03, band_records
from noisemap.methods.schall03 import emission
from noisemap.methods.schall03.track_layer import HOURS, YARD_SOURCES, Service, Tracks
from noisemap.methods.tables import rows_of
from noisemap.project.schema import Settings
from noisemap.site.alignment import alignment_records, lay_alignment
from noisemap.site.land import Land
from noisemap.site.sources import NO_SIDES, SourceSet, point_records

_ON_THE_RAIL = 0.001  # m above it, which marks a source as a track's
_IN_STATIONS, _TRAMS, _SLOW_TRAMS = 70.0, 50.0, 30.0  # km/h: 4.3, 5.3.2
_CROSSING_STEP = 1.0  # m
_TYPES = {"rail": ("slab", "slab-absorber", "level-crossing"), "tram": ("street-or-slab", "grass-low", "grass-high")}
_TREATMENTS = ("monitored", "web-damper", "web-shield", "monitored+web-damper", "monitored+web-shield")
_SWITCHES = ("bridge_treated", "squeal_treated", "station", "downhill", "yard")


class _Way(NamedTuple):
    """What one track is like."""

    track: str
    treatment: str
    bridge: str
    radius: float
    crossing: float  # m
    bridge_treated: bool
    squeal_treated: bool
    station: bool
    downhill: bool
    yard: bool


def set_up(scene: Scene) -> Schall03:
    return Schall03(band_records(), scene.settings.method.lateral_diffraction)


def place_tracks(tracks: Tracks, land: Land, settings: Settings) -> SourceSet:
    layer = tracks.geometry.layer
    layer.warn(tracks.tunnel, "tunnel", "in a tunnel, so it is silent")
    ways, lifts = _ways(layer), np.zeros(len(layer))
    crossing = np.array([one.crossing for one in ways])
    # On the open track, and on its level crossing; by feature, height, day and night, and octave.
    power = np.zeros((2, len(layer), len(THREE_HEIGHTS), 2, len(OCTAVES)))
    speeds = [_speed(one, ways[one.track]) for one in tracks.services]
    for service, speed in zip(tracks.services, speeds, strict=True):
        for crosses in range(1 + (crossing[service.track] > 0)):
            each = _train_power(service, speed, ways[service.track], bool(crosses))
            power[crosses, service.track] += each[:, None] * service.hourly[:, None]
    _doubt(tracks, ways, speeds)
    for k in np.flatnonzero(tracks.yard_source >= 0):
        row = list(YARD_SOURCES.values())[tracks.yard_source[k]]
        power[:, k, 0] = emission.yard_power(row, ways[k].squeal_treated) * tracks.events[k, :, None]
        lifts[k] = float(row["height"])
    power = power[:, :, :, AS_PERIODS] * ~tracks.tunnel[:, None, None, None] / settings.bands.weighting

    longest = np.where(crossing > 0, _CROSSING_STEP, np.inf)
    alignment = lay_alignment(tracks.geometry, land, np.zeros(len(layer)), longest)
    feature = alignment.feature
    from_middle = abs(alignment.distance_to_end() - np.bincount(feature, alignment.length)[feature] / 2)
    by_stretch = power[(from_middle < crossing[feature]).astype(int), feature]  # twice the road's width
    flat = by_stretch.reshape(len(feature), len(THREE_HEIGHTS) * PERIOD_COUNT, len(OCTAVES))
    records, stretch, _ = alignment_records(tracks.geometry, land, alignment, flat, _ON_THE_RAIL)
    in_yard = np.array([one.yard for one in ways], bool) | (tracks.yard_source >= 0)
    records["above_rail"], records["in_yard"] = _ON_THE_RAIL, in_yard[feature[stretch]]
    for field in ("z", "height"):
        records[field] += lifts[feature[stretch]]

    points = np.flatnonzero(shapely.get_dimensions(layer.shapes) == POINTS)
    raised = tracks.geometry.shapes.copy()
    raised[points] = shapely.points(
        shapely.get_coordinates(raised[points], include_z=True) + lifts[points, None] * [0, 0, 1]
    )
    spots = point_records(land, Features3D(layer, raised, tracks.geometry.absolute), points)
    mean = alignment.mean(flat, len(layer)).reshape(power.shape[1:])
    mean[points], own = power[0, points], np.concatenate([by_stretch[stretch], power[0, points]])
    return SourceSet(
        "rail", layer, mean.sum(axis=1), mean.sum(axis=1) @ settings.bands.weighting,
        np.concatenate([records, spots], dtype=SOURCE), np.r_[feature[stretch], points], own.sum(axis=1), NO_SIDES,
        no_directivity(len(OCTAVES))._replace(by_height=own.astype(np.float32)),
        parts={f"{height:g} m": mean[:, h] for h, height in enumerate(THREE_HEIGHTS)},
        facts=_facts(tracks, ways, speeds),
    )  # fmt: skip


def _ways(layer: Layer) -> list[_Way]:
    def words(name: str, known: tuple[str, ...], none: tuple[str, ...]) -> np.ndarray:
        return np.array([*known, ""], object)[layer.words(name, numbered(known), -1, none=none)]

    bridges = tuple(dict.fromkeys(row["name"] for row in rows_of("schall03", "bridges")))
    layer.warn(
        np.isin([word.lower() for word in layer.texts("bridge")], YES), "bridge",
        f"names no kind, so the bridge adds no sound of its own; the kinds are {', '.join(bridges)}",
    )  # fmt: skip
    named = words("track", ("ballast", *_TYPES["rail"], *_TYPES["tram"]), ()), words("treatment", _TREATMENTS, NO)
    radius = np.where(layer.numbers("radius") > 0, layer.numbers("radius"), np.inf)
    crossing = np.nan_to_num(layer.numbers("crossing"))
    return list(map(_Way, *named, words("bridge", bridges, NO + YES), radius, crossing, *map(layer.switch, _SWITCHES)))


def _system(service: Service) -> str:
    return "tram" if service.train.units[0][0].is_tram else "rail"


def _speed(service: Service, way: _Way) -> float:
    if _system(service) == "tram":
        is_plain = way.radius > 200.0 and not (way.station or way.crossing)
        return _SLOW_TRAMS if service.speed <= _SLOW_TRAMS and is_plain else max(service.speed, _TRAMS)
    return _IN_STATIONS if way.yard else max(service.speed, _IN_STATIONS * way.station)


def _bridge(way: _Way, system: str) -> dict[str, str] | None:
    return next(
        (row for row in rows_of("schall03", "bridges") if (row["system"], row["name"]) == (system, way.bridge)), None
    )


def _train_power(service: Service, speed: float, way: _Way, crosses: bool) -> np.ndarray:
    """Return the A-weighted pW/m of one train an hour, by height and octave: eq. 1, 2."""
    system = _system(service)
    bridge, is_tram = _bridge(way, system), system == "tram"
    track = _TYPES[system][0 if is_tram else -1] if crosses else way.track
    names = [track] if track in _TYPES[system] and not bridge else []  # a bridge's term includes the track's
    terms = emission.track_terms(names + ([] if is_tram else way.treatment.split("+")))
    terms[emission.ROLLING] += emission.curve_term(way.radius, is_tram, way.squeal_treated)
    if bridge:
        terms[emission.ROLLING] += float(bridge["K_Br"]) + float(bridge["K_LM"] or 0) * way.bridge_treated
    if way.downhill and any(unit[:2] == (10, "cast-iron") for unit, _ in service.train.units):
        terms[emission.ROLLING] += 3.0
    units = np.sum([count * emission.unit_power(unit, speed) for unit, count in service.train.units], axis=0)
    return np.asarray((units * energy(terms)).sum(axis=1))


def _doubt(tracks: Tracks, ways: list[_Way], speeds: list[float]) -> None:
    layer, misfits = (
        tracks.geometry.layer,
        {name: np.zeros(len(ways), bool) for name in ("track", "treatment", "bridge", "speed", "station")},
    )
    for service, speed in zip(tracks.services, speeds, strict=True):
        way, system = ways[service.track], _system(service)
        misfits["track"][service.track] |= way.track not in ("", "ballast", *_TYPES[system])
        misfits["treatment"][service.track] |= bool(way.treatment) and system == "tram"
        misfits["bridge"][service.track] |= bool(way.bridge) and not _bridge(way, system)
        misfits["speed"][service.track] |= system == "tram" and speed > service.speed
        misfits["station"][service.track] |= system == "tram" and speed < _TRAMS
    layer.warn(
        misfits.pop("speed"), "speed", "is raised to the least that trams count with: 50 km/h, or on plain track 30"
    )
    doubt = "not given, so trams count with 30 km/h. At points and stops, and 25 m each way, set it for 50 km/h"
    layer.warn(misfits.pop("station") & ~layer.is_filled("station"), "station", doubt)
    for name, mask in misfits.items():
        layer.warn(mask, name, "is for railways where trams run, or the other way round, and has no effect on those")


def _facts(tracks: Tracks, ways: list[_Way], speeds: list[float]) -> dict[str, np.ndarray]:
    rows: list[tuple[Any, ...]] = [
        (one.track, one.name, *(one.hourly * HOURS), speed) for one, speed in zip(tracks.services, speeds, strict=True)
    ]
    names = list(YARD_SOURCES)
    rows += [
        (k, names[one], *(tracks.events[k] * HOURS), np.nan) for k, one in enumerate(tracks.yard_source) if one >= 0
    ]
    rows.sort(key=lambda row: row[0])
    facts = {
        name: np.array([row[k] for row in rows])
        for k, name in enumerate(("feature", "train", "n_day", "n_night", "speed"))
    }
    return facts | {
        name: np.array([getattr(ways[row[0]], name) for row in rows]) for name in ("track", "treatment", "bridge")
    }
