"""Exposure in the form in which it is reported."""

import numpy as np
import pandas as pd
import pytest
from shapely import LineString, Point, box

import noisemap
from noisemap.assessment.summary import rounded_to
from tests.cli.test_commands import command
from tests.scenes import X0, Y0, industry, layer, project, road

PEOPLE = [40, 40, 149, 250, 5000]


def village(source=None, **tables):
    """A house in each of the bands from 75, 70, 65 and 55 dB, and one below; each has one dwelling."""
    houses = [box(x, y, x + 4, y + 4) for x, y in ((10, 0), (28, 30), (90, 60), (700, 90), (1990, 120))]
    buildings = layer(houses, height=6, people=PEOPLE, dwellings=1, use=["", "school", "", "hospital", ""])
    source = source or road(LineString([(0, -3000), (0, 3000)]), q1_day=1600, q1_evening=800, q1_night=320, speed=80)
    return project(source, buildings=buildings, facades={}, **tables)


def test_half_a_hundred_goes_up():
    values = pd.Series([49.9, 50, 149.99, 150, 250, 5149, 5249, 0.1 * 3 * 500 - 1e-9, np.nan])
    assert rounded_to(values, 100).tolist() == [0, 100, 100, 200, 300, 5100, 5200, 200, pd.NA]


def test_the_summary_has_the_laws_bands_and_adds_up_before_it_rounds(tmp_path):
    grid = {"spacing": 20, "extent": [X0, Y0, X0 + 400, Y0 + 100]}
    result = noisemap.run(village(grid=grid, exposure={"lden": [58], "lnight": [45]}), tmp_path)
    loudest, cells = result.buildings["Lden_max"], result.grid.levels["Lden"]
    assert (loudest // 5 * 5).tolist()[:4] == [75, 70, 65, 55]
    assert loudest[4] < 55
    table = pd.read_csv(tmp_path / "exposure_summary.csv")
    day, night = (table.query(f"table == 'band' and indicator == '{name}'") for name in ("Lden", "Lnight"))
    assert (day["from"].tolist(), day["people"].tolist()) == ([55, 60, 65, 70, 75], [300, 0, 100, 0, 0])
    assert night["from"].tolist() == [45, 50, 55, 60, 65, 70]
    above = table.query("table == 'above'").set_index("from")
    assert above[["people", "schools", "hospitals"]].T.to_dict("list") == {
        55: [500, 1, 1],
        65: [200, 1, 0],
        75: [0, 0, 0],
    }
    assert above["km2"].tolist() == pytest.approx([(cells >= one).sum() * 400 / 1e6 for one in above.index], abs=8e-4)
    middles = np.array([77.5, 72.5, 67.5, 57.5])
    annoyed = PEOPLE[:4] @ (78.927 - 3.1162 * middles + 0.0342 * middles**2) / 100
    assert table.query("table == 'highly annoyed'")["people"].tolist() == [round(annoyed)]
    assert command("report", tmp_path).exit_code == 0
    assert "Lden in all above 55</td>\n<td>500</td>" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_without_lden_only_the_night_is_summed_up():
    periods = {"day": "07:00-22:00", "night": "22:00-07:00"}
    result = noisemap.run(village(industry(Point(0, 0)), periods=periods))
    assert set(result.exposure["indicator"]) == {"Ldn", "Lnight"}
    assert result.exposure_summary[["table", "indicator"]].drop_duplicates().to_numpy().tolist() == [["band", "Lnight"]]
