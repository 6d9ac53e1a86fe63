"""Facade points on some buildings only, and their difference between two runs."""

import pytest
from shapely import LineString, box

import noisemap
from tests.scenes import X0, Y0, layer, project, road

HOUSES = layer([box(0, 10, 30, 20), box(5, 40, 15, 50), box(200, 10, 210, 20)], height=9, people=[10, 3, 5])


def street(facades, **tables):
    return project(
        road(LineString([(-100, 0), (300, 0)])),
        buildings=HOUSES,
        facades=facades,
        method={"target_error": 0.1},
        **tables,
    )


@pytest.mark.parametrize(
    ("facades", "tables"),
    [
        ({"area": layer(box(8, 42, 9, 43))}, {}),
        ({"on_grid": True}, {"grid": {"extent": [X0, Y0 + 30, X0 + 40, Y0 + 60]}}),
    ],
)
def test_the_others_still_screen_but_get_no_points_and_are_not_counted(facades, tables):
    every, some = noisemap.run(street({})), noisemap.run(street(facades, **tables))
    assert some.facades["Lden"].tolist() == pytest.approx(every.facades.query("building == 2")["Lden"].tolist())
    assert some.buildings["building"].tolist() == [2]
    assert some.exposure.query("indicator == 'Lden'")["people"].sum() == pytest.approx(3)
    assert any("only 1 of the 3 buildings" in one for one in some.record["warnings"])


def test_an_area_without_a_building_is_refused():
    with pytest.raises(noisemap.InputError, match="no building lies within"):
        noisemap.run(street({"area": layer(box(100, 100, 110, 110))}))


def test_the_difference_pairs_the_points_by_their_place(tmp_path):
    louder = noisemap.Project(
        street({"area": layer(box(8, 42, 9, 43))}), sources=[road(LineString([(-100, 0), (300, 0)]), q1_night=200)]
    )
    noisemap.run(street({}), tmp_path / "a")
    noisemap.run(louder, tmp_path / "b")
    found = noisemap.diff(tmp_path / "a", tmp_path / "b", tmp_path / "change").facades
    assert found["Lnight_diff"].tolist() == pytest.approx([3.01] * 8, abs=0.1)
    assert (tmp_path / "change" / "facades_diff.gpkg").exists()
