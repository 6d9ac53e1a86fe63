"""RLS-90 beyond its published cases, against hand arithmetic."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point

import noisemap
from tests.scenes import X0, Y0, decibel_sum, industry, layer, points

LONG, SHORT = LineString([(0, -5000), (0, 5000)]), LineString([(0, -0.5), (0, 0.5)])


def project(shapes=LONG, columns=None, receivers=None, method=None, **tables):
    source = {"kind": "road", "path": layer(shapes, **columns or {"lme_day": 70, "lme_night": 60})}
    return noisemap.Project(
        method={"name": "rls-90", "max_distance": 6000} | (method or {}),
        **{"sources": [source], "receivers": points((25, 0)) if receivers is None else receivers} | tables,
    )


def day(*arguments, **tables):
    return noisemap.run(project(*arguments, **tables)).receivers["Lday"].to_numpy()


def lme(**columns):
    return noisemap.emission(project(SHORT, columns))["lme"].tolist()


def test_25_metres_from_a_long_lane_the_level_is_the_emission_level():
    assert day()[0] == pytest.approx(70.26, abs=0.1)  # the BASt report's own check


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        # Lm25 = 37.3 + 10 lg(1000 · 1.82) = 69.90; Lcar = 37.24, Llorry = 46.89; Dv = -0.06
        ({"speed": 100}, 69.84),
        # Lcar = 30.71, Llorry = 44.34; Dv = -6.59 + 10 lg(320.5 / 182.3) = -4.14
        ({"speed": 50}, 65.76),
        ({"speed": 50, "surface": "paving"}, 71.76),
        ({"speed": 50, "dstro": -2, "slope": -10}, 66.76),
    ],
)
def test_emission_from_traffic(columns, expected):
    assert lme(m_day=1000, p_day=10, m_night=100, p_night=10, **columns) == pytest.approx(
        [expected, expected - 10], abs=0.01
    )


def test_a_daily_total_and_hourly_counts_become_m_and_p():
    assert lme(aadt=10_000, road_class="motorway", speed=130) == pytest.approx(
        lme(m_day=600, p_day=25, m_night=140, p_night=45, speed=130)
    )
    counts = {"q1_day": 1000, "q1_evening": 600, "q3_day": 100, "q3_evening": 100, "q1_night": 50, "q3_night": 0}
    assert lme(speed=50, **counts) == pytest.approx(lme(m_day=1000, p_day=10, m_night=50, p_night=0, speed=50))


def test_a_road_with_a_width_is_its_two_outer_lanes():
    lanes = [LineString([(x, -5000), (x, 5000)]) for x in (-8, 8)]
    assert day(LONG, {"lme_day": 70, "width": 19.5}) == pytest.approx(day(lanes, {"lme_day": 66.99}), abs=0.01)


def test_a_wall_reflects_with_its_loss_if_it_is_high_enough():
    def by_hand(s):
        return 70 + 11.2 - 20 * np.log10(s) - s / 200 + min(2.25 / s * (34 + 600 / s) - 4.8, 0)

    def with_wall(height):  # 100 m from the source, it must be 3 m high
        return day(SHORT, barriers=layer(LineString([(-100, -50), (-100, 50)]), height=height, absorption=0.21))[0]

    direct, image = by_hand(np.hypot(25, 3.5)), by_hand(np.hypot(225, 3.5)) + 10 * np.log10(0.79)
    assert with_wall(3.01) == pytest.approx(decibel_sum([direct, image]), abs=0.002)
    assert with_wall(2.99) == pytest.approx(direct, abs=0.002)


def test_a_street_canyon_adds_its_surcharge():
    canyon = {"lme_day": 70, "canyon_height": 10, "canyon_width": 20}
    assert day(SHORT, canyon) - day(SHORT) == pytest.approx([2.0])
    assert day(SHORT, canyon | {"canyon_width": 5, "canyon": "absorbing"}) - day(SHORT) == pytest.approx([1.6])


def test_the_surcharge_at_traffic_lights_belongs_to_the_receiver():
    receivers = points(*[(x, 0) for x in (40, 41, 70, 100, 101)])
    lights = points((0, 0), (0, 5), on_night=["no", "no"])
    near, far = (noisemap.run(project(receivers=receivers, junctions=one)).receivers for one in (lights, None))
    assert (near["Lday"] - far["Lday"]).tolist() == pytest.approx([3, 2, 2, 1, 0], abs=1e-3)
    assert near["Lnight"].tolist() == pytest.approx(far["Lnight"].tolist(), abs=1e-3)


def test_a_type_of_junction_that_means_something_else_counts_as_lights():
    plain, typed = (noisemap.run(project(junctions=points((0, 0), **one))) for one in ({}, {"type": "crossing"}))
    assert typed.receivers["Lday"].tolist() == plain.receivers["Lday"].tolist()
    assert any("counts as lights" in one for one in typed.record["warnings"])


def test_there_is_only_day_and_night(tmp_path):
    scene = project(grid={"extent": [X0, Y0, X0 + 50, Y0 + 50]})
    noisemap.run(scene, tmp_path)
    assert list(pd.read_csv(tmp_path / "receivers.csv"))[5:] == ["Lday", "Lnight"]
    assert {file.name for file in tmp_path.glob("*.tif")} == {
        f"L{p}{end}.tif" for p in ("day", "night") for end in ("", "_isophones")
    }
    assert not (tmp_path / "receivers_bands.csv").exists()
    rows = noisemap.explain(scene, 1, tmp_path).terms
    assert (rows["Lme"] + rows["Ds"] + rows["DBM"] - rows["Dz"]).tolist() == pytest.approx(rows["L"].tolist())


def test_everything_that_the_method_does_not_use_is_named():
    street = {"kind": "road", "path": layer(LONG, lme_day=70, lme_night=60, junction="lights")}
    scene = project(sources=[street, industry(Point(0, 0))], method={"reflection_order": 2, "bands": "octave"},
                    ground={"default": 1}, atmosphere={"humidity": 50}, foliage="woods.shp")  # fmt: skip
    notes = "\n".join(noisemap.check(scene))
    for named in ("number 2", "reflection_order", "bands", "[ground]", "humidity", "[foliage]", "not use junction"):
        assert named in notes
