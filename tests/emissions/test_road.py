import shutil

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.emissions.coefficients import BUILT_IN
from noisemap.verification.emission import road_cases
from tests.scenes import OCTAVES, day, industry, layer, points, project, road

LINE = LineString([(0, 0), (200, 0)])
BANDS = [f"lw_{band}" for band in OCTAVES]


def power(source, **tables):
    """Return the levels by row (feature and period) and octave."""
    return noisemap.emission(project(source, **tables))[BANDS].to_numpy()


def ramp(*profile):
    return layer([LineString([(x, -300, z), (x, 300, z)]) for x, z in profile])


def test_road_emission_meets_the_outside_values():
    comparisons = list(road_cases())
    assert len(comparisons) == 244
    assert max(abs(one.deviation) for one in comparisons) <= 0.01


def test_temperature_comes_from_the_atmosphere():
    assert power(road(LINE), atmosphere={"temperature": 25}) == pytest.approx(power(road(LINE, temperature=25)))


def test_slope_comes_from_the_terrain_and_changes_along_the_road():
    lorries = {"q3_day": 200, "direction": "forward"}
    up, level = (power(road(LINE, slope=slope, **lorries))[0] for slope in (8, 0))
    assert (up - level > 0.3).all()
    assert power(road(LINE, **lorries), terrain=ramp((-100, 0), (400, 40)))[0] == pytest.approx(up, abs=1e-3)
    half = power(road(LINE, **lorries), terrain=ramp((-100, 0), (100, 0), (400, 24)))[0]
    assert half == pytest.approx(10 * np.log10((10 ** (up / 10) + 10 ** (level / 10)) / 2), abs=1e-3)


def test_a_junction_with_no_distance_is_at_the_end_of_the_line():
    steps = [LineString([(x, 0), (x + 1, 0)]) for x in range(200)]
    stepped = road(steps, junction="lights", junction_distance=199.5 - np.arange(200))
    near = points((190, 15))
    with pytest.warns(noisemap.InputWarning, match="at the line's end"):
        assert day(road(LINE, junction="lights"), near) == pytest.approx(day(stepped, near), abs=0.03)


def test_a_daily_total_is_split_as_stated():
    daily = road(LINE, q1_day=None, q1_evening=None, q1_night=None, aadt=24_000, heavy=10)
    hourly = road(LINE, q1_day=1260, q1_evening=1080, q1_night=270, q3_day=140, q3_evening=120, q3_night=30)
    with pytest.warns(noisemap.InputWarning, match="assumed split"):
        assert power(daily) == pytest.approx(power(hourly))
    even = road(LINE, **{f"q{c}_{p}": q for c, q in ((1, 900), (3, 100)) for p in ("day", "evening", "night")})
    assert power(daily | {"split": {"day": 1 / 2, "evening": 1 / 6, "night": 1 / 3}}) == pytest.approx(power(even))


def test_a_tunnel_is_silent():
    assert np.isnan(power(road([LINE, LINE], tunnel=["yes", "no"]))[:, 0]).tolist() == [True] * 3 + [False] * 3
    assert np.isnan(day(road(LINE, tunnel=True)))


def test_a_bridge_spans_the_valley_also_when_drawn_in_parts():
    valley, below = ramp((-100, 20), (0, 20), (60, 0), (140, 0), (200, 20), (300, 20)), points((100, 30))
    deck = day(road(LineString([(0, 0, 20), (200, 0, 20)]), z="absolute"), below, terrain=valley)
    parts = [LineString([(0, 0), (90, 0)]), LineString([(200, 0), (90, 0)])]
    assert day(road(parts, bridge="yes"), below, terrain=valley) == pytest.approx(deck, abs=0.03)
    assert abs(day(road(parts), below, terrain=valley) - deck) > 0.5


def test_a_bridge_takes_its_height_or_says_that_it_has_none():
    raised = road(LineString([(0, 0, 8), (200, 0, 8)]), z="relative")
    assert day(road(LINE, bridge=1, height=8), points((100, 9))) == pytest.approx(day(raised, points((100, 9))))
    assert any("does not fall away" in note for note in noisemap.check(project(road(LINE, bridge=1))))


def test_noisemodelling_columns_are_understood():
    ours = road(
        LINE,
        q1_day=900,
        q3_day=100,
        q1_evening=0,
        q1_night=0,
        v1_day=80,
        v3_day=60,
        speed=None,
        surface="NL05",
        slope=5,
        direction="backward",
        junction="roundabout",
        junction_distance=30,
    )
    common = {"LV_SPD_D": 80, "PVMT": "NL05", "SLOPE": 5, "WAY": 2, "JUNC_TYPE": 2, "JUNC_DIST": 30}
    for counts in ({"LV_D": 900, "HGV_D": 100, "HGV_SPD_D": 60}, {"TV_D": 1000, "HV_D": 100, "HV_SPD_D": 60}):
        assert power({"kind": "road", "path": layer(LINE, **counts, **common)})[0] == pytest.approx(power(ours)[0])
    ready = power({"kind": "road", "path": layer(LINE, HZD63=81, HZN8000=55, HZE63=-99)})
    assert (ready[0, 0], ready[2, 7], np.isfinite(ready).sum()) == pytest.approx((81, 55, 2))


@pytest.fixture
def own_tables(tmp_path):
    folder = shutil.copytree(BUILT_IN / "road", tmp_path / "tables")
    for name in ("vehicles.csv", "surfaces.csv"):
        table = pd.read_csv(folder / name).query("edition == 2021")
        if name == "vehicles.csv":
            table.loc[table["coefficient"].isin(["AR", "AP"]), "63":] += 2
        table.to_csv(folder / name, index=False)
    return folder


def test_own_tables_replace_the_built_in_ones(own_tables):
    assert power(road(LINE), method={"coefficients": own_tables}) == pytest.approx(power(road(LINE)) + 2)


def test_a_missing_row_in_own_tables_is_named(own_tables):
    pd.read_csv(own_tables / "vehicles.csv").iloc[:-1].to_csv(own_tables / "vehicles.csv", index=False)
    with pytest.raises(noisemap.InputError, match=r"vehicles.csv: 0 rows for class 4b, coefficient BP"):
        power(road(LINE), method={"coefficients": own_tables})


def test_bub_says_that_it_runs_on_the_eu_tables_and_has_no_studs(own_tables):
    studded = road(LINE, studded_share=1, studded_months=12)
    record = noisemap.run(project(studded, method={"name": "bub"})).record
    assert "not the German BUB-D" in record["coefficients"]
    assert any("BUB-D" in note for note in record["warnings"])
    assert any("no studded tyres" in note for note in record["warnings"])
    assert power(studded, method={"name": "bub"}) == pytest.approx(power(road(LINE)))
    assert not noisemap.check(project(road(LINE), method={"name": "bub", "coefficients": own_tables}))


def test_industry_runs_for_its_hours_with_its_directivity():
    got = power(industry([Point(0, 0), LINE, box(0, 0, 9, 9)], lw=90, hours_day=3, hours_night=0, dc=3))
    assert got[:, 4] == pytest.approx([93 - 6.0206, 93, np.nan] * 3, abs=1e-3, nan_ok=True)


def test_third_octaves_add_up_to_octaves():
    source = {"kind": "industry", "path": layer(Point(0, 0), height=1, lw_50=80, lw_63=80, lw_80=80, lw_1250=70)}
    assert power(source)[0, [0, 4]] == pytest.approx([84.77, 70], abs=0.005)


def test_an_a_weighted_power_is_spread_as_pink_noise():
    # The eight A-weighting factors add up to 6.99 dB.
    with pytest.warns(noisemap.InputWarning, match="pink"):
        got = power({"kind": "industry", "path": layer(Point(0, 0), height=1, lwa=100)})
    assert got == pytest.approx(93.01, abs=0.01)
