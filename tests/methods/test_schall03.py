"""Schall 03 where no outside figure tests it, against the text's formulas worked for a straight track."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from tests.scenes import A, decibel_sum, layer, points, project, route

TRACK, RAIL = LineString([(0, -100), (0, 100)]), 0.6
WAVELENGTH = 340 / (62.5 * 2.0 ** np.arange(8)).round()
AIR = np.array([0.1, 0.4, 1.0, 1.9, 3.7, 9.7, 32.8, 117]) / 1000


def scene(source, receivers=None, method=None, **tables):
    method = {"name": "schall-03", "target_error": 0, "lateral_diffraction": False} | (method or {})
    return project(source, receivers, method, **{"ground": None} | tables)


def heard(*arguments, **tables):
    return noisemap.run(scene(*arguments, **tables)).receivers["Lday"][0]


def by_hand(source, x, hr, wall=None, drefl=0.0, water=0.0):
    """wall : its distance from the track, and its top"""
    table = noisemap.emission(scene(source)).query("period == 'day'")
    y, parts = np.arange(-100, 100, 0.25)[:, None] + 0.125, []
    for hs, power in zip(RAIL + np.array([0, 4, 5]), table.filter(regex=r"^lw_\d").to_numpy(float), strict=True):
        dp = np.hypot(x, y)
        d = np.hypot(dp, hr - hs)
        agr = np.maximum(4.8 - (hs + hr) * dp / d / d * (17 + 300 / d), 0) - 3 * water
        along, abar = y / d, 0
        if wall:
            ds, dr = np.hypot(wall[0], wall[1] - hs), np.hypot(x - wall[0], wall[1] - hr)
            z = np.hypot(ds + dr, y) - d
            if wall[1] > hs + (hr - hs) * wall[0] / x:
                kmet = np.exp(-np.sqrt(ds * dr * d / (2 * z)) / 2000)
                along = y / dp * np.cos(np.arctan2(wall[1] - hs, dp * wall[0] / x))
            else:
                z, kmet = -z, 1
            dz = np.minimum(10 * np.log10(np.maximum(3 + 40 / WAVELENGTH * z * kmet, 1)), 20)
            abar = np.maximum(dz - drefl - agr, 0) * (dz > 0)
        gains = (0.22 + 1.27 * (1 - along**2)) * (1 + (dp**2 + (hs - hr) ** 2) / (dp**2 + (hs + hr) ** 2))
        parts.append(power + A + 10 * np.log10(0.25 * gains / (4 * np.pi * d**2)) - AIR * d - agr - abar)
    return decibel_sum(parts)


def wall_at(x, height, **columns):
    return layer(LineString([(x, -500), (x, 500)]), height=height, **{"absorption": 1} | columns)


@pytest.mark.parametrize(
    ("x", "hr", "wall"),
    [(25, 4, None), (15, 25, None), (40, 3, (4.5, 3)), (100, 5, (6, 6.5)), (30, 8, (4, 2.5))],
    ids=["open", "high window", "wall", "high wall", "upper floor"],
)
def test_a_track_is_the_integral_of_the_texts_formulas(x, hr, wall):
    track, tables = route("schall-03", TRACK, height=RAIL), {"barriers": wall_at(*wall)} if wall else {}
    assert heard(track, points((x, 0), height=hr), **tables) == pytest.approx(by_hand(track, x, hr, wall), abs=0.05)


@pytest.mark.parametrize(("base", "drefl"), [(0, 3), (2, 1)])
def test_a_hard_wall_beside_the_track_loses_drefl(base, drefl):
    track, wall = route("schall-03", TRACK, height=RAIL), wall_at(4, 6.5, absorption=0, absorbing_base=base)
    assert heard(track, points((40, 0)), barriers=wall) == pytest.approx(
        by_hand(track, 40, 4, (4, 6.5), drefl), abs=0.05
    )


def test_a_low_wall_close_by_counts_with_70_per_cent():
    track = route("schall-03", TRACK, height=RAIL)
    found = heard(track, points((25, 0), height=2), barriers=wall_at(1.8, RAIL + 0.8))
    assert found == pytest.approx(by_hand(track, 25, 2, (1.8, RAIL + 0.56)), abs=0.05)


def test_water_gives_3_db_for_its_share_of_the_way():
    track, lake = route("schall-03", TRACK, height=RAIL), layer(box(20, -500, 70, 500), water="yes")
    assert heard(track, ground=lake) == pytest.approx(by_hand(track, 100, 4, water=0.5), abs=0.02)


def test_a_facade_behind_the_track_is_its_image_less_1_db():
    track, image = (route("schall-03", one) for one in (TRACK, LineString([(-20, -100), (-20, 100)])))
    hall = layer(box(-90, -500, -10, 500), height=60, absorption=0.206)
    assert heard(track, buildings=hall) == pytest.approx(decibel_sum([heard(track), heard(image) - 1]), abs=0.02)


def test_a_buffer_impact_in_a_yard_by_hand():
    impacts = {"kind": "rail", "path": layer(Point(0, 0), yard_source="point-14", n_day=160, n_night=0)}
    bands = decibel_sum([-25, -18, -12, -11, -6, -4, -8, -13])
    assert noisemap.emission(scene(impacts))["lwa"][0] == pytest.approx(91 + bands + 6 + 10, abs=0.01)  # KL = 6 dB


def test_a_timetable_of_own_trains_is_the_default_train():
    units = pd.DataFrame({"train": "mine", "fz": [7, 10], "variant": ["disc", "composite"], "count": [1, 24]})
    timetable = pd.DataFrame({"line": ["a"], "train": "mine", "n_day": 64, "n_night": 8})
    own = {"kind": "rail", "path": layer(TRACK, line="a", speed=100), "traffic": timetable, "trains": units}
    assert heard(own) == pytest.approx(heard(route("schall-03", TRACK, train="freight electric")), abs=0.001)


def test_a_station_counts_with_70_km_h():
    slow, fast = route("schall-03", TRACK, speed=40, station="yes"), route("schall-03", TRACK, speed=70)
    assert heard(slow) == pytest.approx(heard(fast), abs=0.001)


def test_a_tracks_own_train_is_added_to_its_timetable_with_a_warning():
    track = route("schall-03", TRACK, line="a")
    timetable = pd.DataFrame({"line": ["a"], "train": "S-Bahn", "n_day": 64, "n_night": 8})
    result = noisemap.run(scene(track | {"traffic": timetable}))
    assert result.receivers["Lday"][0] == pytest.approx(heard(track) + 3.01, abs=0.01)
    assert "is added to the trains" in "".join(result.record["warnings"])
