"""Which sources are held against a limit together, and how much energy the limits allow them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from noisemap.acoustics.levels import energy
from noisemap.acoustics.periods import INDICATORS, NIGHT_INDICATOR
from noisemap.acoustics.rounding import in_tenths, rounded_above, rounded_up, to_the_nearest
from noisemap.site.schedule import DAY, DAY_WITH_REST, NIGHT, Schedule
from noisemap.site.site import Site

PLANTS = "industry"
IRRELEVANT = 6.0  # dB below the guide value: TA Lärm, 3.2.1


def rule_of(site: Site) -> str | None:
    return getattr(site.scene.settings.rating, "rule", None)


def rated_groups(site: Site) -> dict[str, list[str]]:
    """Return the kinds of source that are held against a limit together."""
    kinds, rule = list(site.by_kind), rule_of(site)
    traffic, plants = [one for one in kinds if one != PLANTS], {PLANTS: [PLANTS]} if site.schedule else {}
    if rule == "16-bimschv":
        return {kind: [kind] for kind in traffic}
    if rule == "din18005":
        return ({"traffic": traffic} if traffic else {}) | plants
    return plants if rule else {"all": kinds}


def day_and_night(site: Site) -> np.ndarray:
    """Return the weights of each period."""
    return np.column_stack([INDICATORS[one].weights(site.scene.settings.clock) for one in ("Lde", NIGHT_INDICATOR)])


def rounding_of(site: Site, group: str) -> Callable[[np.ndarray], np.ndarray]:
    return to_the_nearest if group == PLANTS else rounded_up if rule_of(site) else in_tenths


@dataclass(frozen=True)
class Allowance:
    """Of one group, at the receivers or the facades. Its times are the day, and the night or each hour of it."""

    site: Site
    where: str
    group: str

    def by_time(self, energies: np.ndarray, schedule: Schedule | None, places: np.ndarray) -> np.ndarray:
        """From energies by place, period and source, to those by place, source and time.

        schedule : whose patterns the sources are, if they are rated plants
        """
        if schedule is None:
            return np.asarray(np.einsum("npk,pt->nkt", energies, day_and_night(self.site)))
        rated, rest = schedule.by_time(energies), self.site.zones[self.where].rest[places, None]
        return np.dstack([np.where(rest, rated[..., DAY_WITH_REST], rated[..., DAY]), rated[..., NIGHT:]])

    def allowed(self, prior: np.ndarray, places: np.ndarray, irrelevant: bool = False) -> np.ndarray:
        """Return the energy by place and time; infinite where there is no limit.

        prior : likewise, what other plants among the sources bring
        irrelevant : the plant is to count as that
        """
        zoning, period = self.site.zones[self.where], np.minimum(np.arange(prior.shape[1]), 1)
        limits = (zoning.of_plants if self.group == PLANTS else zoning.of_traffic)[places][:, period]
        found = self._below(limits)
        if self.group == PLANTS:
            least = self._below(limits - IRRELEVANT) if rule_of(self.site) == "ta-laerm" else 0.0 * found
            found = (
                least
                if irrelevant
                else np.maximum(found - prior - np.nan_to_num(zoning.prior[places][:, period]), least)
            )
        return np.where(np.isnan(limits), np.inf, found)

    def allowed_peaks(self, places: np.ndarray) -> np.ndarray:
        """Return the energy by place, and day and night."""
        limits = self.site.zones[self.where].of_peaks[places]
        return np.where(np.isnan(limits), np.inf, self._below(limits))

    def _below(self, limits: np.ndarray) -> np.ndarray:
        return energy(rounded_above(limits, rounding_of(self.site, self.group)))


def peaks_by_period(site: Site, peaks: np.ndarray) -> np.ndarray:
    """From energies by place and plant that has peaks, to the same by day and night."""
    has_peaks = site.schedule.peaks > 0 if site.schedule else np.empty(0, bool)
    sounding = np.concatenate([one.weighted for one in site.by_kind[PLANTS]])[has_peaks] @ day_and_night(site) > 0
    return np.asarray(peaks[:, :, None] * sounding)
