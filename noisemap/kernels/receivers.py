"""The loop over receivers, the same for every method."""

from typing import NamedTuple

import numpy as np

from noisemap.geometry.jit import FULL, Record, compiled, entry, merged, summing, widen
from noisemap.kernels.cells import divide_cells, estimate_errors, lay_cells, rank_pieces
from noisemap.kernels.journal import Journal
from noisemap.kernels.methods import MOST_RAYS, Batch, Setup, attenuate, describe
from noisemap.kernels.paths import trace
from noisemap.kernels.pieces import find_pieces
from noisemap.kernels.workspace import Workspace
from noisemap.kernels.world import Emitters, Search, Site

_MOST_ROUNDS = 40


class Sums(NamedTuple):
    """Energy by receiver and period. The last axis of the second and third is empty if they are not wanted."""

    weighted: np.ndarray  # A-weighted, in the long term
    by_band: np.ndarray
    by_feature: np.ndarray  # A-weighted, in the long term


@merged
def describe_cells(
    setup: Setup, site: Site, emitters: Emitters, work: Workspace, receiver: Record,
    cells: np.ndarray, rays: np.ndarray, journal: Journal,
) -> tuple[int, int]:  # fmt: skip
    """Trace the listed cells while their rays fit into `rays`; return how many were done, and the count of rays."""
    done = count = widen(0)
    while done < len(cells) and count + MOST_RAYS <= len(rays):
        cell = work.sampler.cells[cells[done]]
        piece = work.finder.pieces[cell.piece]
        source = emitters.sources[piece.source]
        path = trace(site, work.tracer, work.finder.beams, receiver, source, piece, cell.at, cells[done])
        if path.turns > 0:
            count = describe(setup, site, work.tracer, work.finder.beams, receiver, path, rays, count, journal)
        done += 1
    return done, count


@summing
def _collect(
    emitters: Emitters, work: Workspace, cells: np.ndarray, rays: np.ndarray, transfer: np.ndarray, by_band: bool
) -> None:
    """Add up the rays of each listed cell."""
    spectra, bands = work.sampler.spectra, transfer.shape[1]
    row = 0
    for c in cells:
        cell, first = work.sampler.cells[c], row
        while row < len(rays) and rays[row].cell == c:
            row += 1
        power = emitters.power[emitters.sources[work.finder.pieces[cell.piece].source].power]
        for period in range(3):
            unit = 0.0
            for b in range(bands if by_band else 0):
                spectra[c, period, b] = 0.0
            for k in range(first, row):
                share, arriving = rays[k].share[period], 0.0
                for b in range(bands):
                    arriving += transfer[k, b] * power[period, b] * emitters.weighting[b]
                unit += share * rays[k].lasting[period] * arriving
                for b in range(bands if by_band else 0):
                    spectra[c, period, b] += share * transfer[k, b] * power[period, b]
            cell.unit[period] = unit
            cell.ratio[period] = unit * cell.amount / cell.expected[period] if cell.expected[period] > 0.0 else -1.0


@compiled
def _add_up(emitters: Emitters, work: Workspace, count: int, sums: Sums, r: int) -> None:
    for c in range(count):
        cell = work.sampler.cells[c]
        for period in range(3):
            sums.weighted[r, period] += cell.amount * cell.unit[period]
            for b in range(sums.by_band.shape[2]):
                sums.by_band[r, period, b] += cell.amount * work.sampler.spectra[c, period, b]
            if sums.by_feature.shape[2] > 0:
                feature = emitters.sources[work.finder.pieces[cell.piece].source].feature
                sums.by_feature[r, period, feature] += cell.amount * cell.unit[period]


@entry
def solve(
    setup: Setup, site: Site, emitters: Emitters, search: Search, work: Workspace, batch: Batch, journal: Journal,
    receivers: np.ndarray, sums: Sums,
) -> tuple[int, int, int]:  # fmt: skip
    """Add to the `sums` of each receiver, until the workspace proves too small.

    Return how many receivers were done, how many paths were traced, and the count of the last receiver's cells,
    which stay in the workspace.
    """
    pieces, sampler = work.finder.pieces, work.sampler
    by_band = sums.by_band.shape[2] > 0
    paths = cells = widen(0)
    for r in range(len(receivers)):
        receiver, traced = receivers[r], 0
        found = find_pieces(site, emitters, search, work.finder, receiver)
        if found == FULL:
            return r, paths, 0
        rank_pieces(emitters, pieces, found)
        if search.guessing:
            for period in range(3):
                sums.weighted[r, period] = pieces[found].expected[period]
            continue
        cells = pending = lay_cells(search, emitters.sources, pieces, found, sampler)
        for round_ in range(_MOST_ROUNDS + 1):
            if cells == FULL:
                return r, paths, 0
            traced += pending
            waiting = sampler.pending[:pending]
            while len(waiting) > 0:
                done, count = describe_cells(setup, site, emitters, work, receiver, waiting, batch.rays, journal)
                attenuate(setup, batch.rays[:count], batch.columns[0], batch.transfer)
                _collect(emitters, work, waiting[:done], batch.rays[:count], batch.transfer, by_band)
                waiting = waiting[done:]
                for k in range(count):
                    traced += batch.rays[k].detours
            total, largest = estimate_errors(sampler.cells[:cells], search.budget)
            if total <= search.budget**2 or round_ == _MOST_ROUNDS:
                break
            # The worst cells first, but never so few that the rounds cost more than the paths.
            threshold = min(0.3 * largest, 6.0 * total / cells)
            cells, pending = divide_cells(pieces, sampler, cells, threshold)
        paths += traced
        _add_up(emitters, work, cells, sums, r)
    return len(receivers), paths, cells


@entry
def retrace(
    setup: Setup, site: Site, emitters: Emitters, work: Workspace, receivers: np.ndarray,
    cells: np.ndarray, rays: np.ndarray, journal: Journal,
) -> int:  # fmt: skip
    """Trace cells of the receiver that was solved last once more, to keep their rays; return the count of those."""
    return describe_cells(setup, site, emitters, work, receivers[0], cells, rays, journal)[1]


@entry
def transfer_of(setup: Setup, rays: np.ndarray, batch: Batch, transfer: np.ndarray) -> None:
    """Fill in the share of the source's power that arrives, by ray and band."""
    for start in range(0, len(rays), len(batch.rays)):
        attenuate(setup, rays[start : start + len(batch.rays)], batch.columns[0], transfer[start:])
