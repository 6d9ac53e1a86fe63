"""Timing the whole command, in a process of its own. It needs Linux."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any, NamedTuple


class Run(NamedTuple):
    seconds: float
    gigabytes: float  # the most that was resident
    record: dict[str, Any]


def timed_run(project: Path, *settings: str, threads: int = 2) -> Run:
    with tempfile.TemporaryDirectory() as out, tempfile.TemporaryFile() as log:
        words = [sys.executable, "-m", "noisemap", "run", str(project), "--out", out, f"--threads={threads}"]
        start = time.perf_counter()
        process = subprocess.Popen([*words, *(f"--set={one}" for one in settings)], stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read().decode())
        return Run(time.perf_counter() - start, usage.ru_maxrss / 1e6, json.loads(Path(out, "run.json").read_text()))
