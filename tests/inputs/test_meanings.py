"""Powers and traffic as users give them."""

import numpy as np
import pytest
from shapely import LineString, Point, box

import noisemap
from tests.scenes import OCTAVES, A, decibel_sum, layer, levels, points, project, road
from tests.site.heights import by_day, said, same

STREET, EAR = LineString([(-50, 0), (50, 0)]), points((0, 90))


def plant(shapes=None, **columns):
    return {"kind": "industry", "path": layer(shapes or Point(0, 0), **{"height": 1} | columns)}


def test_a_period_has_its_own_power():
    usual = levels(plant(lwa=75))[0]
    assert levels(plant(lwa=75, lwa_night=65))[0] == same(usual - [0, 0, 10], 1e-4)
    bands = {f"lw_{band}": 90 - k for k, band in enumerate(OCTAVES)}
    total = decibel_sum(np.array(list(bands.values())) + A)
    assert levels(plant(**bands, lwa_night=total - 7))[0] == same(levels(plant(**bands))[0] - [0, 0, 7], 1e-3)
    assert np.isnan(levels(plant(lwa_day=75))[0]).tolist() == [False, True, True]
    assert "not given, so the night is silent" in said(plant(lwa_day=75))


def test_bands_may_be_a_weighted():
    plain = {f"lw_{band}": 90 for band in OCTAVES}
    weighted = {f"lwa_{band}": 90 + a for band, a in zip(OCTAVES, A, strict=True)}
    assert levels(plant(**weighted)) == same(levels(plant(**plain)), 1e-3)


@pytest.mark.parametrize(
    ("shape", "columns", "size"),
    [
        (box(0, 0, 50, 40), {}, 2000),
        (box(0, 0, 50, 40).difference(box(9, 9, 19, 19)), {}, 1900),
        (STREET, {}, 100),
        (STREET, {"top": 5}, 400),
        (Point(0, 0), {}, 1),
    ],
)
def test_a_total_power_is_spread_over_the_whole(shape, columns, size):
    expected = by_day(plant(shape, lwa=90 - 10 * np.log10(size), **columns), EAR)
    assert by_day(plant(shape, lwa_total=90, **columns), EAR) == same(expected, 1e-3)
    table = noisemap.emission(project(plant(shape, lwa=60, **columns)))
    assert table["lwa_total"][0] == pytest.approx(60 + 10 * np.log10(size), abs=0.01)


def test_a_total_that_is_given_per_square_metre_is_doubted():
    assert "makes 123 dB(A) in all" in said(plant(box(0, 0, 50, 40), lwa=90, spectrum="pink"), EAR)
    assert said(plant(box(0, 0, 50, 40), lwa=57, spectrum="pink"), EAR) == ""


def daily(**columns):
    return road(STREET, **dict.fromkeys(("q1_day", "q1_evening", "q1_night")) | columns)


@pytest.mark.parametrize("method", ["cnossos-eu", "rls-90"])
def test_lorries_a_day_are_a_count(method):
    expected = by_day(daily(aadt=4000, heavy=2), EAR, {"name": method})
    for columns in ({"aadt": 4000, "aadt_heavy": 80}, {"aadt_light": 3920, "aadt_heavy": 80}):
        assert by_day(daily(**columns), EAR, {"name": method}) == same(expected, 1e-6)


def test_a_count_that_is_given_as_a_share_is_doubted():
    assert 'name it as "aadt_heavy"' in said(daily(aadt=4000, heavy=80))
    with pytest.raises(noisemap.InputError, match='Lorries a day are "aadt_heavy"'):
        said(daily(aadt=40_000, heavy=1800))


def test_a_class_keeps_its_own_limit():
    for speed in (50, 130):
        expected = by_day(daily(aadt=60_000, heavy=20, speed=speed, v3=min(speed, 80)), EAR)
        assert by_day(daily(aadt=60_000, heavy=20, speed=speed, max_v3=80), EAR) == same(expected, 1e-6)
    assert "holds for lorries too" in said(daily(aadt=60_000, heavy=20, speed=130))
    assert "lorries" not in said(daily(aadt=60_000, heavy=20, speed=130, v3=100))


def test_words_for_homes():
    words = ["Wohnhaus", "Reihenhaus", "Doppelhaus", "Einzelhaus", "Freistehender Wohnblock", "Stuga", "Sammelgarage"]
    houses = layer([box(15 * k, 20, 15 * k + 10, 30) for k in range(len(words))], use=words, height=8)

    def lived_in(**exposure):
        return (noisemap.run(project(buildings=houses, facades={}, exposure=exposure)).buildings["people"] > 0).tolist()

    assert lived_in() == [True] * 5 + [False] * 2
    assert lived_in(residential=["stuga"]) == [True] * 6 + [False]
