"""One receiver or facade point on its own."""

from typing import NamedTuple

import numpy as np

from noisemap.engine.model import Model, build_model
from noisemap.engine.solver import Solver
from noisemap.engine.tile_scene import Cutter, parcel_of
from noisemap.errors import InputError
from noisemap.kernels.receivers import Sums
from noisemap.project.messages import nearest
from noisemap.site.land import Listeners
from noisemap.site.site import Layout


class Heard(NamedTuple):
    """Of one kind of source."""

    sums: Sums  # with one row, and each feature's share
    names: np.ndarray  # of the features
    power: np.ndarray  # by feature, period and band; only its shape counts


def find_receiver(layout: Layout, receiver: object) -> Listeners:
    if layout.scene.receivers is None or layout.receivers is None:
        raise InputError("The project has no [receivers]. Add a layer with that point.")
    layer = layout.scene.receivers.layer
    ids = [str(one) for one in layer.ids]
    if str(receiver) not in ids:
        raise InputError(f'{layer.origin}: no receiver has the id "{receiver}". {nearest(str(receiver), ids)}')
    mask = np.array(ids) == str(receiver)
    layer.refuse(mask & ~layout.receivers.outdoors, None, "lies inside a building", "Move it into the open.")
    return layout.receivers.part(np.flatnonzero(mask))


def find_point(layout: Layout, point: int) -> Listeners:
    if layout.facades is None:
        raise InputError("The project has no [facades]. Add the table, or name a receiver.")
    if not 1 <= point <= len(layout.facades.building):
        raise InputError(
            f"--point {point}: the column point of facades.csv runs from 1 to {len(layout.facades.building)}."
        )
    return layout.facades.listeners.part(np.array([point - 1]))


def model_for(layout: Layout, listener: Listeners) -> Model:
    return build_model(Cutter(parcel_of(layout)).around(np.tile(listener.places[0, :2], 2)))


def hear(layout: Layout, listener: Listeners) -> dict[str, Heard]:
    model, settings, heard = model_for(layout, listener), layout.scene.settings, {}
    search, bands = model.parcel.search(settings.receiver_error, apart=True), len(settings.bands.nominal)
    for kind, emitters in model.emitters.items():
        names = layout.names[kind]
        sums = Solver(model.parcel.setup, model.geometry, emitters, search, bands, len(names)).solve(
            model.receivers(listener)
        )
        power = np.zeros((len(names), *emitters.power.shape[1:]))
        np.add.at(power, emitters.sources["feature"], emitters.power)
        heard[kind] = Heard(sums, names, power)
    return heard
