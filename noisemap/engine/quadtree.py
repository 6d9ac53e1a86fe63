"""The sound power of one kind of source, summed in squares of all sizes, for the guess of distant sound."""

import numpy as np

from noisemap.geometry.sources import AREA_SOURCE, POINT_SOURCE
from noisemap.geometry.triangulation import repeated, z_codes
from noisemap.kernels.distant_guess import SQUARE
from noisemap.kernels.world import Emitters

_LEAF = 4.0  # m
_LEVELS = 10
_OFF_LATTICE = 0.1237  # of a leaf; drawn scenes have their sources on round coordinates


def build_quadtree(emitters: Emitters, corner: complex, casts_stripes: bool) -> np.ndarray:
    """Return SQUARE records. They lie on a lattice from `corner`, and so do not depend on the tile."""
    places, power = spots_of(emitters)
    offset = (places - corner) / _LEAF
    codes = z_codes(np.floor(np.column_stack([offset.real, offset.imag]) + _OFF_LATTICE).astype(np.int64) + 2**29)
    order = np.argsort(codes, kind="stable")
    codes, places, power = codes[order], places[order], power[order]
    weight = power.sum(axis=1) + 1e-30
    moment, compact, levels = places * weight, power, []
    for level in range(_LEVELS if len(codes) else 0):
        codes, first = np.unique(codes >> 2 * level << 2 * level, return_index=True)
        weight, moment, power = (np.add.reduceat(one, first) for one in (weight, moment, power))
        compact = np.maximum.reduceat(compact, first) if level else power * casts_stripes
        squares = np.zeros(len(codes), SQUARE)
        squares["x"], squares["y"], squares["side"] = moment.real / weight, moment.imag / weight, _LEAF * 2**level
        squares["power"], squares["compact"] = power, compact
        levels.append((squares, codes, codes + 4**level))
    if not levels:
        return np.zeros(0, SQUARE)
    squares = np.concatenate([one[0] for one in levels[::-1]], dtype=SQUARE)
    start, end = (np.concatenate([one[k] for one in levels[::-1]]) for k in (1, 2))
    order = np.argsort(start, kind="stable")
    squares["after"] = np.searchsorted(start[order], end)
    return np.asarray(squares[order])


def spots_of(emitters: Emitters) -> tuple[np.ndarray, np.ndarray]:
    """Return places, as complex numbers, and their A-weighted power by period."""
    sources, sides = emitters.sources, emitters.sides
    start, step = sources["x"] + 1j * sources["y"], sources["dx"] + 1j * sources["dy"]
    amount = np.select([sources["form"] == POINT_SOURCE, sources["form"] == AREA_SOURCE], [1.0, 0.0], abs(step))
    # An area is a fan of triangles from its point, and each of those a line through its centre.
    counts = (sources["last_side"] - sources["first_side"]) * (sources["form"] == AREA_SOURCE)
    area, within = repeated(counts)
    own = sides[sources["first_side"][area] + within]
    one, other = (own[f"x{k}"] + 1j * own[f"y{k}"] - start[area] for k in (0, 1))
    start, step = np.r_[start, start[area] + one * 2 / 3], np.r_[step, (other - one) * 2 / 3]
    amount, source = np.r_[amount, abs((one.conj() * other).imag) / 2], np.r_[np.arange(len(sources)), area]
    counts = np.maximum(np.ceil(abs(step) / _LEAF - 1e-6), 1).astype(int) * (amount > 0)
    line, within = repeated(counts)
    places = start[line] + step[line] * (within + 0.5) / counts[line]
    return places, emitters.loudness[source[line]] * (amount[line] / counts[line])[:, None]
