"""What a room needs at some places, and what is heard in it behind a chosen window."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import INDICATORS, NIGHT_INDICATOR, USUAL_CLOCK, Clock
from noisemap.acoustics.rounding import rounded_up
from noisemap.assessment import ordinance
from noisemap.assessment.indoors import indoor_spectrum, summand, weighted_thirds
from noisemap.assessment.insulation import Element, find_element, rate
from noisemap.project.notes import Notes
from noisemap.project.schema import Settings, WindowsTable

ESTIMATE = (
    "Lr is an estimate from this calculation. The legal rating level of the 16. BImSchV is computed by RLS-19 or "
    "Schall 03."
)


def is_legal(settings: Settings, kind: str) -> bool:
    """Whether the level of a kind of source is the rating level of the 16. BImSchV."""
    return "16-bimschv" in settings.methods[kind].rules


def estimates(settings: Settings) -> list[str]:
    routes = [kind for kind in settings.methods if kind in ordinance.ROUTES] or list(settings.methods)
    return [ESTIMATE] * (not all(is_legal(settings, kind) for kind in routes))


@dataclass(frozen=True)
class Room:
    table: WindowsTable
    window: Element | None  # if its spectrum is known
    wall: Element | None
    clock: Clock

    def _rw(self, element: Element | None, given: object) -> float:
        return rate(element).rw if element else given if isinstance(given, float) else np.nan

    @property
    def ctr(self) -> float:
        """Ctr,50-3150 of the window, or the BASt report's figure for an unknown one."""
        if self.window and "Ctr,50-3150" in (rating := rate(self.window)).sums:
            return rating.term("Ctr,50-3150")
        return ordinance.UNKNOWN_CTR[self.table.coupled]

    def heard(self, outside: np.ndarray, window: Element) -> np.ndarray:
        """A wall with no spectrum is taken to be far better than the window."""
        table = self.table
        parts = [
            (table.window_area, window),
            *([(table.outer_area - table.window_area, self.wall)] if self.wall else []),
        ]
        return indoor_spectrum(outside, parts, ordinance.absorption_area(table.floor_area))

    def requirements(self, kind: str, rating_level: np.ndarray) -> dict[str, np.ndarray]:
        table, wall = self.table, self._rw(self.wall, self.table.wall)
        flat = ordinance.flat_summand(kind, getattr(table, kind), table.rule)
        overall = ordinance.required_overall(rating_level, table.room, table.floor_area, table.outer_area, flat)
        credit = ordinance.credit(kind, table.rule, self.ctr)
        needed = ordinance.required_window(overall, table.outer_area, table.window_area, wall) - credit
        columns = {"Lr": rating_level, "E_flat": np.full(len(overall), flat), "R_overall": overall, "R_window": needed}
        columns["class"] = np.where(np.isnan(rating_level), 0, ordinance.window_class(needed))
        columns["remark"] = np.where(np.isnan(columns["class"]), "no window is enough; improve the wall", "")
        if table.window is not None:
            reached = ordinance.resulting(
                table.outer_area, table.window_area, wall, self._rw(self.window, table.window) + credit
            )
            columns["R_reached"] = np.full(len(overall), reached)
            columns["suffices"] = np.where(reached < overall - 1e-9, "no", "yes")
        return columns

    def assess(self, kind: str, weighted: np.ndarray, by_band: np.ndarray, settings: Settings) -> pd.DataFrame:
        """Return a row for each place, given its energies by period, and by period and band."""
        shares = np.array(INDICATORS[NIGHT_INDICATOR if self.table.room == "bedroom" else "Lde"].weights(self.clock))
        outside = weighted @ shares
        rated = rounded_up(level(outside)) if settings.rating or is_legal(settings, kind) else level(outside)
        columns = self.requirements(kind, rated) if kind in ordinance.ROUTES else {"Lr": level(outside)}
        if self.window and by_band.shape[2] > 1:
            spectrum = weighted_thirds(np.einsum("p,npb->nb", shares, by_band))
            # Bands may be downwind ones, and the level is that of the long term.
            spectrum *= (outside / np.maximum(spectrum.sum(axis=1), 1e-300))[:, None]
            columns |= {
                "L_indoor": level(self.heard(spectrum, self.window).sum(axis=1)),
                "E": summand(spectrum, self.window),
            }
        return pd.DataFrame(columns)


def make_room(table: WindowsTable, notes: Notes, clock: Clock = USUAL_CLOCK) -> Room:
    if (night := clock.spans()["night"]) != ordinance.NIGHT:
        notes.warnings.append(f"The 24. BImSchV has its night at {ordinance.NIGHT}, but Lr is of one at {night}.")
    usual = [
        name
        for name in ("room", "floor_area", "outer_area", "window_area", "wall")
        if name not in table.model_fields_set
    ]
    if usual:
        stated = ", ".join(f"{name} = {getattr(table, name)}" for name in usual)
        notes.warnings.append(f"The room is an assumed one: {stated}.")
    window, wall = (
        find_element(one, notes) if isinstance(one, str | Path) else None for one in (table.window, table.wall)
    )
    return Room(table, window, wall, clock)
