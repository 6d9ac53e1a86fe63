"""What the tests of bridges, earthworks, roofs and undersides share."""

import numpy as np
import pytest
from shapely import LineString

import noisemap
from tests.laws.random_sites import METHODS
from tests.scenes import layer, project

each_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)
with_plants = pytest.mark.parametrize("method", list(METHODS.values())[:-1], ids=list(METHODS)[:-1])


def across(*stations):
    """Return a terrain of lines from south to north, given the x and altitude of each."""
    return layer([LineString([(x, -300, z), (x, 300, z)]) for x, z in stations])


VALLEY = across((-400, 120), (-150, 120), (-100, 100), (100, 100), (150, 120), (400, 120))


def by_day(*arguments, **tables):
    return noisemap.run(project(*arguments, **tables)).receivers["Lday"].to_numpy()


def said(*arguments, **tables):
    return "\n".join(noisemap.check(project(*arguments, **tables)))


def same(expected, within=0.05):
    assert np.isfinite(expected).all()
    return pytest.approx(expected, abs=within)
