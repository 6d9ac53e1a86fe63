"""Using the plugin as a person does: with the mouse, in a running QGIS."""

import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QPushButton, QTextBrowser
from qgis.utils import iface

WORK = Path(os.environ["NOISEMAP_TEST_FOLDER"])
PROJECT = QgsProject.instance()


def plugin():
    return qgis.utils.plugins["noisemap_qgis"]


def pause(seconds=0.05):
    loop = QEventLoop()
    QTimer.singleShot(int(1000 * seconds), loop.quit)
    loop.exec()


def wait_until(condition, seconds=600):
    """Return the longest time for which the window did not answer."""
    end, longest = time.monotonic() + seconds, 0
    while not condition():
        before = time.monotonic()
        assert before < end, "timed out"
        pause()
        longest = max(longest, time.monotonic() - before)
    return longest


def finish():
    return wait_until(lambda: plugin().controller.task is None)


def click(widget):
    pause()
    assert widget.isVisible() and widget.isEnabled(), widget.text()
    QTest.mouseClick(widget, Qt.MouseButton.LeftButton)


def click_tool(key):
    click(plugin().toolbar.widgetForAction(plugin().actions[key]))


def click_map(x, y, button=Qt.MouseButton.LeftButton):
    pixel = iface.mapCanvas().getCoordinateTransform().transform(QgsPointXY(x, y))
    QTest.mouseClick(iface.mapCanvas().viewport(), button, pos=QPoint(round(pixel.x()), round(pixel.y())))


def our_item():
    """QGIS adds a line of its own when a task ends in a window that is not active."""
    return next((item for item in iface.messageBar().items() if item.title() == "noisemap"), None)


def message():
    item = our_item()
    return item.findChild(QTextBrowser).toPlainText() if item else ""


def message_button(label):
    return next(one for one in our_item().findChildren(QPushButton) if one.text() == label)


def run(button="run"):
    iface.messageBar().clearWidgets()
    click(getattr(plugin().dock, button))
    return finish()


def result_groups():
    return [group for group in PROJECT.layerTreeRoot().findGroups() if group.customProperty("noisemap/result")]


def levels_of(layer):
    assert layer.isValid(), message()
    return {
        str(one["id"]): [one[name] for name in ("Lday", "Levening", "Lnight", "Lden")] for one in layer.getFeatures()
    }


def newest_levels():
    assert message().startswith("noisemap: The results are in"), message()
    return levels_of(result_groups()[0].findLayers()[0].layer())


def engine_processes():
    commands = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            commands.append((int(process.name), (process / "cmdline").read_bytes().split(b"\0")))
        except OSError:
            continue
    return [pid for pid, words in commands if b"noisemap" in words and any(bytes(WORK) in word for word in words)]


def screenshot(name, widget=None):
    """Save a picture for the tutorial, if a folder for those is named."""
    if folder := os.environ.get("NOISEMAP_SCREENSHOTS"):
        iface.messageBar().clearWidgets()
        plugin().dock.log.clear()
        pause(1)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        QApplication.processEvents()
        picture = (widget or iface.mainWindow()).grab()
        picture.scaledToWidth(min(picture.width(), 1000), Qt.TransformationMode.SmoothTransformation).save(
            f"{folder}/{name}.png"
        )
