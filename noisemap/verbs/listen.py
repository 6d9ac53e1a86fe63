"""Sound files of a place, outdoors and behind windows."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from noisemap.acoustics.levels import level
from noisemap.acoustics.periods import PERIODS
from noisemap.assessment import sound
from noisemap.assessment.indoors import weighted_thirds
from noisemap.assessment.insulation import Element, find_element, mean_windows
from noisemap.assessment.windows import make_room
from noisemap.errors import InputError, present
from noisemap.outputs.audio import write_wav
from noisemap.project.project import Project
from noisemap.project.schema import WindowsTable
from noisemap.verbs.opening import OpenProject
from noisemap.verbs.record import start_record
from noisemap.verbs.window import received_at_place

_SOUND_FILES = re.compile(r"(source|facade|\d+_[A-Za-z0-9-]*_(outside|class2|equal))\.wav")


def _numbered(windows: list[Element]) -> dict[str, Element]:
    """Give each window a name that is safe for a file."""
    return {f"{k}_{re.sub(r'[^A-Za-z0-9-]+', '-', one.name)}": one for k, one in enumerate(windows, 1)}


def listen(
    project: Project, receiver: str | None, point: int | None, windows: list[str], period: str, out: Path
) -> list[str]:
    """Write the sound files, and return their names."""
    opened = OpenProject(project)
    if any(one.bands.single for one in opened.settings.by_method):
        raise InputError('listen needs bands. Choose another method, or remove bands = "a-weighted".')
    if period not in (periods := opened.settings.clock.periods):
        raise InputError(f"--period {period}: [periods] leaves no {period}. Choose {' or '.join(periods)}.")
    elements = [find_element(one, opened.notes) for one in windows]
    named = _numbered(elements)
    opened.further_inputs += [Path(one) for one in windows if one not in mean_windows()]
    site, received = received_at_place(opened, receiver, point)
    room, p = opened.room or make_room(WindowsTable(), opened.notes), PERIODS.index(period)
    outside = np.sum([weighted_thirds(one.sums.by_band[0, p]) for one in received.values()], axis=0)
    if not outside.any():
        raise InputError(f"That place is silent in the {period}. Choose another --period.")
    kind, loudest = max(received.items(), key=lambda pair: pair[1].sums.by_feature[0, p].max())
    feature = loudest.sums.by_feature[0, p].argmax()
    if not named and room.window:
        named = _numbered([room.window])
    rooms = {name: room.heard(outside, element) for name, element in named.items()}
    class_2 = room.heard(outside, mean_windows()["2-single"])
    files = sound.comparison(weighted_thirds(loudest.power[feature, p]), outside, rooms, class_2)

    facts: dict[str, Any] = {"period": period, "source": {"kind": kind, "id": str(loudest.names[feature])}}
    facts["levels"] = {name: round(float(level(one.sum())), 2) for name, one in ({"facade": outside} | rooms).items()}
    facts["full_scale"] = {f"{name}.wav": round(float(level(scale)), 2) for name, (_, scale) in files.items()}
    folder = present(opened.folder(out, "listen.json", facts["full_scale"], _SOUND_FILES))
    with folder.writing(start_record(site.scene, opened.checksums()) | opened.tell() | facts) as stage:
        for name, (samples, _) in files.items():
            write_wav(samples, sound.RATE, stage / f"{name}.wav")
    return list(facts["full_scale"])
