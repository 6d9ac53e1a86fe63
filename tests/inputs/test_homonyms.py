"""Columns that the first release did not read, and that mean something else."""

import pytest
from shapely import LineString, Point, box

import noisemap
from tests.scenes import industry, layer, points, project


def site(kind=None, **columns):
    def of(name):
        return columns if name == kind else {}

    return project(
        industry(Point(0, 0), **of("industry")),
        points((100, 0), **of("receivers")),
        buildings=layer(box(40, -5, 50, 5), height=6, absorption=0.2, **of("buildings")),
        barriers=layer(LineString([(20, -9), (20, 9)]), height=2, absorption=0.2, **of("barriers")),
    )


@pytest.mark.parametrize(
    ("kind", "name", "cell"),
    [
        ("industry", "RW", 3456789.0),
        ("industry", "when", "2019-05-01"),
        ("industry", "indoor", "no"),
        ("industry", "cd", "A7"),
        ("industry", "spaces", "hall 2"),
        ("industry", "prior", "high"),
        ("receivers", "facade", "north"),
        ("receivers", "occupied", "yes"),
        ("buildings", "occupied", "vacant"),
        ("buildings", "bridge", "B 27"),
        ("barriers", "bridge", "BW 12"),
    ],
)
def test_such_a_column_is_named_and_moves_no_level(kind, name, cell):
    result = noisemap.run(site(kind, **{name: cell}))
    assert result.receivers["Lden"][0] == noisemap.run(site()).receivers["Lden"][0]
    (said,) = [one for one in result.record["warnings"] if f'"{name}"' in one]
    assert "is not read" in said


def test_one_wrong_cell_among_right_ones_is_refused():
    with pytest.raises(noisemap.InputError, match="north"):
        noisemap.run(project(receivers=points((100, 0), (90, 0), facade=["no", "north"])))


def test_under_a_rating_it_is_refused():
    one = project(industry(Point(0, 0), when="evenings"), points((100, 0), zone="WA"), {"name": "iso9613-2"})
    with pytest.raises(noisemap.InputError, match="no clock hours"):
        noisemap.run(noisemap.Project(one, rating={"rule": "ta-laerm"}))
