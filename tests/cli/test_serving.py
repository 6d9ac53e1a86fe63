"""The engine as the plugin keeps it running, against plain runs."""

import json
import os
import subprocess
import sys

import geopandas as gpd
import numpy as np
import pytest
import rasterio
from shapely import LineString

import noisemap
from tests.scenes import X0, Y0, layer, points, road

TEXT = f"""method = {{name = "cnossos-eu", target_error = 0.5}}
sources = [{{kind = "road", path = "roads.gpkg"}}]
receivers = {{path = "points.gpkg", shares = true}}
barriers.path = "wall.gpkg"
grid = {{spacing = 4, extent = {[X0 - 100, Y0 - 50, X0 + 100, Y0 + 100]}}}
"""


def model(folder, height):
    folder.mkdir()
    road([LineString([(-200, 0), (0, 0)]), LineString([(0, 0), (200, 0)])], id=["west", "east"])["path"].to_file(
        folder / "roads.gpkg"
    )
    points((-20, 30), limit_night=45).to_file(folder / "points.gpkg")
    layer(LineString([(-60, 6), (20, 6)]), height=height, absorption=0.5).to_file(folder / "wall.gpkg")
    (folder / "project.toml").write_text(TEXT)
    return folder


class Engine:
    def __init__(self, process):
        self.process = process

    def send(self, **request):
        self.process.stdin.write(json.dumps(request) + "\n")
        self.process.stdin.flush()

    def ask(self, number, verb, folder):
        self.send(id=number, verb=verb, project=str(folder / "project.toml"), out=str(folder))

    def until(self, **last):
        """Return what it says but for the progress."""
        said = []
        while last not in said[-1:]:
            line = self.process.stdout.readline()
            assert line, said
            said += [one for one in [json.loads(line)] if "done" not in one]
        return said


@pytest.fixture
def engine():
    command, variables = (
        [sys.executable, "-m", "noisemap", "serve"],
        {"NOISEMAP_MESSAGES": "json", "NOISEMAP_LANGUAGE": "de"},
    )
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ | variables, **pipes) as process:
        yield Engine(process)
        process.stdin.close()
        assert process.wait(20) == 0


def test_it_follows_edits_survives_an_error_and_answers_a_click_first(engine, tmp_path):
    low, wrong, dropped, high = (model(tmp_path / f"{k}", height) for k, height in enumerate((1.0, -3.0, 2.0, 5.0)))
    engine.ask(1, "live", low)
    assert [one["stage"] for one in engine.until(end=1) if "stage" in one] == ["receivers", "coarse", "fine"]
    engine.ask(2, "live", wrong)
    assert "Feld „height“" in next(one["error"] for one in engine.until(end=2) if "error" in one)

    engine.send(cancel=3)
    engine.ask(3, "live", dropped)
    assert not [one for one in engine.until(end=3) if "stage" in one]
    engine.ask(4, "live", high)
    engine.until(stage="receivers")
    engine.ask(5, "explain", high)
    said = engine.until(end=4)
    assert [one["stage"] for one in said if "stage" in one][-1] == "fine" and {"end": 5} in said

    whole = noisemap.run(high / "project.toml")
    assert gpd.read_file(high / "receivers" / "rating.gpkg")["Lr"].tolist() == pytest.approx(
        whole.rating["Lr"].tolist(), abs=0.1
    )
    for stage, within in (("fine", 0.5), ("coarse", 3)):
        with rasterio.open(high / stage / "Lden.tif") as file:
            assert np.percentile(abs(file.read(1) - whole.grid.levels["Lden"]), 95) < within
    explained = json.loads((high / "explain.json").read_text(encoding="utf-8"))
    assert explained["levels"]["Lden"] == pytest.approx(whole.receivers["Lden"][0], abs=0.01)
    shares = dict(zip(whole.shares["source"], whole.shares["Lnight"], strict=True))
    assert {one["source"]: one["Lnight"] for one in explained["sources"]} == pytest.approx(shares, abs=0.01)
