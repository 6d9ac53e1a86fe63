"""Terrain in tiles gives the level of the same terrain in one file."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio
from affine import Affine
from shapely import box

import noisemap
from tests.scenes import CRS, X0, Y0, layer, levels, model_of, points, project

NORTH, WEST = 40, -40
Y, X = np.mgrid[NORTH - 0.5 : -40 : -1, WEST + 0.5 : 160]
HILL = (100 + 0.02 * X + 7 * np.exp(-(((X - 58) / 12) ** 2)) + 0.5 * np.sin(Y / 9)).round(2)
HEARD = points((100, 0), (130, 25), (45, -20))


def write(path, z, row=0, column=0, driver="GTiff", crs=CRS, cell=1, nodata=-9999):
    corner = Affine(cell, 0, X0 + WEST + column, 0, -cell, Y0 + NORTH - row)
    size = {"width": z.shape[1], "height": z.shape[0], "count": 1, "dtype": "float32"}
    with rasterio.open(path, "w", driver=driver, crs=crs, transform=corner, nodata=nodata, **size) as file:
        file.write(z.astype(np.float32), 1)
    return path


def xyz(window, pattern="{:.2f} {:.2f} {:.2f}\n", shuffle=False):
    rows = np.column_stack([X[window].ravel() + X0, Y[window].ravel() + Y0, HILL[window].ravel()])
    rows = np.random.default_rng(0).permutation(rows) if shuffle else rows
    return "".join(pattern.format(*row) for row in rows)


def tiles(folder, form):
    folder.mkdir()
    for row in (0, 40):
        for column in (0, 100):
            window, name = np.s_[row : row + 40, column : column + 100], folder / f"dgm1_{row}_{column}"
            kind = ["tif", "asc", "xyz", "xyz.gz"][row // 20 + column // 100] if form == "mixed" else form
            if kind in ("tif", "asc"):
                write(
                    name.with_suffix(f".{kind}"),
                    HILL[window],
                    row,
                    column,
                    *(("AAIGrid", None) if kind == "asc" else ()),
                )
            elif kind == "xyz.gz":
                name.with_suffix(".xyz.gz").write_bytes(gzip.compress(xyz(window).encode()))
            elif kind == "german":
                text = "X;Y;Z\r\n" + xyz(window, "32{:.2f};{:.2f};{:.2f}\r\n", shuffle=True).replace(".", ",")
                name.with_suffix(".txt").write_bytes(text.encode())
            else:
                name.with_suffix(".xyz").write_text(xyz(window))
    return folder


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    found = levels(receivers=HEARD, terrain=write(tmp_path_factory.mktemp("whole") / "dem.tif", HILL))
    assert found[0, 0] < levels(receivers=HEARD)[0, 0] - 5
    return found


@pytest.mark.parametrize("way", ["folder", "list", "one zip", "a zip each"])
@pytest.mark.parametrize("form", ["tif", "asc", "xyz", "german"])
def test_tiles_are_one_terrain(tmp_path, whole, form, way):
    folder = tiles(tmp_path / "dgm", form)
    path, files = folder, sorted(folder.iterdir())
    if way == "list":
        path = files[::-1]
    elif way != "folder":
        for file in files:
            with zipfile.ZipFile(
                tmp_path / "all.zip" if way == "one zip" else file.with_suffix(".zip"), "a"
            ) as archive:
                archive.write(file, f"in side/{file.name}")
            file.unlink()
        path = tmp_path / "all.zip" if way == "one zip" else folder
    before = sorted(tmp_path.rglob("*"))
    assert levels(receivers=HEARD, terrain={"path": path}) == pytest.approx(whole, abs=0.05)
    assert sorted(tmp_path.rglob("*")) == before


def test_so_are_tiles_of_mixed_formats(tmp_path, whole):
    assert levels(receivers=HEARD, terrain=tiles(tmp_path / "dgm", "mixed")) == pytest.approx(whole, abs=0.05)


@pytest.mark.parametrize("max_error", [0.02, 0.1, 0.5])
def test_the_thinned_terrain_is_within_its_stated_error(tmp_path, max_error):
    site, _ = model_of(project(terrain={"path": tiles(tmp_path / "dgm", "tif"), "max_error": max_error}))
    found = site.land.terrain.altitude(np.stack([X + X0, Y + Y0], axis=-1) - site.scene.frame.origin)
    assert 0.5 * max_error < abs(found - HILL).max() <= max_error + 0.001


def test_a_hole_is_filled_and_reported_with_what_lies_on_it(tmp_path, whole):
    holed = np.where((abs(X - 130) < 4) & (abs(Y - 25) < 4), -9999, HILL)
    result = noisemap.run(project(receivers=HEARD, terrain=write(tmp_path / "dem.tif", holed)))
    assert result.receivers["Lday"].to_numpy() == pytest.approx(whole[:, 0], abs=0.05)
    assert "64 cells have no altitude" in result.record["repairs"][0]
    assert "feature 2: lies on a hole in the terrain" in " ".join(result.record["warnings"])


def test_a_missing_tile_is_a_hole_and_the_rim_is_reported(tmp_path):
    (tiles(tmp_path / "dgm", "tif") / "dgm1_0_100.tif").unlink()
    said = " ".join(noisemap.check(project(receivers=points((130, 25), (300, 0)), terrain=tmp_path / "dgm")))
    for words in ("4,000 cells have no altitude", "feature 1: lies on a hole", "feature 2: reaches beyond the terrain"):
        assert words in said


def test_the_finer_of_two_rasters_counts(tmp_path):
    paths = [
        write(tmp_path / "coarse.tif", np.full((20, 40), 90.0), -60, -100, cell=10),
        write(tmp_path / "fine.tif", HILL),
    ]
    result = noisemap.run(project(receivers=points((100.5, 0.5), (250, 80)), terrain={"path": paths}))
    assert result.receivers["z"].tolist() == pytest.approx([HILL[39, 140] + 4, 94], abs=0.3)


def test_a_surface_model_is_doubted(tmp_path):
    blocks = [box(x, y, x + 12, y + 10) for x in (10, 30, 110) for y in (-30, 10)]
    roofs = sum(8.0 * ((abs(X - one.centroid.x) < 6) & (abs(Y - one.centroid.y) < 5)) for one in blocks)
    fine, coarse = (
        write(tmp_path / "a.tif", HILL + roofs),
        write(tmp_path / "b.tif", (HILL + roofs)[2::4, 2::4], cell=4),
    )
    assert "surface model with roofs" in " ".join(noisemap.check(project(terrain=fine)))
    assert "higher under the buildings" in " ".join(
        noisemap.check(project(terrain=coarse, buildings=layer(blocks, height=8)))
    )
    assert not noisemap.check(
        project(terrain=write(tmp_path / "c.tif", HILL), buildings=layer(blocks, height=8, absorption=0))
    )


def test_scattered_xyz_is_read_as_points(tmp_path):
    corners = [(-50, -50, 7), (203.3, -41, 7), (190, 57.7, 7), (-61.2, 60, 7), (17.77, 3.1, 7)]
    (tmp_path / "a.xyz").write_text("".join(f"{x + X0},{y + Y0},{z}\n" for x, y, z in corners))
    assert noisemap.run(project(terrain=tmp_path / "a.xyz")).receivers["z"][0] == pytest.approx(11)


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [("a.xyz", b"1 2 3\n4 5 x\n", "cannot be read as XYZ"), ("a.zip", b"PK", "is damaged"),
     ("a.tif", b"II", "cannot read it"), ("a.doc", b"", "holds no terrain")],
)  # fmt: skip
def test_a_bad_tile_is_named(tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(noisemap.InputError, match=words):
        noisemap.check(project(terrain=tmp_path))
