import shutil

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.emissions.coefficients import BUILT_IN
from noisemap.verification.emission import published_rail_cases, rail_cases, rail_levels
from tests.scenes import (
    AIR,
    OCTAVES,
    X0,
    Y0,
    A,
    bands,
    day,
    decibel_sum,
    industry,
    layer,
    levels,
    points,
    project,
    railway,
)

TRACK = LineString([(-300, 0), (300, 0)])
BANDS = [f"lw_{band}" for band in OCTAVES]
STILL = {"favourable": 0}


def ready(shape, a=None, b=None, **columns):
    powers = {f"lw_{source}_day_{band}": lw for source, lw in (("a", a), ("b", b)) if lw for band in OCTAVES}
    return {"kind": "rail", "path": layer(shape, g=0, **powers, **columns)}


def power(source, **method):
    """Return the day's levels of A and B by octave."""
    return noisemap.emission(project(source, method=method)).query("period == 'day'")[BANDS].to_numpy()


def test_all_outside_values_are_met():
    comparisons = list(rail_cases())
    assert len(comparisons) == 105
    assert max(abs(one.deviation) for one in comparisons) <= 0.01


@pytest.mark.parametrize("edition", [2015, 2021])
def test_eq_3_14_is_near_the_outside_values_where_the_two_band_grids_coincide(edition):
    # The BUB differs from the EU in joints and vertical directivity too.
    cases = [one for one in published_rail_cases() if one["edition"] == edition and one["psi"] == 0]
    cases = [one for one in cases if "joints" not in one["track"] and "A_by_eq_3_14" in one]
    found, outside = rail_levels(cases, "bub")[:, 0], np.array([one["A"] for one in cases])
    assert found == pytest.approx(np.array([one["A_by_eq_3_14"] for one in cases]), abs=0.01)
    near = [all(vehicle.get("speed") in (36, 72, 90, 144, 180) for vehicle in one["vehicles"]) for one in cases]
    assert sum(near) > 15
    assert found[near] == pytest.approx(outside[near], abs=0.2)
    assert decibel_sum(found[near] + A, 1) == pytest.approx(decibel_sum(outside[near] + A, 1), abs=0.05)


@pytest.mark.parametrize("method", ["cnossos-eu", "iso9613-2"])
def test_roughness_is_averaged_by_energy_unless_levels_are_asked_for(method):
    cases = [one for one in published_rail_cases() if one["edition"] == 2021 and one["psi"] == 0]
    cases = [one for one in cases if "joints" not in one["track"] and "A_by_eq_3_14" in one]
    by_energy, by_level = (np.array([one[key] for one in cases]) for key in ("A_by_eq_3_14", "A"))
    assert abs(by_energy - by_level).max() > 0.3
    assert rail_levels(cases, method)[:, 0] == pytest.approx(by_energy, abs=0.01)
    assert rail_levels(cases, method, roughness_interpolation="level")[:, 0] == pytest.approx(by_level, abs=0.01)


def test_the_bub_has_no_choice_of_that_rule():
    with pytest.warns(noisemap.InputWarning, match="roughness_interpolation has no effect: bub does not use it"):
        asked = power(railway(TRACK), name="bub", roughness_interpolation="level")
    assert asked == pytest.approx(power(railway(TRACK), name="bub"))


@pytest.mark.parametrize("method", ["bub", "cnossos-eu"])
def test_the_dipole_makes_an_endless_track_2_97_db_quieter(method):
    endless, settings = LineString([(-5000, 0), (5000, 0)]), {"name": method, "max_distance": 6000, "target_error": 0}
    track = bands(ready(endless, a=80), points((0, 3), height=0.5), settings, atmosphere=STILL)
    line = bands(industry(endless, lw=80, height=0.5), points((0, 3), height=0.5), settings, atmosphere=STILL)
    assert track[0] - line[0] == pytest.approx(-2.97, abs=0.01)  # at 63 Hz, where the air takes nothing


@pytest.mark.parametrize(("method", "edition"), [("bub", 2021), ("cnossos-eu", 2015), ("cnossos-eu", 2021)])
@pytest.mark.parametrize("receiver", [(40, 25, 12), (0, 6, 25), (10, 8, 1.5)], ids=str)
def test_both_sources_are_the_integrals_of_their_directional_points(method, edition, receiver):
    thirds = np.array([50, 63, 80, 100, 125, 160, 200, 250, 315, 400, 500, 630, 800, 1000, 1250, 1600, 2000, 2500, 3150, 4000, 5000, 6300, 8000, 10000])  # fmt: skip  # noqa: E501
    x, total = np.arange(-300, 300, 0.05)[:, None] + 0.025 - receiver[0], 0.0
    for lw, z in ((80, 2.5), (74, 6.0)):
        plan, rise = np.hypot(x, receiver[1]), receiver[2] - z
        psi, distance = np.arctan2(rise, plan), np.hypot(plan, rise)
        psi = abs(psi) if method == "bub" else psi.clip(min=0) if edition == 2021 else psi
        g = 40 / 3 * (2 / 3 * np.sin(2 * psi) - np.sin(psi)) * np.log10((thirds + 600) / 200) * (lw == 80)
        vertical = (10 ** ((abs(g) if edition == 2015 else g) / 10)).reshape(-1, 8, 3).mean(axis=2)
        spread = 10 ** ((lw - 8 - AIR * distance) / 10) / distance**2 * 0.05
        total += (spread * vertical * (0.01 + 0.99 * (receiver[1] / plan) ** 2)).sum(axis=0)
    settings = {"name": method, "coefficients": f"eu-{edition}", "target_error": 0}
    got = bands(ready(TRACK, 80, 74, height=2), points(receiver[:2], height=receiver[2]), settings, atmosphere=STILL)
    assert got == pytest.approx(10 * np.log10(total), abs=0.02)


@pytest.mark.parametrize("method", ["cnossos-eu", "iso9613-2"])
def test_sharing_the_walk_is_as_good_as_two_walks(method):
    scene = {"barriers": layer([LineString([(-30, 6), (40, 6)]), LineString([(-99, -9), (99, -9)])], height=[3, 7])}
    settings, heard = {"name": method, "target_error": 0}, points((5, 40), (60, 25))
    apart = [levels(ready(TRACK, *lw), heard, settings, **scene)[:, 0] for lw in ((80, None), (None, 70))]
    together = levels(ready(TRACK, 80, 70), heard, settings, **scene)[:, 0]
    assert together == pytest.approx(decibel_sum(apart, 0), abs=0.02)
    paths = noisemap.explain(project(ready(TRACK, 80, 70), heard, settings | {"target_error": 1}, **scene), 1).paths
    assert set(paths["part"]) == {"A", "B"}
    assert decibel_sum(paths["Lday"]) == pytest.approx(
        levels(ready(TRACK, 80, 70), heard, settings | {"target_error": 1}, **scene)[0, 0], abs=0.01
    )


@pytest.mark.parametrize("method", ["bub", "iso9613-2"])
def test_places_close_above_a_track_are_warned_of(method):
    heard, grid = points((0, 4), (0, 15), (0, 0), (0, 1), (0, 9), height=[4, 4, 4, 4, 20]), {"spacing": 2}
    grid["extent"] = [X0, Y0 - 20, X0 + 10, Y0 + 20]
    scene = {"buildings": layer(box(50, 3, 55, 8), height=9), "facades": {}, "grid": grid}
    site = project(railway(TRACK), heard, {"name": method}, **scene)
    said = [one for one in noisemap.run(site).record["warnings"] if "dipole" in one]
    assert [one for one in noisemap.check(site) if "dipole" in one] == said[:2]
    assert len(said) == 3
    assert "feature 3: is nearer to a track in plan than in height" in said[0]
    assert "also in 2 more" in said[0]
    assert said[1].startswith("[facades]: 1 point is")
    assert said[2].startswith("[grid]: 20 cells")  # 1 and 3 m to each side, 3.5 m above source A


def test_a_run_warns_of_the_quiet_strip_only_where_it_meets_it():
    above, aside = (noisemap.run(project(railway(TRACK), points((0, y)))) for y in (0, 4))
    assert above.receivers["Lday"][0] < aside.receivers["Lday"][0] - 10
    assert ["dipole" in " ".join(one.record["warnings"]) for one in (above, aside)] == [True, False]


def test_ballast_is_soft_under_the_source_and_a_direct_bridge_hard():
    def near(**columns):
        return day(railway(TRACK, **columns), points((0, 10)), ground={"default": 0.3})

    assert near() == near(g=1) < near(g=0) - 0.5
    assert near(track="direct_bridge") == near(track="direct_bridge", g=0)


def test_a_train_is_its_vehicles_at_the_lower_speed(tmp_path):
    (tmp_path / "trains.csv").write_text(
        "Train;Vehicle;Count\nIC;example_coach;7\nic;example_electric_loco;1\nIC;example_coach;1\n"
    )
    (tmp_path / "traffic.csv").write_text("Fahrplan\nline;train;n_day;n_evening;n_night;speed\n2650;ic;1,5;0;0;200\n")
    tables = {"kind": "rail", "path": layer(TRACK, line=2650, speed=140)}
    whole = tables | {name: tmp_path / f"{name}.csv" for name in ("trains", "traffic")}
    single = pd.DataFrame(
        {"line": 2650, "train": ["example_coach", "example_electric_loco"], "n_day": [12, 1.5], "speed": 140}
    )
    assert power(whole) == pytest.approx(power(tables | {"traffic": single}), abs=1e-6)


def test_a_standing_train_is_spread_over_its_line_and_counts_only_beyond_half_an_hour():
    def standing(shapes, hours, **method):
        traffic = pd.DataFrame({"line": ["a"], "train": "example_diesel_loco", "idle_day": hours})
        return power({"kind": "rail", "path": layer(shapes, line="a"), "traffic": traffic}, **method)

    halves = [LineString([(-300, 0), (0, 0)]), LineString([(0, 0), (300, 0)])]
    assert standing(halves, 0.6)[:2] == pytest.approx(standing(TRACK, 0.6))
    for method in ({"name": "bub"}, {"name": "iso9613-2"}, {}, {"coefficients": "eu-2015"}):
        with pytest.warns(noisemap.InputWarning, match="does not count"):
            assert np.isnan(standing(TRACK, 0.5, **method)).all()


@pytest.fixture
def own_tables(tmp_path):
    """The tables of 2021, with slab track 10 dB above ballast and a tram track that adds 3 dB."""
    folder = shutil.copytree(BUILT_IN / "rail", tmp_path / "rail")
    for file in folder.glob("*.csv"):
        table = pd.read_csv(file, dtype=str).query("edition != '2015'").drop(columns="edition")
        if file.stem == "track_transfer":
            medium = table.set_index("track").astype(float).loc["monoblock_medium"]
            table.loc[99] = ["slab", *(medium + 10).astype(str)]
            pd.DataFrame([{"tram_track": "T2", **dict.fromkeys(medium.index, 3)}]).to_csv(
                folder / "tram_track.csv", index=False
            )
        table.to_csv(file, sep=";", index=False)
    return tmp_path


def test_own_tables_give_tram_tracks_and_level_crossings(own_tables):
    own = {"name": "bub", "coefficients": own_tables}
    assert power(railway(TRACK), **own) == pytest.approx(power(railway(TRACK), name="bub"), abs=1e-6)
    tram = {"train": "example_tram", "speed": 40}
    grass = power(railway(TRACK, tram_track="T2", track="slab", **tram), **own)
    assert grass - power(railway(TRACK, **tram), **own) == pytest.approx(np.array([[3] * 8, [0] * 8]), abs=1e-6)
    parts = [LineString([(a, 0), (b, 0)]) for a, b in ((-300, -8), (-8, 8), (8, 300))]
    drawn = railway(parts, track=["monoblock_medium", "slab", "monoblock_medium"])
    heard, settings = points((3, 10)), own | {"target_error": 0}
    assert day(railway(TRACK, crossing=8), heard, settings) == pytest.approx(day(drawn, heard, settings), abs=0.01)
    assert day(drawn, heard, settings) > day(railway(TRACK), heard, settings) + 3


def test_the_emission_table_has_a_row_for_each_source():
    table = noisemap.emission(project([railway(TRACK), industry(Point(0, 9))]))
    assert table["source"].tolist() == ["A", "B"] * 3 + [""] * 3


def timetable(**row):
    rows = pd.DataFrame([{"line": 1, "train": "example_coach", "n_day": 10, "speed": 100} | row])
    return {"kind": "rail", "path": layer(TRACK), "traffic": rows}


VEHICLE = {"vehicle": "v", "axles": 4, "brake": "disc", "wheel": "920mm", "contact": "50kN_920mm"}


@pytest.mark.parametrize(
    ("source", "words"),
    [
        (timetable(train="ICE"), 'row 1, field "train": "ICE" is no known train or vehicle.*example_freight'),
        (timetable(line="north"), '"north" is no line of .*Use one of: 1'),
        (timetable(speed=None), "has no speed.*km/h from 1 to 500"),
        (timetable(n_day=None), "no passages and no hours"),
        (
            timetable(train="v") | {"vehicles": pd.DataFrame([VEHICLE | {"brake": "drum"}])},
            "cast_iron, composite, disc",
        ),
        (timetable(train="v") | {"vehicles": pd.DataFrame([VEHICLE | {"wheel": None}])}, "not given.*920mm, 840mm"),
        (timetable() | {"trains": pd.DataFrame([{"train": "t", "vehicle": "x", "count": 1}])}, "unknown.*example_tram"),
        (timetable() | {"path": layer([TRACK, TRACK.offset_curve(4)])}, "feature 2.*no traffic and no sound power"),
        (railway(TRACK, track="gravel"), '"gravel" is unknown.*monoblock_soft'),
        (railway(TRACK, bridge="steel"), "plus10, plus15"),
        (railway(TRACK, tram_track="T1"), "no such rows"),
        (railway(TRACK, crossing=7), "needs slab track"),
        (railway(TRACK, speed=0), "out of range"),
    ],
)
def test_nothing_is_a_silent_zero(source, words):
    with pytest.raises(noisemap.InputError, match=f"(?s){words}"):
        noisemap.run(project(source))


def test_each_kind_gets_its_own_results(tmp_path):
    result = noisemap.run(project([railway(TRACK), industry(Point(0, 9))], points((0, 50))), tmp_path)
    apart = [pd.read_csv(tmp_path / kind / "receivers.csv")["Lden"][0] for kind in ("rail", "industry")]
    assert decibel_sum(apart) == pytest.approx(result.receivers["Lden"][0], abs=0.01)
