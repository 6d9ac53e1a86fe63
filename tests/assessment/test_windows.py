import json
import re
import wave
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, box

import noisemap
from noisemap.acoustics.frequencies import A_WEIGHTING, THIRD_OCTAVES
from noisemap.assessment import sound
from noisemap.assessment.indoors import indoor_spectrum, summand, weighted_thirds
from noisemap.assessment.insulation import Element, mean_windows, rate
from tests.cli.test_commands import command
from tests.scenes import OCTAVES, A, decibel_sum, layer, points, railway, road

DATA = Path(__file__).parents[1] / "data"
RATINGS = pd.read_csv(DATA / "expected_rating.csv", index_col="id")
SPECTRA = pd.read_csv(DATA / "facade_spectra.csv", index_col="id").filter(regex=r"^L\d")
OUTSIDE = np.pad(10 ** (SPECTRA.to_numpy() / 10), [(0, 0), (1, 3)])
BEDROOM = ["--level", 62, "--floor-area", 16, "--outer-area", 12, "--window-area", 3, "--wall", 50, "--room", "bedroom"]


@pytest.mark.parametrize("case", json.loads((DATA / "expected_iso717.json").read_text()), ids=lambda one: one["id"])
def test_the_worked_examples_of_the_standards(case):
    rating = rate(Element("", pd.Series(case["R"], case["frequency"])))
    terms = {"c": "C", "ctr": "Ctr", "c_50_5000": "C50-5000", "ctr_50_5000": "Ctr,50-5000"}
    for name, expected in case["expected"].items():
        if name.startswith("rw_plus_"):
            tolerance = 0.002 if "717" in case["id"] else 0.05
            assert rating.sums[terms[name[8:]]] == pytest.approx(expected, abs=tolerance)
        else:
            assert (
                rating.term(terms[name]) if name in terms else getattr(rating, name.removesuffix("_sum"))
            ) == expected


@pytest.mark.parametrize("name", RATINGS.index)
def test_the_nine_mean_windows(name):
    rating, row = rate(mean_windows()[name]), RATINGS.loc[name]
    assert [rating.rw, rating.rw_tenth, rating.term("C"), rating.term("Ctr")] == row[
        ["rw", "rw_tenth", "c", "ctr"]
    ].tolist()
    assert 0 <= rating.rw_tenth - row["rw_printed"] <= 1.0
    assert rating.sums["Ctr,50-3150"] - rating.rw_tenth == pytest.approx(row["ctr_50_3150_printed"], abs=0.4)


def test_the_156_printed_means_of_the_summand():
    printed = pd.read_csv(DATA / "e_statistics.csv").dropna(subset="tolerance")
    groups = pd.read_csv(DATA / "facade_groups.csv", index_col="id").loc[SPECTRA.index]
    windows = pd.read_csv(Path(noisemap.__file__).parent / "assessment" / "data" / "window_spectra.csv", index_col="id")
    summands = pd.DataFrame({name: summand(OUTSIDE, window) for name, window in mean_windows().items()}, SPECTRA.index)
    assert len(printed) == 156
    for row in printed.itertuples():
        facades = ((groups["road"] == row.road) | (row.road == "all")) & (
            (groups["propagation"] == row.propagation) | (row.propagation == "all")
        )
        own = windows[
            (windows["window_class"] == int(row.window_class)) & ((windows["type"] == row.type) | (row.type == "all"))
        ]
        mean = np.average(summands.loc[facades, own.index].mean(), weights=own["count"])
        assert mean == pytest.approx(row.mean, abs=0.65 if row.type == "box" else 0.4)


def test_octaves_serve_for_thirds_within_half_a_decibel():
    octaves = OUTSIDE.reshape(-1, 8, 3).sum(axis=2) / 10 ** (A / 10)
    for window in mean_windows().values():
        true, found = (
            indoor_spectrum(one, [(1, window)], 1).sum(axis=1) for one in (OUTSIDE, weighted_thirds(octaves))
        )
        assert abs(10 * np.log10(found / true)).max() <= 0.55


def figure(text, words):
    return float(re.search(rf"{words}[^:]*: (-?[\d.]+)", text)[1])


def test_the_worked_bedroom():
    text = command("window", *BEDROOM, "--window", 32).stdout
    expected = {"outer surface": 40.72, "of the window": 35.10, "window class": 3, "reached": 37.82}
    assert {words: figure(text, words) for words in expected} == expected
    assert "suffices: no" in text
    assert figure(command("window", *BEDROOM, "--rule", "proposal-2").stdout, "of the window") == 40.10
    assert figure(command("window", *BEDROOM, "--rule", "proposal-2", "--coupled").stdout, "of the window") == 42.10
    assert figure(command("window", *BEDROOM, "--rule", "proposal-1").stdout, "outer surface") == 43.72
    assert (
        figure(command("window", *BEDROOM, "--rule", "proposal-1", "--route", "tram").stdout, "outer surface") == 37.72
    )
    assert "no window is enough" in command("window", *BEDROOM, "--level", 75).stdout


def flat_window(folder, frequencies=THIRD_OCTAVES):
    (folder / "flat.csv").write_text("Frequenz;R (dB)\n" + "".join(f"{band};30,0\n" for band in frequencies))
    return folder / "flat.csv"


def test_a_measured_spectrum_is_rated_in_thirds_or_octaves(tmp_path):
    assert "Rw 30 dB" in command("window", "--window", flat_window(tmp_path)).stdout
    assert "Rw 31 dB" in command("window", "--window", flat_window(tmp_path, OCTAVES)).stdout  # 1 + 4 + 5 dB too low
    for words in (
        ["--window", flat_window(tmp_path, THIRD_OCTAVES[5:])],
        ["--window", "7-triple"],
        [*BEDROOM, "--window-area", 13],
        ["--level", "nan"],
        [],
    ):
        assert command("window", *words).exit_code == 2


@pytest.fixture
def street(tmp_path):
    layer(box(20, -2, 30, 2), height=9, absorption=0).to_file(tmp_path / "house.gpkg")
    road(LineString([(0, -200), (0, 200)]))["path"].to_file(tmp_path / "road.gpkg")
    railway(LineString([(-50, -200), (-50, 200)]))["path"].to_file(tmp_path / "rail.gpkg")
    flat_window(tmp_path)
    (tmp_path / "project.toml").write_text(
        'method = { name = "cnossos-eu", target_error = 0.1 }\nbuildings.path = "house.gpkg"\nfacades = {}\n'
        'sources = [{ kind = "road", path = "road.gpkg" }, { kind = "rail", path = "rail.gpkg" }]\n'
        'windows = { window = "flat.csv", room = "living", floor_area = 15 }\n'
    )
    return tmp_path / "project.toml"


def test_every_facade_point_gets_its_requirement_and_indoor_level(street):
    result = noisemap.run(street, street.with_name("out"))
    for kind, flat in (("road", 6), ("rail", 0)):
        own, outside = result.windows.query("kind == @kind"), result.kinds[kind].facades
        day = decibel_sum([outside["Lday"] + 10 * np.log10(0.75), outside["Levening"] + 10 * np.log10(0.25)], 0)
        assert own["Lr"].to_numpy() == pytest.approx(day)
        assert own["R_overall"].to_numpy() == pytest.approx(day - 37 + flat)
        assert own["L_indoor"].to_numpy() == pytest.approx(day + 3 - 30 + 10 * np.log10(3 / 12))
    assert set(pd.read_csv(street.with_name("out") / "windows.csv")["estimate"]) == {"yes"}
    row = result.windows.loc[result.windows["Lr"].idxmax()]
    answer = command("window", street, "--point", row["point"])
    assert figure(answer.stdout, "level indoors") == pytest.approx(row["L_indoor"], abs=0.15)
    assert "Lr is an estimate" in answer.stdout + answer.stderr


def measured(samples):
    """Levels through third-octave Butterworth filters of the 12th order."""
    frequency, power = np.fft.rfftfreq(len(samples), 1 / sound.RATE)[1:], abs(np.fft.rfft(samples)[1:]) ** 2
    ratio = frequency / 10 ** (np.arange(17, 41) / 10)[:, None]
    passed = 1 / (1 + ((ratio - 1 / ratio) / (10**0.05 - 10**-0.05)) ** 12)
    return 10 * np.log10(2 * passed @ power / len(samples) ** 2)


def read_wav(file):
    with wave.open(str(file)) as stream:
        data = np.frombuffer(stream.readframes(stream.getnframes()), np.uint8).reshape(-1, 3)
    return np.pad(data, [(0, 0), (1, 0)]).view("<i4")[:, 0] / 2**31


WEIGHTS = np.array(list(A_WEIGHTING.values()))


def test_noise_has_its_spectrum():
    indoors = indoor_spectrum(OUTSIDE[0], [(3, mean_windows()["3-single"])], 12)
    assert measured(sound.noise(indoors))[1:21] == pytest.approx(10 * np.log10(indoors[1:21]) - WEIGHTS[1:21], abs=1)


def test_the_sound_files_measured_back(street):
    result, out = noisemap.run(street), street.with_name("sound")
    point = result.facades["Lday"].idxmax() + 1
    assert (
        command(
            "listen",
            street,
            "--point",
            point,
            "--window",
            street.with_name("flat.csv"),
            "--window",
            "2-single",
            "--out",
            out,
        ).exit_code
        == 0
    )
    record = json.loads((out / "listen.json").read_text())
    files = {name[:-4]: measured(read_wav(out / name)) for name in record["full_scale"]}
    octaves = result.facade_bands.query("point == @point and period == 'day'").iloc[0, 2:].to_numpy(float)
    thirds = np.repeat(octaves + A - decibel_sum(WEIGHTS.reshape(8, 3), 1), 3)
    assert files["facade"] + record["full_scale"]["facade.wav"] == pytest.approx(thirds, abs=1)
    assert files["1_flat_outside"] - files["facade"] == pytest.approx([3 - 30 + 10 * np.log10(3 / 12)] * 24, abs=0.05)
    loudness = {name: decibel_sum(levels + WEIGHTS) for name, levels in files.items()}
    for name in ("source", "1_flat_equal", "2_2-single_equal", "2_2-single_class2"):
        assert loudness[name] == pytest.approx(loudness["facade"], abs=0.1)
    between = record["levels"]["1_flat"] - record["levels"]["2_2-single"]
    assert loudness["1_flat_class2"] - loudness["2_2-single_class2"] == pytest.approx(between, abs=0.1)
    assert (record["source"]["kind"], max(abs(read_wav(file)).max() for file in out.glob("*.wav")) < 0.95) == (
        "road",
        True,
    )


def test_listen_takes_the_projects_window_if_none_is_named(street):
    assert command("listen", street, "--point", 1, "--out", street.with_name("sound")).exit_code == 0
    assert (street.with_name("sound") / "1_flat_equal.wav").is_file()


def test_without_facades_the_room_counts_at_a_receiver_but_not_in_a_run(street):
    points((15, 0)).to_file(street.with_name("points.gpkg"))
    street.write_text(street.read_text().replace("facades = {}", 'receivers.path = "points.gpkg"'))
    out = ["--out", street.with_name("out")]
    for words, unused in (
        (["run", *out], True),
        (["check"], True),
        (["window", "--receiver", 1], False),
        (["listen", "--receiver", 1, *out], False),
    ):
        answer = command(words[0], street, *words[1:])
        assert (answer.exit_code, "[windows] has no effect" in answer.stderr) == (0, unused)
