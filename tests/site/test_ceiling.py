from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.emissions import ceiling
from noisemap.verification.ceiling import ceiling_cases
from noisemap.verification.propagation import CASES
from tests.cli.test_commands import command
from tests.scenes import bands, industry, layer, levels, points, project
from tests.site.test_industry import aimed

SAMPLE = Path(__file__).parents[2] / "sample_data" / "range"
RANGE = box(-15, -100, 15, 210)  # the paper's, firing north
ISO = {"name": "iso9613-2", "reflection_order": 0}
MUZZLE = industry(Point(0, 0), height=1.6)
PAPER = pd.read_csv(CASES / "ceiling" / "table_4_1_element.csv")
RESULTS = pd.read_csv(CASES / "ceiling" / "table_4_3_results.csv")


def panel(folder, frequency, alpha=PAPER["alpha_m"], tau=PAPER["tau_m"]):
    table = pd.DataFrame({"Frequency (Hz)": frequency, "alpha (%)": alpha, "tau (%)": tau})
    table.to_csv(folder / "panel.csv", sep=";", decimal=",", index=False)
    return folder / "panel.csv"


@pytest.fixture
def papers(tmp_path):
    """The paper's ceiling; its rows go into the octaves as if they began at 50 Hz."""
    return layer(RANGE, underside=5, azimuth=0, panel=str(panel(tmp_path, [50, *PAPER["frequency_likely"][:-1]])))


def change(ceilings, source=MUZZLE, azimuth=90, distance=600, **tables):
    heard = points((distance * np.sin(np.radians(azimuth)), distance * np.cos(np.radians(azimuth))), height=1.6)
    return bands(source, heard, ISO, ceilings=ceilings, **tables) - bands(source, heard, ISO, **tables)


@pytest.mark.parametrize("comparison", list(ceiling_cases()), ids=lambda one: one.what)
def test_the_printed_tables_are_met_within_their_rounding(comparison):
    assert abs(comparison.deviation) <= comparison.tolerance


def test_the_binomial_is_the_listing_of_all_paths():
    r, t = 0.4, 0.15
    sums = [[0.0, 0.0] for _ in range(12)]
    for order in range(1, 13):
        for path in product((0, 1), repeat=order):
            sums[order - 1][sum(path) % 2] += r ** sum(path) * t ** (order - sum(path))
    expected = np.polyfit(np.arange(1, 13), 10 * np.log10(sums), 1).T
    assert np.array(ceiling.fitted_lines(*10 * np.log10([[r], [t]])))[..., 0] == pytest.approx(expected)


@pytest.mark.parametrize("azimuth", [0, 20, 40, 90, 150])
def test_a_receiver_gets_both_printed_shares(papers, azimuth):
    walls = {"barriers": layer(LineString(RANGE.exterior), height=6)}
    row = RESULTS.query(f"azimuth == {azimuth} and octave == 250").iloc[0]
    expected = 10 * np.log10(10 ** (row["d_t"] / 10) + 10 ** (row["d_r"] / 10))
    assert change(papers, azimuth=azimuth, **walls)[2] == pytest.approx(expected, abs=0.01)


def test_the_reversed_share_carries_the_forward_lobe_behind_the_shooter(papers):
    lobe = aimed(pd.DataFrame({"directivity": "p", "angle": [0, 180], "d": [10, -10]}), azimuth=0, height=1.6)
    expected = 10 * np.log10(10 ** (-22.95 / 10) + 10 ** ((20 - 23.5) / 10))
    assert change(papers, lobe, 180)[2] == pytest.approx(expected, abs=0.01)


def test_turning_the_range_changes_no_level(papers):
    turned = papers.set_geometry(papers.rotate(-71.3, origin=(500_000, 5_700_000))).assign(azimuth=71.3)
    assert change(turned, azimuth=33 + 71.3) == pytest.approx(change(papers, azimuth=33), abs=0.005)


def test_a_receiver_under_the_same_ceiling_is_not_shielded(papers):
    assert change(papers, distance=10) == pytest.approx(np.zeros(8), abs=1e-9)


def test_a_steep_ray_is_mixed_by_energy_and_doubted():
    small = layer(box(-2.2, -2.2, 2.2, 2.2), underside=5, azimuth=0)  # it meets a panel every other time
    with pytest.warns(noisemap.InputWarning, match="meets under 3 panels"):
        got = change(small)[4]
    assert got == pytest.approx(10 * np.log10(0.5 + 0.5 * 10**-1.003 + 0.5 * 10**-0.676), abs=0.005)


def test_a_range_without_walls_is_doubted(papers):
    assert "has no walls all round" in " ".join(noisemap.check(project(MUZZLE, method=ISO, ceilings=papers)))


@pytest.mark.parametrize(
    ("source", "values", "words"),
    [
        (industry(Point(50, 0)), {}, "no point source lies within it"),
        (industry(Point(0, 0), height=5), {}, "not below the underside"),
        (MUZZLE, {"alpha": 100}, "no reflected sound"),
        (MUZZLE, {"tau": 0}, "no transmitted sound"),
        (MUZZLE, {"frequency": PAPER["frequency_printed"]}, "no gap and none twice"),
    ],
)
def test_the_guards(tmp_path, source, values, words):
    file = panel(tmp_path, **{"frequency": PAPER["frequency_likely"]} | values)
    with pytest.raises(noisemap.InputError, match=words):
        levels(source, method=ISO, ceilings=layer(RANGE, underside=5, azimuth=0, panel=str(file)))


def test_a_panel_is_checked_against_the_requirements(tmp_path):
    assert command("ceiling", "--panel", panel(tmp_path, PAPER["frequency_likely"])).exit_code == 0
    result = command("ceiling", "--panel", panel(tmp_path, PAPER["frequency_likely"][:-1], 92, 16))
    assert result.exit_code == 1
    assert [line.split()[0] for line in result.stdout.splitlines()[1:3]] == ["200", "250"]
    assert "  4000 Hz: not measured" in result.stdout
    assert command("ceiling").exit_code == 2


def test_the_command_gives_the_loss_that_a_map_has(tmp_path):
    assert command("ceiling", SAMPLE / "project.toml", "--out", tmp_path).exit_code == 0
    table = pd.read_csv(tmp_path / "ceiling.csv").query("source == 'left lane' and azimuth == 180 and band != 'A'")
    assert (tmp_path / "ceiling.png").stat().st_size > 20_000
    lane = noisemap.emission(SAMPLE / "open.toml").geometry[0]
    heard = layer(Point(lane.x - 500_000 - 500, lane.y - 5_700_000), height=1.6)
    lanes = [{"kind": "industry", "path": SAMPLE / "muzzles.geojson", "directivity": SAMPLE / "directivity.csv"}]
    found = [
        noisemap.run(noisemap.Project(SAMPLE / name, sources=lanes, receivers=heard, grid=None, barriers=None)).bands
        for name in ("open.toml", "project.toml")
    ]
    assert (found[0].iloc[0, 2:] - found[1].iloc[0, 2:]).tolist() == pytest.approx(
        table["insertion_loss"].tolist(), abs=0.05
    )
