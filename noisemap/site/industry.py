"""Industrial sources, placed on the land."""

import numpy as np
import shapely

from noisemap.acoustics.bands import BANDS, Bands
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIODS
from noisemap.emissions.industry import band_power, duty, mean_power, measuring_surface, spectra, spread_power
from noisemap.geometry.slopes import level_lines, slices
from noisemap.geometry.sources import AREA_SOURCE, LINE_SOURCE, SIDE, SOURCE
from noisemap.inputs.heights import Features3D
from noisemap.inputs.layer import numbered
from noisemap.inputs.layers.industry import Plants
from noisemap.inputs.shapes import LINES, POINTS, POLYGONS
from noisemap.kernels.directivity import no_directivity
from noisemap.project.schema import Settings
from noisemap.site.directivity import in_bands, with_patterns
from noisemap.site.land import Land
from noisemap.site.lines import as_lines, segments_in
from noisemap.site.reflectors import PLANE
from noisemap.site.sources import SourceSet, area_records, line_records, point_records, straight_pieces


def place_plants(plants: Plants, land: Land, settings: Settings) -> SourceSet:
    places, layer, bands = plants.geometry, plants.geometry.layer, settings.bands
    powers = plants.powers
    single = np.isfinite(powers.lwa).any(axis=1) | ~np.isnan(powers.lwa).any(axis=1)
    spectrum = layer.words("spectrum", numbered(spectra()), -1, only=single | (layer.joined_on != "spectrum"))
    layer.warn(~single & (spectrum >= 0), "spectrum", "not used, because there are levels by band")
    if bands.single:
        layer.warn(single & (spectrum >= 0), "spectrum", 'no effect with bands = "a-weighted"')
    else:
        layer.warn(single & (spectrum < 0), "spectrum", "not given, so the A-weighted level is spread as pink noise")
    if bands.nominal == THIRD_OCTAVES:
        layer.warn(
            ~single & ~powers.in_thirds.any(axis=1),
            None,
            "has octaves, whose power is shared equally among their thirds",
        )
    is_line = shapely.get_dimensions(places.shapes) == LINES
    gain = plants.dc + np.nan_to_num(measuring_surface(plants.distance, plants.space, is_line & np.isnan(plants.speed)))
    share = duty(plants.hours, plants.passages, plants.speed, plants.shots, settings.clock)

    records, features, widths, sides = _records(plants, land)
    size = np.bincount(features, _sizes(records, sides) * widths, len(layer)).clip(min=1e-9)

    def power_in(some: Bands) -> np.ndarray:
        by_period = [
            np.where(
                np.isnan(powers.lwa[:, p, None]),
                band_power(powers.levels[:, p], powers.in_thirds[:, p], some),
                spread_power(powers.lwa[:, p], spectrum.clip(min=0), some),
            )
            for p in range(len(PERIODS))
        ]
        return mean_power(np.stack(by_period, axis=1), gain, share / np.where(powers.is_total, size, 1.0)[:, None])

    power, octaves = power_in(bands), power_in(BANDS["octave"])
    if bands.single:
        octaves[single & (spectrum < 0)] = 0.0  # no spectrum is assumed
    facing, records["has_wall"] = plants.facing, plants.dc[features] > 0
    records["pattern"], records["tilt"] = facing.pattern[features], np.radians(facing.tilt[features])
    azimuth = np.radians(facing.azimuth[features])
    records["azimuth"] = np.where(np.isnan(azimuth), np.arctan2(records["dx"], records["dy"]), azimuth)
    directivity = with_patterns(no_directivity(len(bands.nominal)), [in_bands(one, bands) for one in facing.patterns])
    own = power[features] * widths[:, None, None]
    weighted = power @ bands.weighting
    facts = _facts(plants, weighted * size[:, None], records, features, settings)
    return SourceSet(
        "industry", layer, octaves, weighted, records, features, own, sides, directivity, size=size, facts=facts
    )


def _facts(
    plants: Plants, mean: np.ndarray, records: np.ndarray, features: np.ndarray, settings: Settings
) -> dict[str, np.ndarray] | None:
    """mean : the A-weighted power of each whole feature, by period"""
    if not settings.is_for_hand_in:
        return None
    layer, clock, height = plants.geometry.layer, settings.clock, np.full(len(mean), np.nan)
    height[features] = np.where(records["draped"], records["height"], np.nan)
    share = duty(plants.hours, plants.passages, plants.speed, plants.shots, clock)
    while_on = (mean / np.maximum(share, 1e-30)).max(axis=1)
    is_route = ~np.isnan(plants.speed)
    while_on[is_route] /= shapely.length(layer.shapes[is_route])  # of one vehicle
    top = layer.numbers("top")
    height = np.where(np.isnan(top), height, layer.numbers("height"))
    facts = {"height": height, "above_roof": plants.above_roof, "top": top}
    facts |= {"lwa": level(while_on), "when": layer.texts("when")}
    counts = np.fmax(plants.passages, plants.shots)
    for period in clock.periods:
        p = PERIODS.index(period)
        facts |= {
            f"hours_{period}": np.where(np.isnan(counts[:, p]), plants.hours[:, p], np.nan),
            f"n_{period}": counts[:, p],
        }
    return facts | {name: layer.numbers(name) for name in ("kt", "ki", "lwa_max")} | {"prior": layer.switch("prior")}


def _sizes(records: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Return 1 for a point, the length of a line, and the area of an area."""
    swept = np.r_[0.0, np.cumsum(sides["x0"] * sides["y1"] - sides["x1"] * sides["y0"])] / 2
    area = swept[records["last_side"]] - swept[records["first_side"]]
    return np.select([records["form"] == AREA_SOURCE, records["form"] == LINE_SOURCE], [area, records["length"]], 1.0)


def _records(plants: Plants, land: Land) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return the records, with the feature of each and what its power is multiplied by, and the areas' sides."""
    layer, dimensions = plants.geometry.layer, shapely.get_dimensions(plants.geometry.shapes)
    on_roof = ~np.isnan(plants.above_roof)
    parts, sides = [], [np.zeros(0, SIDE)]
    for places, own in ((plants.geometry, ~on_roof), (_on_roofs(plants, land, on_roof), on_roof)):
        points, lines, areas = (
            np.flatnonzero(own & ~plants.upright & (dimensions == k)) for k in (POINTS, LINES, POLYGONS)
        )
        parts.append((point_records(land, places, points), points, np.ones(len(points))))
        segments, _, line = straight_pieces(places.shapes[lines])
        strips, strip_features, widths = _strips(plants, places, np.flatnonzero(own & plants.upright))
        segments, features = np.concatenate([segments, strips]), np.r_[lines[line], strip_features]
        records = line_records(land, layer, segments, features, np.full(len(features), places.absolute), 0.0)
        parts.append((records, features, np.r_[np.ones(len(line)), widths]))
        areas, raised = _roof_by_roof(plants, land, areas, places.shapes[areas])
        records, features, outline = area_records(land, places, areas, raised)
        for field in ("first_side", "last_side"):
            records[field] += sum(map(len, sides))
        parts.append((records, features, np.ones(len(features))))
        sides.append(outline)
    every = list(zip(*parts, strict=True))
    return (
        np.concatenate(every[0], dtype=SOURCE),
        np.concatenate(every[1]),
        np.concatenate(every[2]),
        np.concatenate(sides, dtype=SIDE),
    )


def _on_roofs(plants: Plants, land: Land, on_roof: np.ndarray) -> Features3D:
    layer, shapes = plants.geometry.layer, plants.geometry.shapes.copy()
    plan = shapely.force_2d(shapes[on_roof])
    middles, features = shapely.get_coordinates(shapely.point_on_surface(plan)), np.flatnonzero(on_roof)
    roofs, dimensions = land.roofs, shapely.get_dimensions(plan)
    surface, tops = roofs.surface(middles, roofs.building_under(middles)), np.append(roofs.levels.tops, -np.inf)
    roof = np.where(dimensions == POINTS, surface, tops[roofs.level_under(middles)])
    shapes[on_roof] = shapely.force_3d(plan, np.where(np.isinf(roof), 1e4, roof) + plants.above_roof[on_roof])

    lines = (dimensions == LINES) & ~plants.upright[on_roof]
    pieces, line, under, _ = roofs.under_lines(*segments_in(shapes[features[lines]]))
    pieces[:, :, 2] = (np.where(under < 0, 1e4, tops[under]) + plants.above_roof[features[lines]][line])[:, None]
    shapes[features[lines]] = as_lines(pieces, line, int(lines.sum()))
    bare = layer.select(np.r_[features[~lines & np.isinf(roof)], features[lines][line[under < 0]]])
    layer.refuse(bare, "above_roof", "there is no building under it", 'Move it onto one, or give its "height" instead.')

    corners, feature = shapely.get_coordinates(plan, return_index=True)
    under = tops[roofs.level_under(corners)]
    uneven = layer.select(features[feature[np.isfinite(under) & ~np.isclose(under, roof[feature], rtol=0, atol=0.1)]])
    layer.warn(
        uneven & plants.upright, "above_roof",
        "it lies over roofs of different heights, and is level above the one under its middle; split it",
    )  # fmt: skip
    return Features3D(layer, shapes, True)


def _roof_by_roof(plants: Plants, land: Land, features: np.ndarray, areas: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Split areas with `above_roof`, each part above its own roof; return the features, and the parts."""
    footprints, roofs = land.roofs.levels.shapes, land.roofs.levels.tops
    tree, found = shapely.STRtree(footprints), []
    for feature, area in zip(features, areas, strict=True):
        lift, rest = plants.above_roof[feature], shapely.force_2d(area)
        under = np.empty(0, int) if np.isnan(lift) else tree.query(rest, predicate="intersects")
        if len(np.unique(roofs[under])) < 2:
            found.append((feature, area))
            continue
        parts = []
        for roof in np.unique(roofs[under])[::-1]:
            outline = shapely.union_all(footprints[under[roofs[under] == roof]])
            parts.append((rest.intersection(outline), roof))
            rest = rest.difference(outline)
        parts.append((rest, max(parts, key=lambda part: part[0].area)[1]))  # what overhangs
        for shape, roof in parts:
            found += [(feature, shapely.force_3d(one, roof + lift)) for one in shapely.get_parts(shape) if one.area > 0]
    return np.array([one for one, _ in found], int), np.array([one for _, one in found], object)


def _strips(plants: Plants, places: Features3D, features: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return level segments (n, 2, 3) that stand for upright and sloping areas, with the feature and width of each."""
    segments, owners, widths = [np.empty((0, 2, 3))], [np.empty(0, int)], [np.empty(0)]
    bent = np.zeros(len(places.layer), bool)
    for k in features:
        if np.isnan(plants.rise[k]):
            found = [level_lines(part) for part in shapely.get_parts(places.shapes[k])]
            bent[k] = max(misfit for _, _, misfit in found) > PLANE
            lines, width = np.concatenate([one[0] for one in found]), np.concatenate([one[1] for one in found])
        else:
            foot, (lifts, width) = straight_pieces(places.shapes[k : k + 1])[0], slices(np.array([0.0, plants.rise[k]]))
            lines, width = (
                (foot + lifts[:, None, None, None] * [0, 0, 1]).reshape(-1, 2, 3),
                np.repeat(width, len(foot)),
            )
        segments, owners, widths = [*segments, lines], [*owners, np.full(len(lines), k)], [*widths, width]
    places.layer.refuse(bent, None, "is an area that is not plane", 'Split it into plane parts, or give it a "height".')
    return np.concatenate(segments), np.concatenate(owners), np.concatenate(widths)
