"""Damaged and oversized files end in a message, quickly and in little memory.

NOISEMAP_FUZZ=20000 pytest tests/inputs/test_hostile_files.py makes a longer fuzzing run.
"""

import gzip
import io
import os
import random
import re
import subprocess
import sys
import zipfile
from contextlib import suppress

import pytest
import rasterio
from affine import Affine

import noisemap
from noisemap.inputs.scene import read_scene
from noisemap.project.notes import Notes
from noisemap.project.project import unpack
from tests.inputs.city_gml import building, lod1, lod2, model
from tests.inputs.test_tables import FORMS, ROWS, workbook
from tests.scenes import CRS, X0, Y0, project

ROUNDS = int(os.environ.get("NOISEMAP_FUZZ", "150"))
CITY = model(
    building("a", lod1((0, 9, 9, 19), 0, 9, (2, 11, 5, 15))), building("b", parts=[lod2((20, 9, 29, 19), 0, 5, 8)])
)
TOKENS = [
    *(
        b"",
        b"\0",
        b"\xff",
        b'"',
        b";",
        b",",
        b"\n",
        b"-",
        b"nan",
        b"inf",
        b"1e308",
        b"9" * 400,
        b"0",
        b" ",
        b"<",
        b"&",
        b"{}",
    ),
    *(
        b"</gml:LinearRing><gml:LinearRing>",
        b' srsDimension="2"',
        b' srsName="EPSG:4326"',
        b"<bldg:Building/>",
        b"z",
        b"wkt",
        b"id",
    ),
]


def mutated(data, rng):
    for _ in range(rng.choice([1, 1, 2, 5])):
        pattern = rng.choice(
            [rb"[\w.]+", rb"(?s:.)", rb"<([\w:]+)[^<>]*>[^<>]*</\1>|[^\n]*\n", rb"(?s)<([\w:]+)[^<>]*>.*?</\1>|[,;]"]
        )
        if spans := [
            found.span()
            for found in re.compile(pattern).finditer(data, rng.randrange(len(data) + 1) * rng.randrange(2))
        ]:
            (start, end), other = rng.choice(spans), rng.choice(spans)
            data = (
                data[:start] + rng.choice([rng.choice(TOKENS), data[slice(*other)], data[start:end] * 2]) + data[end:]
            )
    return data


def mutated_workbook(rng, data=workbook(ROWS)):  # noqa: B008
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result := io.BytesIO(), "w") as target:
        chosen = rng.choice(["xl/worksheets/sheet1.xml", rng.choice(source.namelist())])
        for name in source.namelist():
            target.writestr(name, mutated(source.read(name), rng) if name == chosen else source.read(name))
    return result.getvalue()


def read(file, data):
    file.write_bytes(data)
    table = "buildings" if file.suffix == ".gml" else "terrain" if file.suffix == ".xyz" else "receivers"
    notes = Notes()
    read_scene(unpack(project(**{table: {"path": file, "crs": CRS}}))[0], notes)
    notes.settle()


@pytest.mark.parametrize("suffix", ["gml", "csv", "xlsx", "xyz"])
def test_no_mutation_ends_in_anything_but_a_message(tmp_path, suffix):
    texts = [one if isinstance(one, bytes) else one.encode() for name, one in FORMS.items() if "workbook" not in name]
    lattice = "".join(f"{X0 + x} {Y0 + y} {x / 7:.2f}\n" for x in (-50, 50, 150) for y in (-50, 50, 150))
    seeds, accepted = {"gml": [CITY.encode()], "csv": texts, "xyz": [lattice.encode()]}, 0
    for seed in range(ROUNDS):
        rng = random.Random(seed)
        with suppress(noisemap.InputError):
            read(
                tmp_path / f"file.{suffix}",
                mutated(rng.choice(seeds[suffix]), rng) if suffix in seeds else mutated_workbook(rng),
            )
            accepted += 1
    assert 0 < accepted < ROUNDS


def zipped(file, name, blocks):
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as archive,
        archive.open(name, "w") as member,
    ):
        for _ in range(blocks):
            member.write(bytes(10_000_000))


def sparse_raster(file):
    size = {"width": 200_000, "height": 200_000, "count": 1, "dtype": "float32", "blockxsize": 4096, "blockysize": 4096}
    corner = Affine(0.001, 0, X0 - 50, 0, -0.001, Y0 + 100)
    rasterio.open(file, "w", driver="GTiff", crs=CRS, transform=corner, tiled=True, sparse_ok=True, **size).close()


def huge(file):
    with file.open("wb") as stream:
        stream.truncate(300_000_000)


OVERSIZED = {
    "bomb.zip": ("terrain", lambda file: zipped(file, "a.xyz", 21), "more than 200 times its size"),
    "bomb.gml.gz": ("buildings", lambda file: file.write_bytes(gzip.compress(bytes(10**7)) * 40), "times its size"),
    "nested.zip": ("terrain", lambda file: zipped(file, "a.zip", 0), "archive within an archive"),
    "bomb.xlsx": ("receivers", lambda file: zipped(file, "xl/workbook.xml", 31), "300 MB allowed"),
    "long.csv": ("receivers", huge, "200 MB allowed"),
    "fine.tif": ("terrain", sparse_raster, "150,000,000 are allowed"),
    "deep.gml": ("buildings", lambda file: file.write_text(model("<a>" * 3_000_000)), "nested more than"),
    "deep.geojson": (
        "buildings",
        lambda file: file.write_text('{"type":"FeatureCollection","features":' + "[" * 10**6),
        "cannot read",
    ),
}
CAPPED = """
import resource, sys
import noisemap, rasterio
from tests.scenes import points, project
noisemap.check(project())
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 500_000_000,) * 2)
for table, file in zip(sys.argv[1::2], sys.argv[2::2]):
    try:
        noisemap.check(project(**{"receivers": points((100, 40)), table: file}) if table != "toml" else file)
    except noisemap.InputError as error:
        print(" ".join(str(error).split()))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory is Linux's")
def test_what_is_past_a_limit_is_refused_within_half_a_gigabyte(tmp_path):
    cases = OVERSIZED | {"deep.toml": ("toml", lambda file: file.write_text("a = " + "[" * 100_000), "not valid TOML")}
    for name, (_, make, _) in cases.items():
        make(tmp_path / name)
    arguments = [word for name, (table, _, _) in cases.items() for word in (table, tmp_path / name)]
    done = subprocess.run(
        [sys.executable, "-c", CAPPED, *arguments], capture_output=True, text=True, timeout=200, check=True
    )
    for line, (_, _, words) in zip(done.stdout.splitlines(), cases.values(), strict=True):
        assert words in line
