"""Not building a mesh again for what follows the tiles of a run."""

import numpy as np

from noisemap.engine.clipping import Clipper
from noisemap.engine.model import TileModel, build_model, emitters_of
from noisemap.site.site import Site


class Models:
    """Keeps each method's model of the whole site, if its tiles have needed one."""

    def __init__(self) -> None:
        self._whole: dict[str, TileModel] = {}

    def keep(self, site: Site, model: TileModel) -> None:
        if model.tile_scene.obstacles is site.land.obstacles:
            self._whole[site.scene.settings.method.name] = model

    def around(self, site: Site, clipper: Clipper, bounds: np.ndarray) -> TileModel:
        """clipper : of that site, perhaps with other sources, weather or reach"""
        kept, scene = self._whole.get(site.scene.settings.method.name), clipper.whole
        if kept is None or scene.obstacles is not site.land.obstacles:
            return build_model(clipper.around(bounds))
        emitters = {kind: emitters_of(group, scene.weighting) for kind, group in scene.groups.items()}
        return TileModel(scene, kept.geometry, kept.views, emitters)
