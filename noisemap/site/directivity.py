"""Packing tables of directivity for the kernels."""

import numpy as np

from noisemap.acoustics.bands import Bands
from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.inputs.layers.directivity import Pattern
from noisemap.kernels.directivity import PATTERN, Directivity


def in_bands(pattern: Pattern, bands: Bands) -> Pattern:
    """An octave takes the mean energy of its thirds; the one A-weighted value is that of its octave, 500 Hz."""
    if bands.nominal == THIRD_OCTAVES:
        return pattern
    octaves = level(energy(pattern.decibels).reshape(*pattern.decibels.shape[:2], -1, 3).mean(axis=3))
    return Pattern(octaves[..., bands.octave_index], pattern.axial)


def with_patterns(directivity: Directivity, more: list[Pattern]) -> Directivity:
    records, rows = np.zeros(len(more), PATTERN), [directivity.decibels]
    for record, (decibels, axial) in zip(records, more, strict=True):
        record["first"], record["axial"] = sum(map(len, rows)), axial
        record["up_steps"], record["round_steps"] = decibels.shape[0] - 1, decibels.shape[1] - 1
        rows.append(decibels.reshape(-1, decibels.shape[2]))
    patterns = np.concatenate([directivity.patterns, records], dtype=PATTERN)
    return directivity._replace(patterns=patterns, decibels=np.ascontiguousarray(np.concatenate(rows), np.float32))


def joined(parts: list[Directivity]) -> Directivity:
    """Return the directivities of several layers of one kind; their patterns are numbered through."""
    patterns = np.concatenate([one.patterns for one in parts], dtype=PATTERN)
    before = np.cumsum([0] + [len(one.decibels) for one in parts[:-1]])
    patterns["first"] += np.repeat(before, [len(one.patterns) for one in parts])
    decibels, rail_parts = (
        np.concatenate([one.decibels for one in parts]),
        np.concatenate([one.rail_parts for one in parts]),
    )
    return Directivity(patterns, decibels, rail_parts, parts[0].rule, np.concatenate([one.by_height for one in parts]))
