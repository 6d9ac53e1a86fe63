"""Reflections between a train and a wall: Annex II to Directive 2002/49/EC, 2.5.6."""

import numpy as np
import pytest
from shapely import LineString, box

import noisemap
from tests.scenes import OCTAVES, bands, day, layer, points, project, railway

BEHIND = points((25, 0))
LOW_SOURCE = {f"lw_a_day_{band}": 80 for band in OCTAVES}
SHORT_TRACK = {"kind": "rail", "path": layer(LineString([(0, -0.05), (0, 0.05)]), **LOW_SOURCE)}


def wall(absorption=0.0, x=4, height=3):
    return layer(LineString([(x, -500), (x, 500)]), height=height, absorption=absorption)


def gain(of=bands, track=SHORT_TRACK, receivers=BEHIND, method=None, **tables):
    return of(track, receivers, method, **tables) - of(
        track, receivers, (method or {}) | {"train_reflections": 0}, **tables
    )


@pytest.mark.parametrize(
    ("absorption", "expected"),
    [
        (0, [4.3, 5.3, 6.8, 8.7, 10.1, 11.4, 11.9, 12.2]),
        (0.5, [2.3, 2.9, 3.7, 4.7, 5.5, 6.1, 6.4, 6.6]),
        (0.81, [0] * 8),
    ],
)
def test_the_gain_is_that_of_a_separate_calculation(absorption, expected):
    # hs = 0.5, dB = 3.25, hB = 3, dR = 21, hR = 4, N = 3
    assert gain(barriers=wall(absorption)) == pytest.approx(expected, abs=0.06)


def test_a_building_is_such_a_wall_too():
    house = layer(box(4, -500, 4.3, 500), height=3, absorption=0)
    assert gain(buildings=house) == pytest.approx(gain(barriers=wall()), abs=0.01)


def test_a_wall_counts_up_to_five_times_its_height_away():
    assert gain(barriers=wall(x=10.7, height=2)).min() > 0.3
    assert gain(barriers=wall(x=10.8, height=2)) == pytest.approx([0] * 8)


def test_a_wall_that_is_square_to_the_track_or_behind_it_adds_nothing():
    square = layer(LineString([(2, 5), (50, 5)]), height=3, absorption=0)
    assert gain(receivers=points((25, 25)), barriers=square) == pytest.approx([0] * 8)
    for receiver, barrier, gains in (
        (points((25, 25)), square, False),
        (BEHIND, wall(x=-4), False),
        (BEHIND, wall(), True),
    ):
        assert ("Ltrain" in noisemap.explain(project(SHORT_TRACK, receiver, barriers=barrier), 1).terms) == gains


@pytest.mark.parametrize("method", [{"name": "bub"}, {"coefficients": "eu-2015"}], ids=str)
def test_the_editions_before_2021_have_none(method):
    track = railway(LineString([(0, -200), (0, 200)]))
    assert day(track, BEHIND, method, barriers=wall(0)) == pytest.approx(day(track, BEHIND, method, barriers=wall(1)))
    assert day(track, BEHIND, barriers=wall(0)) > day(track, BEHIND, barriers=wall(1)) + 3


def test_the_explanation_shows_it():
    terms = noisemap.explain(project(SHORT_TRACK, BEHIND, barriers=wall()), 1).terms.query("band == '1000'")
    total = terms["LW"] + terms["Ltrain"] - terms["Adiv"] - terms["Aatm"] - terms["Aboundary_H"]
    assert total.to_numpy() == pytest.approx(terms["LH"].to_numpy(), abs=1e-3)
    assert np.all(terms["Ltrain"] > 9)


def test_the_slope_of_a_cutting_is_no_wall():
    rows = ((-50, 0), (3, 0), (12, 6), (99, 6))
    cutting = layer([LineString([(x, -600, z), (x, 600, z)]) for x, z in rows])
    assert gain(terrain=cutting, barriers=wall(x=12, height=2)) == pytest.approx([0] * 8)


@pytest.mark.parametrize("front", [0, 1])
def test_a_wall_that_another_hides_does_not_reflect(front):
    both = layer([LineString([(x, -500), (x, 500)]) for x in (4, 4.2)], height=[3, 3.2], absorption=[front, 1 - front])
    assert gain(barriers=both) == pytest.approx(gain(barriers=wall(front)), abs=0.01)
