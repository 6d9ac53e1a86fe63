"""A large raster is thinned once."""

import numpy as np
import pytest

from noisemap.inputs.layers import terrain_cells
from noisemap.inputs.layers.terrain_cells import chosen_cells

RELIEF = np.random.default_rng(0).normal(0, 0.2, (40, 50)).cumsum(axis=0).astype(np.float32)


@pytest.fixture
def thinned(monkeypatch, tmp_path):
    """Lists each time that a raster is really thinned."""
    calls, choose = [], terrain_cells._choose
    monkeypatch.setattr(terrain_cells, "cache_folder", lambda: tmp_path / "terrain")
    monkeypatch.setattr(terrain_cells, "WORTH_KEEPING", 100)
    monkeypatch.setattr(terrain_cells, "_choose", lambda *given: calls.append(given) or choose(*given))
    return calls


def test_only_the_same_altitudes_at_the_same_error_are_taken_from_the_disk(thinned):
    first, again = (chosen_cells(RELIEF, 0.1, 10_000) for _ in range(2))
    assert len(thinned) == 1
    assert all(map(np.array_equal, first, again))
    mound = RELIEF.copy()
    mound[20, 20] += 3
    for other in ((mound, 0.1), (RELIEF, 0.2), (RELIEF.reshape(50, 40), 0.1)):
        chosen_cells(*other, 10_000)
    assert len(thinned) == 4


def test_a_damaged_file_or_a_folder_that_takes_none_only_costs_time(thinned, tmp_path):
    first = chosen_cells(RELIEF, 0.1, 10_000)
    (file,) = (tmp_path / "terrain").iterdir()
    data = bytearray(file.read_bytes())
    data[len(data) // 2] ^= 1
    file.write_bytes(data)
    assert all(map(np.array_equal, first, chosen_cells(RELIEF, 0.1, 10_000)))
    file.unlink()
    file.parent.rmdir()
    file.parent.write_text("in the way")
    assert all(map(np.array_equal, first, chosen_cells(RELIEF, 0.1, 10_000)))
    assert len(thinned) == 3


def test_what_is_kept_stays_within_its_room(thinned, monkeypatch, tmp_path):
    monkeypatch.setattr(terrain_cells, "MOST_BYTES", 100_000)
    for k in range(6):
        chosen_cells(RELIEF + np.float32(k), 0.1, 10_000)
    assert 0 < sum(one.stat().st_size for one in (tmp_path / "terrain").iterdir()) <= 100_000
    assert len(list((tmp_path / "terrain").iterdir())) < len(thinned)
