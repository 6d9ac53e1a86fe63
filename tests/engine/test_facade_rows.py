"""Facade points that take distant sound from their neighbours along a wall."""

import numpy as np
import pytest
from shapely import LineString, affinity, box

import noisemap
from noisemap.engine import tiles
from tests.engine.test_update import assert_promise
from tests.scenes import PERIODS, layer, points, project, road


def estate(seed, target_error):
    """Long blocks between a street and a motorway that is seen through their gaps."""
    rng = np.random.default_rng(seed)
    blocks = [
        affinity.rotate(box(x, y, x + rng.uniform(30, 55), y + 11), rng.uniform(-15, 15))
        for x in (0, 65, 130)
        for y in (15, 55)
    ]
    roads = road([LineString([(-100, 0), (300, 0)]), LineString([(-500, 200), (700, 260)])], q1_day=[300, 5000])
    houses = layer(blocks, height=rng.uniform(6, 10, 6), absorption=0.2)
    method = {"target_error": target_error, "error_sample": 0}
    return project(roads, points((0, -20)), method, buildings=houses, facades={"every_floor": True})


@pytest.mark.parametrize("seed", range(3))
def test_levels_and_spectra_keep_the_promise(seed):
    exact = noisemap.run(estate(seed, 0.05))
    for target_error in (0.5, 1):
        found = noisemap.run(estate(seed, target_error))
        assert_promise((found.facades[PERIODS] - exact.facades[PERIODS]).to_numpy(), target_error)
        bands = [f"L{band}" for band in (125, 250, 500, 1000, 2000)]
        assert_promise((found.facade_bands[bands] - exact.facade_bands[bands]).to_numpy(), 1.5 * target_error)


def test_a_row_that_is_cut_by_tiles_keeps_its_levels(monkeypatch):
    whole = noisemap.run(estate(0, 1))
    monkeypatch.setattr(tiles, "TILE_POINTS", 40)
    cut = noisemap.run(estate(0, 1))
    assert cut.record["tiles"]["all"] > 10
    assert whole.record["interpolated_points"] == cut.record["interpolated_points"] > 0.1 * len(whole.facades)
    np.testing.assert_allclose(cut.facades[PERIODS], whole.facades[PERIODS], atol=1e-6)
