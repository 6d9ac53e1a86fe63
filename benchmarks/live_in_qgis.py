"""The part of `live.py` that runs within QGIS."""

import json
import os
import time
import traceback
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path

import qgis.utils
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QTimer

WALLS = (
    "560878 5650144, 561100 5650140, 561300 5650143",
    "560500 5650500, 560600 5650510",
    "560300 5650200, 560450 5650190",
    "561150 5650380, 561160 5650450",
    "560600 5650840, 560800 5650850",
)
CLICKS = ((561150, 5650420), (560750, 5650190), (560750, 5650180), (561250, 5650700), (560400, 5650170))
TIMES = defaultdict(list)


def wait_until(condition: Callable[[], bool]) -> float:
    """Return the longest time for which the window did not answer."""
    longest, loop = 0.0, QEventLoop()
    while not condition():
        before = time.perf_counter()
        QTimer.singleShot(5, loop.quit)
        loop.exec()
        longest = max(longest, time.perf_counter() - before)
    return longest


def measure() -> None:
    qgis.utils.iface.mainWindow().setGeometry(0, 0, 1600, 1000)
    qgis.utils.loadPlugin("noisemap_qgis")
    qgis.utils.startPlugin("noisemap_qgis")
    controller, canvas = qgis.utils.plugins["noisemap_qgis"].controller, qgis.utils.iface.mapCanvas()
    arrived, drawing, start = [], [], 0.0

    def begun() -> None:
        drawing.extend(arrived)
        arrived.clear()

    def drawn() -> None:
        while drawing:
            TIMES[drawing.pop(0)].append(time.perf_counter() - start)

    def is_done() -> bool:
        return not (controller.live.is_busy or controller.task or controller.compiler.is_busy or arrived or drawing)

    controller.sample()
    controller.dock.live.click()
    wait_until(is_done)
    controller.live.shown.connect(arrived.append)
    controller.explaining.staged.connect(lambda _, stage: arrived.extend(["Explain"] * (stage == "paths")))
    canvas.renderStarting.connect(begun)
    canvas.mapCanvasRefreshed.connect(drawn)
    (walls,) = QgsProject.instance().mapLayersByName("barriers")
    walls.startEditing()
    for number, line in enumerate(WALLS):
        wall, start = QgsFeature(walls.fields()), time.perf_counter()
        wall.setGeometry(QgsGeometry.fromWkt(f"LINESTRING ({line})"))
        wall["id"], wall["height"], wall["absorption"] = f"new {number}", 5, 0.8
        walls.addFeature(wall)
        TIMES["the window answers"].append(wait_until(is_done))
    for place in CLICKS:
        start = time.perf_counter()
        controller.explain(QgsPointXY(*place))
        wait_until(is_done)
    controller.close()


def main() -> None:
    try:
        measure()
        Path(os.environ["NOISEMAP_TIMES"]).write_text(json.dumps(TIMES))
    except Exception:
        os.write(2, traceback.format_exc().encode())
        os._exit(1)
    os._exit(0)


QTimer.singleShot(1000, main)
