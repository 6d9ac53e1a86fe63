"""The printed tables of the paper on coffered ceilings, each within its rounding."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
import shapely

from noisemap.acoustics.bands import BANDS
from noisemap.acoustics.frequencies import OCTAVES
from noisemap.acoustics.levels import level
from noisemap.emissions import ceiling as model
from noisemap.site.ceilings import distance_to_outline
from noisemap.verification.propagation import CASES, Comparison

_PRINTED = 0.006
# The paper's table of the panel ends in the 4 kHz octave. These five further rows are inferred from its results.
_INFERRED_RHO, _INFERRED_TAU = [0.02, 0.01, 0.01, 0.01, 0.01], [0.01] * 5
_MEASURED_OCTAVES = 6


def _compare(what: str, ours: Any, theirs: Any, tolerance: float = _PRINTED) -> Comparison:
    return Comparison(what, float(max(np.ravel(np.asarray(ours) - np.asarray(theirs)), key=abs)), tolerance)


def ceiling_cases() -> Iterator[Comparison]:
    panel, fit, rows = (pd.read_csv(next((CASES / "ceiling").glob(f"table_4_{k}_*.csv"))) for k in (1, 2, 3))
    alpha, tau = panel["alpha_m"].to_numpy() / 100, panel["tau_m"].to_numpy() / 100
    rho_c, tau_c = model.scaled(alpha, tau)
    yield _compare(
        "4-1 ρm, σm, σc",
        100 * np.array([1 - alpha, alpha - tau, 1 - rho_c - tau_c]),
        panel[["rho_m", "sigma_m", "sigma_c"]].T,
    )
    yield _compare("4-1 αc, τc, ρc", 100 * np.array([1 - rho_c, tau_c, rho_c]), panel[["alpha_c", "tau_c", "rho_c"]].T)
    yield _compare("4-1 AR, AT", level([rho_c, tau_c]), panel[["a_r", "a_t"]].T)

    exact = [
        model.by_band(np.r_[one, more], BANDS["octave"])
        for one, more in ((rho_c, _INFERRED_RHO), (tau_c, _INFERRED_TAU))
    ]
    printed = [rows[name].to_numpy()[: len(OCTAVES)] for name in ("a_r", "a_t")]
    yield _compare("4-3 AR, AT", np.array(exact)[:, :_MEASURED_OCTAVES], np.array(printed)[:, :_MEASURED_OCTAVES])
    lines = fit[["a_t", "b_t", "a_r", "b_r"]].to_numpy().T
    yield _compare("4-2 a, b", np.vstack(model.fitted_lines(exact[0], exact[1])), lines)
    yield _compare(
        "4-2 a, b from the printed AR, AT", np.vstack(model.fitted_lines(printed[0], printed[1])), lines, 0.01
    )

    first, azimuth = rows.iloc[0], np.radians(rows["azimuth"].to_numpy())
    outline = shapely.box(-first["range_width"] / 2, 0, first["range_width"] / 2, first["range_length"])
    grid = model.Coffers(*first[["cell_length", "cell_width", "cell_height", "ceiling_underside"]])
    way = model.passage(
        grid, first["z"], azimuth, distance_to_outline(outline, complex(first["y"], first["x"]), azimuth)
    )
    yield _compare("4-3 Cs, η, ψ", [way.span, np.degrees(way.elevation), way.order], rows[["c_s", "eta", "psi"]].T)
    band, results = np.searchsorted(OCTAVES, rows["octave"]), rows[["d_t", "d_r"]].T
    for what, (reflected, transmitted), tolerance in (
        ("", exact, _PRINTED),
        (" from the printed AR, AT", printed, 0.05),
    ):
        ours = np.array(model.shares(reflected, transmitted, way))[:, np.arange(len(rows)), band]
        yield _compare(f"4-3 DT, DR{what}", ours, results, tolerance)
    yield _compare("4-3 DT, DR from the printed 4-2", lines[::2, band] * way.order + lines[1::2, band], results, 0.03)
