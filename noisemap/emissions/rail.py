"""The sound power of rail vehicles: chapter 3, which is section 2.3 of Annex II to Directive 2002/49/EC."""

from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.acoustics.levels import energy, level
from noisemap.acoustics.traffic import AERODYNAMIC_B, BRIDGE, RAIL_PARTS, SOURCE_A, SOURCE_B
from noisemap.emissions.rail_tables import WAVELENGTHS, RailTables

HEIGHT_A = 0.5  # m above the rail head
_LEAST_SPEED = {False: 50.0, True: 30.0}  # km/h of trains and of trams
_AERODYNAMIC_FROM = 200.0  # km/h
_WAVELENGTHS, _FREQUENCIES = np.array(WAVELENGTHS) / 1000.0, np.array(THIRD_OCTAVES, float)


class Vehicle(NamedTuple):
    """The words here and in Track are rows of the tables; an empty one is none."""

    axles: float
    brake: str
    wheel: str
    contact: str
    traction: str
    freight: bool
    tram: bool


class Track(NamedTuple):
    track: str
    for_trams: str  # the track whose transfer function they use
    roughness: str
    radius: float  # m
    bridge: str
    joints: float  # in 100 m
    tram_track: str


def _roughness(tables: RailTables, vehicle: Vehicle, track: Track, speed: float, by_energy: bool) -> np.ndarray:
    """Return 10^(Lr,tot/10) by third octave: eq. 3.13, 3.14."""
    least = _LEAST_SPEED[vehicle.tram]
    joints, metres_a_second = track.joints * (speed >= least), max(speed, least) / 3.6
    impact = next(iter(tables.impact.values())) if joints else np.zeros(len(WAVELENGTHS))
    spectra = [tables.roughness[track.roughness], tables.brake[vehicle.brake], tables.contact[vehicle.contact], impact]
    if not by_energy:  # as the Commission's program: each level on its own, linearly in wavelength
        spectra = [np.interp(metres_a_second / _FREQUENCIES, _WAVELENGTHS[::-1], one[::-1]) for one in spectra]
    rail, wheel, contact, impacts = map(energy, spectra)
    total = (rail + wheel) * contact + joints * impacts
    return np.asarray(np.interp(_FREQUENCIES, metres_a_second / _WAVELENGTHS, total) if by_energy else total)


def standing_power(tables: RailTables, vehicle: Vehicle) -> np.ndarray:
    """Return the power [pW] of traction, by part and third octave."""
    power = np.zeros((RAIL_PARTS, len(THIRD_OCTAVES)))
    if vehicle.traction:
        power[[SOURCE_A, SOURCE_B]] = energy(tables.traction[vehicle.traction])
    return power


def moving_power(tables: RailTables, vehicle: Vehicle, track: Track, speed: float, by_energy: bool) -> np.ndarray:
    """Return the power [pW] of one vehicle at `speed` [km/h], by part and third octave: eq. 3.1 to 3.3."""
    exciting = _roughness(tables, vehicle, track, speed, by_energy) * vehicle.axles
    transfer = energy(tables.track[track.for_trams if vehicle.tram else track.track]) + energy(
        tables.wheel[vehicle.wheel]
    )
    rolling = exciting * (transfer + vehicle.freight * energy(tables.superstructure))  # eq. 3.15 to 3.18
    squeal = max(
        (gain for tram, below, gain in tables.curves if tram == vehicle.tram and track.radius < below), default=0
    )

    power = standing_power(tables, vehicle)
    power[SOURCE_A] += rolling * energy(squeal + tables.bridge_constant.get(track.bridge, 0.0))  # eq. 3.21
    if track.bridge in tables.bridge_transfer:
        power[BRIDGE] = exciting * energy(tables.bridge_transfer[track.bridge])
    if vehicle.tram and track.tram_track:
        power[SOURCE_A] *= energy(tables.tram_track[track.tram_track])
    if speed > _AERODYNAMIC_FROM and not vehicle.tram:
        for part, (levels, reference, slope) in zip((SOURCE_A, AERODYNAMIC_B), tables.aerodynamic, strict=True):
            power[part] += energy(levels + slope * level(speed / reference) / 10.0)  # eq. 3.19, 3.20
    return power
