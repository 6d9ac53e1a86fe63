"""Using the plugin as a person does: with the mouse, in a running QGIS."""

import contextlib
import os
import time
from pathlib import Path

import qgis.utils
from qgis.core import QgsFeature, QgsGeometry, QgsPointXY, QgsProject
from qgis.PyQt.QtCore import QEventLoop, QPoint, Qt, QTimer
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QApplication,
    QComboBox,
    QDialogButtonBox,
    QLineEdit,
    QPlainTextEdit,
    QPushButton,
    QTabWidget,
    QTextBrowser,
)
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


def engine_processes(also=()):
    """also : which of those in the background count"""
    commands = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            commands.append((int(process.name), (process / "cmdline").read_bytes().split(b"\0")))
        except OSError:
            continue
    ours = [
        (pid, words) for pid, words in commands if b"noisemap" in words and any(bytes(WORK) in one for one in words)
    ]
    return [pid for pid, words in ours if {b"serve", b"compile"} & set(words) <= set(also)]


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


def layer(name):
    return PROJECT.mapLayersByName(name)[0]


def utm(wkt):
    geometry = QgsGeometry.fromWkt(wkt)
    geometry.translate(500_000, 5_700_000)
    return geometry


def add(target, geometry, **values):
    feature = QgsFeature(target.fields())
    feature.setGeometry(geometry)
    for name, value in values.items():
        feature[name] = value
    assert target.addFeature(feature) if target.isEditable() else target.dataProvider().addFeature(feature)


def details():
    message_button("Details").click()  # a line of QGIS's own may cover it
    (box,) = (
        one
        for one in iface.mainWindow().findChildren(QPlainTextEdit)
        if one.window().windowTitle() == "noisemap" and one.isVisible()
    )
    box.window().close()
    return box.toPlainText()


@contextlib.contextmanager
def answering(answer):
    """Have the next dialog answered. An error in that closes it, and is raised afterwards."""
    timer, errors = QTimer(), []

    def look():
        dialogs = [
            one for one in QApplication.topLevelWidgets() if one.inherits("QgsAttributeDialog") and one.isVisible()
        ]
        if dialog := QApplication.activeModalWidget() or next(iter(dialogs), None):
            timer.stop()
            try:
                answer(dialog)
            except Exception as error:
                errors.append(error)
                dialog.reject()

    timer.timeout.connect(look)
    timer.start(50)
    yield
    wait_until(lambda: not timer.isActive(), 10)
    if errors:
        raise errors[0]


def choose(box, text):
    pause()
    index = box.findText(text)
    assert index >= 0 and box.isEnabled(), text
    key = Qt.Key.Key_Down if index > box.currentIndex() else Qt.Key.Key_Up
    for _ in range(abs(index - box.currentIndex())):
        QTest.keyClick(box, key)


def type_into(widget, text):
    QTest.keyClick(widget, Qt.Key.Key_A, Qt.KeyboardModifier.ControlModifier)
    QTest.keyClicks(widget, text)
    if not isinstance(widget, QLineEdit):
        QTest.keyClick(widget, Qt.Key.Key_Return)


def draw(name, places, picture="", **values):
    """Click a feature onto the map and fill in its form; return the fields that its first tab asks for."""
    asked = set()

    def fill_in(form):
        tabs = form.findChild(QTabWidget)
        for field, value in values.items():
            widget = next(one for one in form.findChildren((QLineEdit, QComboBox), field))
            tabs.setCurrentIndex(next(k for k in range(tabs.count()) if tabs.widget(k).isAncestorOf(widget)))
            assert widget.isVisible(), field
            (choose if isinstance(widget, QComboBox) else type_into)(widget, str(value))
        tabs.setCurrentIndex(0)
        asked.update(one.objectName() for one in form.findChildren((QLineEdit, QComboBox)) if one.isVisible())
        if picture:
            form.resize(780, 600)
            screenshot(picture, form)
        click(form.findChild(QDialogButtonBox).button(QDialogButtonBox.StandardButton.Ok))

    iface.setActiveLayer(layer(name))
    if not layer(name).isEditable():
        iface.actionToggleEditing().trigger()
    iface.actionAddFeature().trigger()
    count = layer(name).featureCount()
    with answering(fill_in):
        for x, y in places:
            click_map(500_000 + x, 5_700_000 + y)
        if len(places) > 1:
            click_map(500_000 + x, 5_700_000 + y, Qt.MouseButton.RightButton)
    wait_until(lambda: layer(name).featureCount() == count + 1, 5)
    return asked
