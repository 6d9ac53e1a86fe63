"""One receiver or facade point on its own."""

from typing import NamedTuple

import numpy as np

from noisemap.engine.clipping import Clipper
from noisemap.engine.compiling import warm_up
from noisemap.engine.model import TileModel, build_model
from noisemap.engine.solver import Solver
from noisemap.engine.tile_scene import whole_scene
from noisemap.errors import InputError
from noisemap.kernels.receivers import Sums
from noisemap.project.messages import nearest
from noisemap.site.land import Receivers
from noisemap.site.site import Site


class Received(NamedTuple):
    """Of one kind of source."""

    sums: Sums  # with one row, and each feature's share
    names: np.ndarray  # of the features
    power: np.ndarray  # by feature, period and band; only its shape counts


def find_receiver(site: Site, receiver: object) -> Receivers:
    if site.scene.receivers is None or site.receivers is None:
        raise InputError("The project has no [receivers]. Add a layer with that point.")
    layer = site.scene.receivers.layer
    ids = [str(one) for one in layer.ids]
    if str(receiver) not in ids:
        raise InputError(f'{layer.origin}: no receiver has the id "{receiver}". {nearest(str(receiver), ids)}')
    mask = np.array(ids) == str(receiver)
    layer.refuse(mask & ~site.receivers.outdoors, None, "lies inside a building", "Move it into the open.")
    return site.receivers.part(np.flatnonzero(mask))


def find_point(site: Site, point: int) -> Receivers:
    if site.facades is None:
        raise InputError("The project has no [facades]. Add the table, or name a receiver.")
    if not 1 <= point <= len(site.facades.building):
        raise InputError(
            f"--point {point}: the column point of facades.csv runs from 1 to {len(site.facades.building)}."
        )
    return site.facades.receivers.part(np.array([point - 1]))


def model_for(site: Site, place: Receivers) -> TileModel:
    model = build_model(Clipper(whole_scene(site)).around(np.tile(place.places[0, :2], 2)))
    warm_up(model)
    return model


def received_at(site: Site, place: Receivers) -> dict[str, Received]:
    return {kind: one for part in site.by_method for kind, one in _by_one_method(part, place).items()}


def _by_one_method(site: Site, place: Receivers) -> dict[str, Received]:
    model, settings, received = model_for(site, place), site.scene.settings, {}
    search, bands = model.tile_scene.search(settings.receiver_error, apart=True), len(settings.bands.nominal)
    for kind, emitters in model.emitters.items():
        names = site.names[kind]
        sums = Solver(model, emitters, search, bands, len(names)).solve(model.receiver_records(place))
        power = np.zeros((len(names), *emitters.power.shape[1:]))
        np.add.at(power, emitters.sources["feature"], emitters.power)
        received[kind] = Received(sums, names, power)
    return received
