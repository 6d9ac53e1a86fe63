"""Sound files."""

import wave
from pathlib import Path

import numpy as np


def write_wav(samples: np.ndarray, rate: int, path: Path) -> None:
    """Write samples from -1 to 1 in 24 bits, which a room 50 dB below its facade needs."""
    whole = np.round(samples * (2**23 - 1)).astype("<i4")
    with path.open("wb") as stream, wave.open(stream, "wb") as file:
        file.setparams((1, 3, rate, len(samples), "NONE", ""))
        file.writeframes(whole.view(np.uint8).reshape(-1, 4)[:, :3].tobytes())
