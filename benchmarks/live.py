"""How soon Live and Explain answer in the sample town, in the real QGIS: `python benchmarks/live.py`.

It needs `qgis` on the PATH and, without a screen, `xvfb-run`. Times run from an edit or click to the redrawn map.
"""

import json
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch)
        subprocess.run([sys.executable, HERE.parent / "qgis_plugin" / "build.py", "--out", work], check=True)
        shutil.unpack_archive(next(work.glob("*.zip")), work / "profiles" / "default" / "python" / "plugins")
        command = ["qgis", "--nologo", "--noversioncheck", "--profiles-path", work, "--code", HERE / "live_in_qgis.py"]
        command += ["--globalsettingsfile", HERE.parent / "tests" / "in_qgis" / "offline.ini"]
        if not os.environ.get("DISPLAY"):
            command = ["xvfb-run", "-a", "-s", "-screen 0 1600x1000x24", *command]
        own = {"NOISEMAP_PYTHON": sys.executable, "NOISEMAP_TIMES": str(work / "times.json")}
        path = os.pathsep.join([str(Path(shutil.which("qgis") or "").parent), os.environ["PATH"]])  # for its Python
        subprocess.run(command, env=os.environ | own | {"PATH": path}, check=True, timeout=1200)
        times = json.loads((work / "times.json").read_text())
    print("| until | median, s | longest, s | of |\n| --- | --- | --- | --- |")
    for name, own in times.items():
        print(f"| {name} | {statistics.median(own):.2f} | {max(own):.2f} | {len(own)} |")


if __name__ == "__main__":
    main()
