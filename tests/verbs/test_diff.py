import json

import numpy as np
import pandas as pd
import pytest
import rasterio
from shapely import LineString, Point, box

import noisemap
from tests.cli.test_commands import command
from tests.scenes import X0, Y0, industry, layer, points, project, road


def run(out, lw=93, west=0, spacing=10, ids=("=A1", "b"), roads=False, **tables):
    grid = {"spacing": spacing, "extent": [X0 + west, Y0 + 10, X0 + 100, Y0 + 60]}
    sources = [industry(Point(0, 0), lw=lw), *([road(LineString([(0, -20), (100, -20)]))] if roads else [])]
    noisemap.run(project(sources, points((100, 0), (50, 0), id=list(ids)), grid=grid, **tables), out)
    return out


def test_a_source_that_is_4_db_quieter_gives_minus_4_everywhere(tmp_path):
    a, b = run(tmp_path / "a"), run(tmp_path / "b", lw=89)
    assert command("diff", a, b, "--out", tmp_path / "out").exit_code == 0
    with rasterio.open(tmp_path / "out" / "Lnight_diff.tif") as file:
        assert file.read(1) == pytest.approx(np.full((5, 10), -4.0), abs=1e-3)
        assert (file.crs.to_epsg(), file.transform.c, file.transform.f) == (25832, X0, Y0 + 60)
    with rasterio.open(tmp_path / "out" / "Lden_diff_classes.tif") as file:
        number = file.read(1)[0, 0]
        assert file.tags(1)[f"CLASS_{number}"] == "−5 to −3 dB"
        red, _, blue, _ = file.colormap(1)[number]
        assert blue > red
    table = pd.read_csv(tmp_path / "out" / "receivers_diff.csv")
    assert (table["id"].tolist(), table["Lden_diff"].tolist()) == (["'=A1", "b"], [-4.0, -4.0])
    assert (tmp_path / "out" / "diff.png").stat().st_size > 10_000


def test_what_only_one_run_has_is_reported(tmp_path):
    a = run(tmp_path / "a", roads=True)
    b = run(
        tmp_path / "b",
        96,
        30,
        ids=("b", "c"),
        roads=True,
        buildings=layer(box(90, 50, 100, 60), height=5, absorption=1),
    )
    result = noisemap.diff(a, b, tmp_path / "out")
    assert (result.grid.transform.c, result.grid.levels["Lden"].shape) == (X0 + 30, (5, 7))
    assert np.nanmax(abs(result.kinds["industry"].grid.levels["Lday"] - 3.0)) < 0.01
    said = " ".join(json.loads((tmp_path / "out" / "diff.json").read_text())["warnings"])
    for words in ("only one of the runs are left out: 2", "same place in both runs: 1", "common part", "1 cells have"):
        assert words in said


@pytest.mark.parametrize(
    ("change", "words"),
    [({"spacing": 5}, "no cells in common"), ({"west": 3}, "no cells in common"), (None, "no readable run.json")],
)
def test_runs_that_cannot_be_compared_are_refused(tmp_path, change, words):
    other = run(tmp_path / "b", **change) if change else tmp_path
    result = command("diff", run(tmp_path / "a"), other, "--out", tmp_path / "out")
    assert (result.exit_code, words in result.stderr, (tmp_path / "out").exists()) == (2, True, False)
