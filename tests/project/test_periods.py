"""The clock hours of the periods, and the indicators made of them, against hand arithmetic."""

import tomllib

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.verbs.listen import listen
from tests.cli.test_commands import command
from tests.scenes import decibel_sum, industry, layer, project, railway, road

ITALY = {"day": "06:00-20:00", "evening": "20:00-22:00", "night": "22:00-06:00"}
NO_EVENING = {"day": "7-22", "night": "22-7"}
STREET = LineString([(0, -200), (0, 200)])
NO_COUNTS = dict.fromkeys(("q1_day", "q1_evening", "q1_night"))


def at(*arguments, **tables):
    return noisemap.run(project(*arguments, **tables)).receivers.filter(regex="^L").iloc[0]


def mean(*parts):
    """Of (hours, level) pairs."""
    hours, levels = np.array(parts).T
    return decibel_sum(levels + 10 * np.log10(hours / hours.sum()))


def test_the_defaults_are_as_they_were_and_the_table_brings_two_more_indicators():
    usual, stated = at(road(STREET)), at(road(STREET), periods={"day": "07:00-19:00", "night": "23:00-07:00"})
    assert list(usual.index) == ["Lday", "Levening", "Lnight", "Lden"]
    assert list(stated.index) == [*usual.index, "Ldn", "Lde"]
    assert stated[usual.index].tolist() == pytest.approx(usual.tolist())


def test_each_indicator_weighs_the_periods_by_their_hours():
    day, evening, night, *combined = at(road(STREET), periods=ITALY)
    assert combined == pytest.approx(
        [
            mean((14, day), (2, evening + 5), (8, night + 10)),
            mean((14, day), (2, evening), (8, night + 10)),
            mean((14, day), (2, evening)),
        ]
    )


@pytest.mark.parametrize(
    "source",
    [
        industry(Point(0, 0), hours_day=6, hours_evening=1, hours_night=2),
        industry(STREET, speed=10, n_day=50, n_evening=9, n_night=3),
        {
            "kind": "industry",
            "path": layer(Point(0, 0), height=1, lea=130, shots_day=90, shots_evening=9, shots_night=1),
        },
        railway(STREET),
        road(STREET, aadt=9000, heavy=5, **NO_COUNTS) | {"split": {"day": 0.8, "evening": 0.1, "night": 0.1}},
    ],
    ids=["hours", "route", "shots", "trains", "daily total"],
)
def test_what_is_counted_for_a_whole_period_is_spread_over_its_hours(source):
    change = at(source, periods=ITALY)[:3] - at(source)[:3]
    assert change.tolist() == pytest.approx(10 * np.log10([12 / 14, 4 / 2, 1]), abs=0.01)


def test_the_assumed_split_keeps_the_total_and_makes_no_short_evening_loud():
    street = road(STREET, aadt=9000, heavy=5, **NO_COUNTS)
    usual, other = (noisemap.emission(project(street, periods=one))["lwa"] for one in (None, ITALY))
    assert mean(*zip((14, 2, 8), other, strict=True)) == pytest.approx(mean(*zip((12, 4, 8), usual, strict=True)))
    assert np.diff(other) == pytest.approx(np.diff(usual))


def test_a_day_and_a_night_alone_are_mapped_counted_and_reported_as_ldn(tmp_path):
    tables = {"grid": {"spacing": 50}, "facades": {}, "buildings": layer(box(30, 30, 40, 40), height=8, people=3)}
    result = noisemap.run(project(road(STREET, q1_evening=None), periods=NO_EVENING, **tables), tmp_path)
    day, night, both = result.receivers.filter(regex="^L").iloc[0]
    assert both == pytest.approx(mean((15, day), (9, night + 10)))
    assert {file.stem for file in tmp_path.glob("*.tif")} == {
        "Lday",
        "Lnight",
        "Ldn",
        "Ldn_isophones",
        "Lnight_isophones",
    }
    assert (set(result.exposure["indicator"]), set(result.health["indicator"])) == ({"Ldn", "Lnight"}, {"Lnight"})
    assert result.bands["period"].tolist() == ["day", "night"]
    assert not [one for one in result.record["warnings"] if "evening" in one]
    assert command("report", tmp_path, "--limit", "Ldn=55").exit_code == 0
    assert "day 07:00-22:00, night 22:00-07:00" in (tmp_path / "report.html").read_text(encoding="utf-8")
    noisemap.run(project(road(STREET)), tmp_path / "usual")
    with pytest.warns(noisemap.InputWarning, match="differ in their periods"):
        noisemap.diff(tmp_path, tmp_path / "usual")


def test_what_is_given_for_an_evening_that_has_no_hours_is_not_lost_in_silence():
    assert any("does not use q1_evening" in one for one in noisemap.check(project(road(STREET), periods=NO_EVENING)))
    with pytest.raises(noisemap.InputError, match="leaves no evening"):
        noisemap.check(project(railway(STREET), periods=NO_EVENING))
    daily = road(STREET, aadt=9000, heavy=5, **NO_COUNTS) | {"split": {"day": 0.8, "evening": 0.1, "night": 0.1}}
    with pytest.raises(noisemap.InputError, match="leaves no evening"):
        noisemap.check(project(daily, periods=NO_EVENING))


def test_other_hours_than_a_rule_prescribes_get_a_warning():
    notes = noisemap.check(project(road(STREET), method={"name": "rls-90"}, periods=ITALY))
    assert any(one.startswith("[periods] has no effect") for one in notes)
    assert any("has its night at" in one for one in noisemap.check(project(periods=NO_EVENING, windows={})))


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ({"day": "07:00-19:00", "evening": "20:00-23:00"}, "the day must end when the evening starts"),
        ({"day": "07:00-23:00"}, 'day = "07:00-23:00" does not fit .* night, at 22:00.*night = "23:00-07:00"'),
        ({"night": "17-6"}, 'night = "17-6" does not fit .*day = "06:00-17:00"'),
        ({"day": "00:00-24:00"}, 'day = "00:00-24:00" ends when it starts'),
        ({"day": "7-23", "night": "22-7"}, 'day = "7-23" and night = "22-7" overlap'),
        ({"day": "7-19", "evening": "19-7"}, "leave no hours for the night"),
        ({"day": 12}, "span of clock hours"),
        ({"night": "22:00-25:00"}, "span of clock hours"),
        (NO_EVENING | {"indicators": ["Lden"]}, "Lden needs an evening"),
        ({"nigth": "22-6"}, 'Did you mean "night"'),
    ],
)
def test_periods_that_make_no_day_are_refused(table, said):
    with pytest.raises(noisemap.InputError, match=said):
        project(periods=table)


def test_limits_for_an_indicator_that_the_run_lacks_are_said_to_be_unchecked(tmp_path):
    noisemap.run(project(receivers=layer(Point(100, 0), id="a"), periods=NO_EVENING), tmp_path / "out")
    (tmp_path / "limits.csv").write_text("id,Lden,Lde,Lnight\na,20,,90\n")
    result = command("report", tmp_path / "out", "--limits", tmp_path / "limits.csv")
    assert result.exit_code == 0
    assert "limits for Lden are not checked" in " ".join(result.stderr.split())
    assert "limits for Lden are not checked" in (tmp_path / "out/report.html").read_text(encoding="utf-8")


def shots(**counts):
    return {"kind": "industry", "path": layer(Point(0, 0), height=1, lea=130, spectrum="pink", **counts)}


@pytest.mark.parametrize(
    ("source", "said"),
    [
        (shots(shots_day=100, shots_evening=300, shots_night=0), "Count those shots"),
        (industry(STREET, speed=10, n_day=50, n_evening=9, n_night=3), "Count those passages"),
        (
            industry(Point(0, 0), hours_day=12, hours_evening=4, hours_night=8),
            r"hours_day \(up to 15\) or hours_night \(up to 9\).*always on, empty all three",
        ),
    ],
    ids=["shots", "route", "hours"],
)
def test_a_plant_that_works_in_an_evening_without_hours_is_refused(source, said):
    with pytest.raises(noisemap.InputError, match=rf"leaves no evening\.\n.*{said}"):
        noisemap.check(project(source, periods=NO_EVENING))


def test_zeros_for_an_evening_without_hours_pass_in_silence():
    sources = [
        shots(shots_day=400, shots_evening=0, shots_night=0),
        industry(Point(0, 0), hours_evening=0),
        road(STREET, q1_evening=0),
        railway(STREET, n_evening=0, idle_evening=0),
    ]
    assert not [one for one in noisemap.check(project(sources, periods=NO_EVENING)) if "evening" in one]


def daily_road(**split):
    return road(STREET, aadt=9000, heavy=5, **NO_COUNTS) | ({"split": split} if split else {})


def recorded_split(source, **tables):
    return noisemap.run(project(source, **tables)).record["settings"]["sources"][0]["split"]


def test_the_record_has_the_split_that_was_used():
    assert recorded_split(daily_road()) == {"day": 0.7, "evening": 0.2, "night": 0.1}
    parts = np.array([0.7 * 14 / 12, 0.2 * 2 / 4, 0.1])
    assert list(recorded_split(daily_road(), periods=ITALY).values()) == pytest.approx(parts / parts.sum())


def notes_on(periods):
    return [one for one in noisemap.check(project(periods=periods)) if one.startswith("[periods]")]


def test_hours_that_were_filled_in_are_told():
    (note,) = notes_on({"day": "7-19"})
    assert "no evening and no night" in note
    assert "day 07:00-19:00, evening 19:00-22:00, night 22:00-07:00" in note
    assert notes_on(ITALY) == notes_on(NO_EVENING) == notes_on({"indicators": ["Ldn"]}) == []


@pytest.mark.parametrize(
    ("name", "table", "key"), [("cnossos-eu", "atmosphere", "favourable"), ("iso9613-2", "method", "c0")]
)
def test_weather_for_an_evening_without_hours_has_no_effect(name, table, key):
    def said(value, periods):
        notes = noisemap.check(
            noisemap.Project(project(method={"name": name}, periods=periods), **{table: {key: value}})
        )
        return [one for one in notes if key in one]

    assert said({"evening": 1}, NO_EVENING) == [f"[{table}] {key}.evening has no effect: [periods] leaves no evening."]
    assert said({"evening": 1}, ITALY) == said({"day": 1}, NO_EVENING) == said(1, NO_EVENING) == []


def test_a_split_needs_no_share_for_an_evening_without_hours():
    day, night = noisemap.emission(project(daily_road(day=0.9, night=0.1), periods=NO_EVENING))["lwa"]
    assert day - night == pytest.approx(10 * np.log10((0.9 / 15) / (0.1 / 9)), abs=0.01)
    with pytest.raises(noisemap.InputError, match="number 1, split: day and night must add up to 1"):
        project(daily_road(day=0.7, night=0.1), periods=NO_EVENING)
    with pytest.raises(noisemap.InputError, match=r"add up to 1, but are day = 0\.9, evening = 0\.2, night = 0\.1"):
        project(daily_road(day=0.9, night=0.1))


@pytest.mark.parametrize("periods", [ITALY, NO_EVENING])
def test_the_split_in_the_warning_can_be_pasted(periods):
    (note,) = (one for one in noisemap.check(project(daily_road(), periods=periods)) if "assumed split" in one)
    pasted = tomllib.loads(note[note.index("split = ") : note.index(";")])["split"]
    used = recorded_split(daily_road(**pasted), periods=periods)
    assert used == pytest.approx(pasted, abs=0.001)
    assert sum(used.values()) == pytest.approx(1)


def test_absurd_hours_get_a_warning():
    day, night = notes_on({"day": "22-6", "night": "6-22"})
    assert ("the day does not include 12:00" in day, "the night does not include 03:00" in night) == (True, True)
    (short,) = notes_on({"day": "07:00-07:30", "evening": "07:30-22:00", "night": "22:00-07:00"})
    assert "the day lasts only 0.5 h" in short
    assert notes_on({"day": "7-19", "night": "19-7"}) == notes_on({"day": "6-24", "night": "0-6"}) == []


def test_trains_cannot_stand_in_an_evening_without_hours():
    with pytest.raises(noisemap.InputError, match=r'"idle_evening": \[periods\] leaves no evening'):
        noisemap.check(project(railway(STREET, n_evening=0, idle_evening=1), periods=NO_EVENING))


def test_nobody_listens_to_an_evening_without_hours(tmp_path):
    with pytest.raises(noisemap.InputError, match=r"\[periods\] leaves no evening\. Choose day or night"):
        listen(project(periods=NO_EVENING), "1", None, [], "evening", tmp_path)


def test_the_picture_of_a_difference_says_that_the_hours_differ(tmp_path, monkeypatch):
    captions = []
    monkeypatch.setattr("noisemap.outputs.map_picture.draw_change", lambda *given: captions.append(given[3].caption))
    for name, periods in (("a", None), ("b", ITALY)):
        noisemap.run(project(grid={"spacing": 50, "extent": [0, 0, 100, 100]}, periods=periods), tmp_path / name)
    for other in "ab":
        noisemap.diff(tmp_path / "a", tmp_path / other, tmp_path / f"a-{other}")
    assert "periods" not in captions[0]
    assert "06:00-18:00, 18:00-22:00, 22:00-06:00 and 06:00-20:00, 20:00-22:00, 22:00-06:00" in captions[-1]


def test_rls_90_says_that_its_day_needs_the_count_of_the_evening():
    notes = noisemap.check(project(road(STREET, q1_evening=None), method={"name": "rls-90"}))
    (note,) = (one for one in notes if "q1_evening" in one)
    assert all(words in note for words in ("18-22 h has no traffic", "(6-22 h)", "m_day"))
