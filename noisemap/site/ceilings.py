"""The sources under coffered ceilings, and what passes the grid from each in every direction."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from noisemap.acoustics.bands import Bands
from noisemap.emissions import ceiling as model
from noisemap.geometry.obstacles import outline_segments
from noisemap.geometry.sources import POINT_SOURCE
from noisemap.geometry.triangulation import as_complex
from noisemap.inputs.layers.ceilings import Ceilings
from noisemap.inputs.layers.directivity import Pattern
from noisemap.site.directivity import with_patterns
from noisemap.site.land import Land
from noisemap.site.sources import SourceSet

AZIMUTHS = np.linspace(0.0, 360.0, 3601)  # degrees from the line of fire
_WALLED = 0.9  # the share of an outline that must have a wall
_BESIDE = 1.0  # m; within which it counts


class Muzzle(NamedTuple):
    """A source under a ceiling. The arrays are by AZIMUTHS."""

    layer: int
    record: int
    ceiling: int
    passage: model.Passage
    forward: np.ndarray  # DT [dB], and by band
    backward: np.ndarray  # DR


def distance_to_outline(outline: shapely.Geometry, place: complex, headings: np.ndarray) -> np.ndarray:
    """headings : clockwise from north [rad]"""
    start, end = as_complex(outline_segments(np.array([outline]))[0]).T - place
    turned = np.exp(1j * (headings - np.pi / 2))[:, None]  # so that each heading is the real axis
    a, b = start * turned, end * turned
    across = (a.imag * b.imag <= 0) & (a.imag != b.imag)
    at = a.real + (b.real - a.real) * np.divide(a.imag, a.imag - b.imag, out=np.zeros(a.shape), where=across)
    return np.asarray(np.where(across & (at > 0), at, np.inf).min(axis=1))


def cover_sources(
    ceilings: Ceilings, sources: list[SourceSet], land: Land, bands: Bands
) -> tuple[list[SourceSet], list[Muzzle]]:
    layer, muzzles, covered = ceilings.layer, [], []
    outlines = shapely.force_2d(layer.shapes)
    tree = shapely.STRtree(outlines)
    for number, one in enumerate(sources):
        records = one.records.copy()
        others = tree.query(one.layer.shapes, predicate="intersects")[0]
        others = one.layer.select(others) & (shapely.get_dimensions(one.layer.shapes) > 0)
        one.layer.warn(others, None, "reaches under a ceiling, which acts on point sources only")
        points = np.flatnonzero(records["form"] == POINT_SOURCE)
        point, ceiling = tree.query(shapely.points(records["x"][points], records["y"][points]), predicate="within")
        point, features = points[point], one.features[points[point]]
        twice = (
            one.layer.select(features[np.bincount(point)[point] > 1]) if len(point) else np.zeros(len(one.layer), bool)
        )
        one.layer.refuse(twice, None, "lies under several ceilings", "Draw them so that they do not overlap.")
        high = one.layer.select(features[records["height"][point] >= ceilings.sizes[ceiling, 3]])
        one.layer.refuse(
            high, "height", "is not below the underside of its ceiling", "Lower the muzzle, or raise the underside."
        )
        own = [
            _muzzle(ceilings, number, k, records[k], c, bands)
            for k, c in zip(point, ceiling, strict=True)
            if not high.any()
        ]
        steep = [muzzle.record for muzzle in own if (muzzle.passage.order < model.TRUSTED_FROM).any()]
        doubt = f"some of its sound meets under {model.TRUSTED_FROM} panels, where the ceiling's model is unsure"
        one.layer.warn(one.layer.select(one.features[steep]), None, doubt)
        for k, muzzle in enumerate(own):
            record = records[muzzle.record]
            record["ceiling"], record["firing"] = muzzle.ceiling, np.radians(ceilings.azimuth[muzzle.ceiling])
            record["through"] = len(one.directivity.patterns) + 2 * k
        tables = [Pattern(share[None], False) for muzzle in own for share in (muzzle.forward, muzzle.backward)]
        covered.append(replace(one, records=records, directivity=with_patterns(one.directivity, tables)))
        muzzles += own
    if not any(one.layer.refused.any() for one in sources):
        empty = ~layer.select(np.array([muzzle.ceiling for muzzle in muzzles]))
        layer.refuse(
            empty,
            None,
            "no point source lies within it",
            "Move the muzzle inside the range's outline, or remove the ceiling.",
        )
    _doubt_walls(ceilings, outlines, land)
    return covered, muzzles


def _muzzle(ceilings: Ceilings, layer: int, record: int, source: np.void, ceiling: int, bands: Bands) -> Muzzle:
    panel = ceilings.panels[ceiling]
    frequency, alpha, tau = model.requirements() if panel is None else panel[1:]
    thirds = model.scaled(model.on_all_thirds(frequency, alpha), model.on_all_thirds(frequency, tau))
    azimuth, place = np.radians(AZIMUTHS), complex(source["x"], source["y"])
    distance = distance_to_outline(
        ceilings.layer.shapes[ceiling], place, azimuth + np.radians(ceilings.azimuth[ceiling])
    )
    passage = model.passage(model.Coffers(*ceilings.sizes[ceiling]), float(source["height"]), azimuth, distance)
    reflected, transmitted = (model.by_band(one, bands) for one in thirds)
    return Muzzle(layer, record, ceiling, passage, *model.shares(reflected, transmitted, passage))


def _doubt_walls(ceilings: Ceilings, outlines: np.ndarray, land: Land) -> None:
    obstacles = land.obstacles
    tree = shapely.STRtree(np.concatenate([obstacles.footprints, obstacles.barriers]))
    tops = [shapely.get_coordinates(line, include_z=True) for line in obstacles.barriers]
    tops = [
        top[:, 2] + (0 if absolute else land.terrain.altitude(top))
        for top, absolute in zip(tops, obstacles.absolute, strict=True)
    ]
    highest, open_share = np.r_[obstacles.roofs, [top.max() for top in tops]], np.zeros(len(outlines))
    for k, outline in enumerate(outlines):
        probes = shapely.line_interpolate_point(outline.boundary, np.arange(200) / 200, normalized=True)
        needed = land.terrain.altitude(shapely.get_coordinates(probes)) + ceilings.sizes[k, 2:].sum() - _BESIDE / 2
        probe, obstacle = tree.query(probes, predicate="dwithin", distance=_BESIDE)
        open_share[k] = 1 - len(np.unique(probe[highest[obstacle] >= needed[probe]])) / len(probes)
    doubt = "has no walls all round that reach the top of the grid, as the model assumes; draw them under [barriers]"
    ceilings.layer.warn(open_share > 1 - _WALLED, None, doubt)
