"""Coffered ceilings over shooting ranges, and their measured panels."""

from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from noisemap.acoustics.frequencies import THIRD_OCTAVES
from noisemap.disk.links import lies_in, target_of
from noisemap.errors import InputError
from noisemap.inputs.formats.tables import read_sheet_as, refuse_other_frequencies
from noisemap.inputs.layer import Layer
from noisemap.project.notes import Notes
from noisemap.project.schema import SheetTable


class Panel(NamedTuple):
    file: Path
    frequency: np.ndarray  # third octaves in a row, ascending
    alpha: np.ndarray
    tau: np.ndarray


@dataclass(frozen=True)
class Ceilings:
    layer: Layer
    sizes: np.ndarray  # m by feature: the cells' length, width and height, and the underside
    azimuth: np.ndarray  # of the line of fire, degrees clockwise from north
    panels: list[Panel | None]  # None: the minimum requirements


def read_ceilings(layer: Layer, folder: Path) -> Ceilings:
    """folder : that the panels' files are relative to"""
    cells = [layer.numbers(f"cell_{name}") for name in ("length", "width", "height")]
    underside, azimuth = (
        layer.numbers("underside"),
        layer.numbers("azimuth"),
    )
    layer.require(np.isnan(underside), "underside", "5 (metres above the ground)")
    layer.require(np.isnan(azimuth), "azimuth", "90 (the line of fire, in degrees clockwise from north)")
    names = layer.texts("panel")
    files = {name: folder / name.replace("\\", "/") for name in names if name}
    missing = np.array([bool(name) and not files[name].is_file() for name in names], bool)
    layer.refuse(
        missing, "panel", "{} is no file", "Give its path from the project file, or leave the field empty.", names
    )
    layer.warn(names == "", "panel", "not given, so a panel that just meets the minimum requirements is taken")
    elsewhere = np.array([name in files and not lies_in(files[name], folder) for name in names], bool) & ~missing
    if elsewhere.any():
        layer.warn(elsewhere, "panel", f"{target_of(files[names[elsewhere][0]])} is read, from outside {folder}")
    panels = {name: read_panel(file, layer.notes) for name, file in files.items() if file.is_file()}
    sizes = np.column_stack([*np.nan_to_num(cells, nan=1.0), underside])
    return Ceilings(layer, sizes, azimuth, [panels.get(name) for name in names])


def read_panel(file: Path, notes: Notes) -> Panel:
    table = read_sheet_as(SheetTable(path=file), "panel", "[ceilings]", notes)
    frequency, alpha, tau = (
        table.numbers("frequency"),
        table.numbers("alpha"),
        table.numbers("tau"),
    )
    for name, values in (("frequency", frequency), ("alpha", alpha), ("tau", tau)):
        table.refuse(
            np.isnan(values), name, "not given", "Each row needs frequency, alpha and tau, the last two from 0 to 1."
        )
    refuse_other_frequencies(table, frequency)
    table.refuse(alpha == 1, "alpha", "1 leaves the model no reflected sound", "Give the measured value, such as 0.99.")
    table.refuse(tau == 0, "tau", "0 leaves the model no transmitted sound", "Give the measured value, such as 0.01.")
    order = np.argsort(frequency)
    if not table.refused.any():
        bands = np.searchsorted(THIRD_OCTAVES, frequency[order])
        if len(bands) == 0 or (np.diff(bands) != 1).any():
            raise InputError(
                f'{table.origin}, field "frequency": needs a row for each third octave, with no gap and none twice.'
            )
        if len(bands) < len(THIRD_OCTAVES):
            span = f"{frequency.min():g} to {frequency.max():g} Hz"
            notes.warnings.append(f"{table.origin}: covers {span}; beyond, its first and last values are taken.")
    return Panel(file, frequency[order], alpha[order], tau[order])
