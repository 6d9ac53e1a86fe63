"""The mesh of the walls alone."""

from dataclasses import replace

import numpy as np
import pytest
from shapely import LineString

from noisemap.engine.solver import Solver
from tests.scenes import model_of, open_places, points, project, random_town, road


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_guides_the_search_as_the_whole_mesh_would(seed, aligned):
    town = random_town(seed, aligned=aligned)
    street = road(LineString([(-30, -15), (150, -12), (160, 140)]))
    site, model = model_of(project(street, points(*open_places(town, seed, 15)), **town))
    assert len(model.views.mesh.triangles) < 0.8 * len(model.geometry.mesh.triangles)
    found = [
        Solver(one, one.emitters["road"], one.tile_scene.search(1.0)).solve(one.receiver_records(site.receivers))
        for one in (model, replace(model, views=model.geometry))
    ]
    np.testing.assert_allclose(found[0].weighted, found[1].weighted, rtol=1e-3)
