"""What a coffered ceiling takes off each source under it, by azimuth and band."""

import numpy as np
import pandas as pd

from noisemap.acoustics.levels import level
from noisemap.errors import present
from noisemap.kernels.directivity import level_power
from noisemap.site.ceilings import AZIMUTHS, Muzzle
from noisemap.site.site import Site

_STEP = 5  # degrees


def insertion_table(site: Site) -> pd.DataFrame:
    """Return a row per source, azimuth and band. The loss is that of level rays, with the muzzle's directivity."""
    return pd.concat([_rows(site, muzzle) for muzzle in site.muzzles], ignore_index=True)


def _rows(site: Site, muzzle: Muzzle) -> pd.DataFrame:
    sources, bands = site.sources[muzzle.layer], site.scene.settings.for_kind(site.sources[muzzle.layer].kind).bands
    record, azimuth = sources.records[muzzle.record : muzzle.record + 1], np.arange(0, 360, _STEP)
    rows = np.searchsorted(AZIMUTHS, azimuth - 1e-6)
    spectrum = sources.power[muzzle.record].sum(axis=0) * bands.weighting
    sent = np.ones((2, len(azimuth), 3, len(bands.nominal)))
    for under_ceiling, power in zip((False, True), sent, strict=True):
        level_power(sources.directivity, record, np.radians(azimuth) + record["firing"], under_ceiling, power)
    without, within = sent[:, :, 0]
    losses = np.column_stack([level(without / within), level(without @ spectrum) - level(within @ spectrum)])
    labels = [*map(str, bands.nominal), "A"]
    by_azimuth = {
        "azimuth": azimuth,
        "C_s": muzzle.passage.span[rows],
        "eta": np.degrees(muzzle.passage.elevation[rows]),
    }
    by_azimuth["psi"] = muzzle.passage.order[rows]
    names = {
        "ceiling": present(site.scene.ceilings).layer.ids[muzzle.ceiling],
        "source": sources.layer.ids[sources.features[muzzle.record]],
    }
    columns = {name: str(value) for name, value in names.items()} | {
        name: np.repeat(one, len(labels)) for name, one in by_azimuth.items()
    }
    shares = {
        name: np.column_stack([one[rows], np.full(len(rows), np.nan)]).ravel()
        for name, one in (("D_T", muzzle.forward), ("D_R", muzzle.backward))
    }
    return pd.DataFrame(columns | {"band": np.tile(labels, len(azimuth))} | shares | {"insertion_loss": losses.ravel()})
