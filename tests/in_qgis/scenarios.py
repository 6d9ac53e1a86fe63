"""The steps that `test_plugin.py` has a real QGIS go through, in this order. Each may leave figures in FOUND."""

import base64
import contextlib
import html
import json
import os
import re
import shutil
import signal
import sqlite3
import sys
import time
import traceback
import urllib.request
from pathlib import Path
from unittest import mock

import days_work
import processing
import pyplugin_installer
import qgis.utils
from driver import (
    PROJECT,
    WORK,
    add,
    click,
    click_map,
    click_tool,
    details,
    engine_processes,
    finish,
    layer,
    levels_of,
    message,
    message_button,
    newest_levels,
    pause,
    plugin,
    result_groups,
    run,
    screenshot,
    utm,
    wait_until,
)  # fmt: skip
from plugin_scenes import serving
from qgis.core import (
    QgsApplication,
    QgsCoordinateReferenceSystem,
    QgsCoordinateTransform,
    QgsNetworkAccessManager,
    QgsPointXY,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsRenderContext,
    QgsSettings,
    QgsVectorLayer,
)  # fmt: skip
from qgis.PyQt.QtCore import Qt, QTimer
from qgis.PyQt.QtWidgets import (
    QApplication,
    QDialog,
    QDockWidget,
    QLineEdit,
    QMessageBox,
    QPlainTextEdit,
    QTextBrowser,
    QToolBar,
)
from qgis.utils import iface

FOUND = {}
OCTAVES = (63, 125, 250, 500, 1000, 2000, 4000, 8000)
HOME = Path(QgsApplication.qgisSettingsDirPath(), "noisemap")
STORED = Path(__file__).parent.parent / "stored" / "plugin-1"
SPACING = 10 if os.environ.get("NOISEMAP_SCREENSHOTS") else 50


def without_a_python():
    return mock.patch("noisemap_qgis.installing.pythons.candidates", return_value=[Path("/bin/false")])


def receive(name, change=lambda text: text):
    """Open a copy of the project that the first release saved, as if it came from a colleague."""
    PROJECT.clear()
    folder = Path(shutil.copytree(STORED, WORK / name))
    (folder / "study.qgs").write_text(change((folder / "study.qgs").read_text(encoding="utf-8")), encoding="utf-8")
    iface.addProject(str(folder / "study.qgs"))
    return folder


def step_installs_from_the_zip_and_unloads_without_a_trace():
    iface.mainWindow().setGeometry(0, 0, 1600, 1000)
    for dock in iface.mainWindow().findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    pyplugin_installer.instance().installFromZipFile(os.environ["NOISEMAP_TEST_ZIP"])
    assert [action.text() for action in plugin().toolbar.actions()] == [
        "Noise map",
        "New layers",
        "My sources",
        "Import OSM…",
        "Explain",
        "Report",
        "Sample project",
        "Help",
    ]
    assert qgis.utils.unloadPlugin("noisemap_qgis")
    assert QgsApplication.processingRegistry().providerById("noisemap") is None
    assert not [
        one for one in iface.mainWindow().findChildren((QDockWidget, QToolBar)) if "noisemap" in one.objectName()
    ]


def step_speaks_german():
    for locale, label in (("de", "Lärmkarte"), ("en_US", "Noise map")):
        QgsSettings().setValue("locale/overrideFlag", True)
        QgsSettings().setValue("locale/userLocale", locale)
        qgis.utils.unloadPlugin("noisemap_qgis")
        assert qgis.utils.loadPlugin("noisemap_qgis") and qgis.utils.startPlugin("noisemap_qgis")
        assert plugin().actions["map"].text() == label
    iface.mainWindow().insertToolBarBreak(plugin().toolbar)


def step_says_when_there_is_no_suitable_python():
    click_tool("map")
    assert not plugin().dock.run.isEnabled()
    (WORK / "index" / "uv").mkdir(parents=True)
    uv = sys.modules["noisemap_qgis.installing.uv"]
    (WORK / "index" / "uv" / uv.pinned_wheel(uv.this_system())[0]).write_text("not uv")
    with without_a_python(), serving(WORK / "index") as index, mock.patch.dict(os.environ, PIP_INDEX_URL=index.address):
        run("set_up")
    assert "No suitable Python" in message()
    assert "/bin/false is not suitable: it ends with status 1" in plugin().dock.log.toPlainText()
    assert "wrong checksum" in details()


def step_sets_up_through_the_proxy_of_qgis():
    def set_proxy(**values):
        QgsSettings().remove("proxy")
        for key, value in values.items():
            QgsSettings().setValue(f"proxy/{key}", value)
        QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()

    with serving(WORK / "index") as proxy, serving(WORK / "index") as index:
        set_proxy(
            proxyEnabled=True, proxyType="HttpProxy", proxyHost="127.0.0.1", proxyPort=str(proxy.server_port),
            proxyUser="jo", proxyPassword="ge@heim",
        )  # fmt: skip
        try:
            with mock.patch.dict(os.environ, PIP_INDEX_URL=index.address, PIP_CONFIG_FILE=os.devnull):
                with without_a_python():
                    run("set_up")
                run("set_up")
        finally:
            set_proxy()
    assert (f"{index.address}/hatchling/", "Basic " + base64.b64encode(b"jo:ge@heim").decode()) in proxy.requests
    assert f"{index.address}/uv/" in dict(proxy.requests)
    assert not index.requests
    assert "heim" not in plugin().dock.log.toPlainText() + details()


def step_says_when_the_libraries_cannot_be_had():
    with mock.patch.dict(os.environ, PIP_NO_INDEX="1"):
        run("set_up")
    assert "Check the network" in message(), message()
    assert not list(HOME.glob("engine*"))


def step_sets_up_the_engine_despite_foreign_variables():
    (WORK / "foreign").mkdir()
    (WORK / "foreign" / "numpy.py").write_text("raise ImportError('the wrong numpy')")
    # They stay for all later steps. PROJ_LIB is QGIS's own, whose database is too old for the engine's PROJ.
    os.environ.update(PYTHONHOME="/nowhere", PYTHONPATH=str(WORK / "foreign"), PROJ_LIB="/usr/share/proj")
    run("set_up")
    assert "The engine is ready" in message(), plugin().dock.log.toPlainText()
    assert "Successfully installed" in plugin().dock.log.toPlainText()
    assert not plugin().dock.set_up.isVisible()
    assert "Compiling" in plugin().dock.log.toPlainText()


def step_a_failed_second_set_up_leaves_the_engine():
    dock = plugin().dock
    dock.set_up_again.parent().setCollapsed(False)
    with mock.patch.dict(os.environ, PIP_NO_INDEX="1"):
        run("set_up_again")
    dock.set_up_again.parent().setCollapsed(True)
    assert "Check the network" in message(), message()
    assert dock.run.isEnabled() and not dock.set_up.isVisible()


def step_an_engine_whose_python_has_moved_is_repaired_or_set_up_anew():
    (file,) = HOME.glob("engine-*/installed.json")
    record = json.loads(file.read_text())

    def move():
        file.write_text(json.dumps({**record, "python": str(WORK / "gone")}))
        for link in file.parent.glob("bin/python*"):
            link.unlink()
            link.symlink_to(WORK / "gone")
        click_tool("map")

    with without_a_python():
        move()
    assert plugin().dock.set_up.isVisible() and not plugin().dock.run.isEnabled()
    sys.modules["noisemap_qgis.core.environment"]._BEYOND_REPAIR.clear()  # as at the next start of QGIS
    move()
    assert plugin().dock.run.isEnabled() and json.loads(file.read_text()) == record


def step_maps_the_sample_in_two_clicks_and_stays_responsive():
    click_tool("sample")
    plugin().dock.numbers["grid", "spacing"][0].setValue(SPACING)
    assert run() < 5
    assert "Compiling" not in plugin().dock.log.toPlainText()
    FOUND["dock"] = newest_levels()
    isophones = result_groups()[0].findLayers()[1].layer()
    FOUND["raster"] = result_groups()[0].findLayers()[2].layer().source()
    legend = {one.label(): one.symbol().color().name() for one in isophones.renderer().categories()}
    assert legend["55–60 dB(A)"] == "#ef7926"
    assert result_groups()[0].isExpanded()
    screenshot("qgis-map")


def step_saves_a_project_file():
    (WORK / "saved").mkdir()
    plugin().controller.save(WORK / "saved" / "project.toml")
    finish()
    assert "Saved as" in message(), message()


def step_a_wall_drawn_with_the_mouse_changes_the_map_and_keeps_the_first():
    def fill_in():
        form = next(
            one for one in QApplication.topLevelWidgets() if one.inherits("QgsAttributeDialog") and one.isVisible()
        )
        for name, value in (("id", "new wall"), ("height", "8"), ("absorption", "0.8")):
            form.findChild(QLineEdit, name).setText(value)
        form.accept()

    iface.setActiveLayer(layer("barriers"))
    iface.actionToggleEditing().trigger()
    iface.actionAddFeature().trigger()
    for x, y in ((560_878, 5_650_144), (561_100, 5_650_140), (561_300, 5_650_143), (561_490, 5_650_167)):
        click_map(x, y)
    QTimer.singleShot(500, fill_in)
    click_map(561_490, 5_650_167, Qt.MouseButton.RightButton)
    wait_until(lambda: layer("barriers").featureCount() == 3, 10)
    run()
    assert newest_levels()["beyond the wall"][2] < FOUND["dock"]["beyond the wall"][2] - 2
    new, old = result_groups()
    assert (new.isVisible(), old.isVisible()) == (True, False)
    assert levels_of(old.findLayers()[0].layer()) == FOUND["dock"]
    layer("barriers").rollBack()


def step_explains_a_click():
    new, old = result_groups()
    new.setItemVisibilityChecked(False)
    old.setItemVisibilityChecked(True)
    click_tool("explain")
    click_map(561_150, 5_650_420)
    finish()
    panel = plugin().panel
    assert panel.isVisible(), message()
    assert "Lnight" in panel.summary.text() and not panel.picture.label.pixmap().isNull()
    assert "Adiv" in [panel.terms.item(row, 0).text() for row in range(panel.terms.rowCount())]
    panel.paths.selectRow(2)
    (selected,) = layer("Loudest paths").selectedFeatures()
    assert selected["number"] == 3
    assert QgsPointXY(list(selected.geometry().vertices())[-1]).distance(561_150, 5_650_420) < 5
    iface.mainWindow().resizeDocks([panel], [290], Qt.Orientation.Vertical)
    plugin().dock.hide()
    screenshot("qgis-explain")
    plugin().dock.show()
    panel.hide()


def step_previews_the_map_view():
    dock = plugin().dock
    dock.region.setCurrentIndex(dock.region.findData("view"))
    dock.numbers["grid", "spacing"][0].setValue(1)
    dock.numbers["method", "reflection_order"][0].setValue(0)
    run("preview")
    raster = result_groups()[0].findLayers()[2].layer()
    assert result_groups()[0].name().startswith("Preview"), message()
    assert 1000 < raster.width() * raster.height() < 2500
    assert raster.extent().contains(iface.mapCanvas().extent())


def step_cancelling_leaves_no_process_and_no_layer():
    results = HOME / "results"
    before = set(PROJECT.mapLayers()), set(results.iterdir())
    click(plugin().dock.run)
    wait_until(lambda: plugin().controller.task.progress() > 0)
    assert engine_processes()
    click(plugin().dock.cancel)
    finish()
    assert not engine_processes()
    assert (set(PROJECT.mapLayers()), set(results.iterdir())) == before


def step_the_message_of_a_long_task_is_not_covered_by_that_of_qgis():
    iface.messageBar().clearWidgets()
    plugin().controller.start("long", lambda _: time.sleep(5.5) or 1 / 0, lambda: None)
    finish()
    pause()
    assert message_button("Details").isVisible()


def step_a_crashed_engine_shows_its_cause():
    click(plugin().dock.run)
    wait_until(lambda: plugin().controller.task.progress() > 0)
    (engine,) = engine_processes()
    os.kill(engine, signal.SIGSEGV)
    finish()
    assert "Segmentation fault" in message(), message()


def step_a_named_python_is_used_and_one_without_the_engine_says_so():
    for python, cause in (("/usr/bin/python3", "No module named noisemap"), (WORK / "gone", "could not be started")):
        with mock.patch.dict(os.environ, NOISEMAP_PYTHON=str(python)):
            run()
        assert cause in message() and "remove the Python that is named" in message(), message()


def step_an_engine_that_has_lost_a_library_asks_for_a_new_set_up():
    (library,) = HOME.glob("engine-*/lib/*/site-packages/shapely")
    hidden = library.rename(WORK / "quarantine")
    try:
        run()
    finally:
        hidden.rename(library)
    assert "Press Set up again" in message(), message()


def step_processing_runs_the_sample():
    for algorithm in QgsApplication.processingRegistry().providerById("noisemap").algorithms():
        assert len(algorithm.shortHelpString()) > 50
    method = QgsApplication.processingRegistry().algorithmById("noisemap:noise_map").parameterDefinition("METHOD")
    assert (method.options()[:4], method.defaultValue()) == (["BUB", "CNOSSOS-EU", "ISO 9613-2", "RLS-90"], 1)
    file = next(HOME.glob("samples/*/project.toml"))
    out = processing.run(
        "noisemap:run_project", {"PROJECT": str(file), "OUTPUT": str(WORK / "aus Ö"), "SETTINGS": "grid.spacing=200"}
    )
    FOUND["run_project"] = levels_of(QgsVectorLayer(out["LEVELS"]))
    settings = [
        "method.max_distance=2000",
        "method.target_error=1",
        "ground.default=1",
        "sources.2.z='absolute'",
        "buildings.defaults.absorption=0.2",
    ]
    layers = {name.upper(): layer(name) for name in ("roads", "buildings", "barriers", "ground", "terrain")}
    layers["INDUSTRY"] = [one for one in PROJECT.mapLayers().values() if one.name().startswith("plant")]
    layers["RAILWAYS"], layers["TRAFFIC"] = layer("railway"), str(file.with_name("timetable.csv"))
    layers.update({name.upper(): str(file.with_name(f"{name}.csv")) for name in ("trains", "vehicles")})
    layers["SETTINGS"] = "\n".join([*settings, "sources.1.split={day=0.74, evening=0.17, night=0.09}"])
    out = processing.run(
        "noisemap:levels_at_points", {**layers, "RECEIVERS": layer("receivers"), "OUTPUT": "TEMPORARY_OUTPUT"}
    )
    FOUND["levels_at_points"] = levels_of(out["OUTPUT"])
    extent = "560000,560200,5650000,5650100 [EPSG:25832]"
    out = processing.runAndLoadResults(
        "noisemap:noise_map", {**layers, "EXTENT": extent, "SPACING": 50, "OUTPUT": "TEMPORARY_OUTPUT"}
    )
    (loaded,) = (one for one in PROJECT.mapLayers().values() if one.source() == out["LDEN"])
    assert (loaded.width(), loaded.height()) == (4, 2)
    assert loaded.legendSymbologyItems()[0][0].endswith("dB(A)")
    out = processing.run("noisemap:emission", {"INDUSTRY": [layer("plant (Point)")], "OUTPUT": "TEMPORARY_OUTPUT"})
    assert next(out["OUTPUT"].getFeatures())["lw_63"] == 108


def step_processing_maps_a_difference():
    file, settings = next(HOME.glob("samples/*/project.toml")), "grid.spacing=200\nground.default=0"
    processing.run("noisemap:run_project", {"PROJECT": str(file), "OUTPUT": str(WORK / "hart"), "SETTINGS": settings})
    folders = {"A": str(WORK / "aus Ö"), "B": str(WORK / "hart"), "OUTPUT": "TEMPORARY_OUTPUT"}
    out = processing.runAndLoadResults("noisemap:diff", folders)
    (loaded,) = (one for one in PROJECT.mapLayers().values() if one.source() == out["LDEN"])
    assert "−1 to +1 dB" in [label for label, _ in loaded.legendSymbologyItems()]
    assert max(one["Lden_diff"] for one in QgsVectorLayer(out["LEVELS"]).getFeatures()) > 1  # hard ground is louder


def step_cancelled_processing_keeps_earlier_results():
    def results():
        files = [file for file in (WORK / "aus Ö").rglob("*") if ".unfinished-run" not in file.parts]
        return {file: file.is_file() and file.stat().st_mtime_ns for file in files}  # the write probe dates folders

    before, feedback = results(), QgsProcessingFeedback()
    feedback.progressChanged.connect(feedback.cancel)
    file = next(HOME.glob("samples/*/project.toml"))
    try:
        processing.run("noisemap:run_project", {"PROJECT": str(file), "OUTPUT": str(WORK / "aus Ö")}, feedback=feedback)
    except QgsProcessingException:
        assert not engine_processes()
        assert results() == before
    else:
        raise AssertionError("it was not cancelled")


def step_loads_a_project_file_and_keeps_it_in_the_qgis_project():
    PROJECT.clear()
    assert not plugin().dock.study.entries
    plugin().controller.load(WORK / "saved" / "project.toml")
    plugin().dock.region.setCurrentIndex(plugin().dock.region.findData("none"))
    assert PROJECT.write(str(WORK / "Lärm karte.qgz"))
    PROJECT.clear()
    iface.addProject(str(WORK / "Lärm karte.qgz"))
    run()
    assert newest_levels() == FOUND["dock"]
    assert (WORK / "noisemap-results").is_dir()


def step_new_layers_have_forms_and_can_be_run():
    PROJECT.clear()
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    plugin().controller.new_layers(WORK / "Modell ä.gpkg")
    reopened = QgsVectorLayer(f"{WORK / 'Modell ä.gpkg'}|layername=roads")
    assert reopened.attributeAlias(reopened.fields().indexOf("speed")) == "Speed, km/h"
    assert {"NL05": "NL05"} in reopened.editorWidgetSetup(reopened.fields().indexOf("surface")).config()["map"]
    for name, field in (
        ("Barriers", "min_height"),
        ("Berms", "crest"),
        ("Roads", "width"),
        ("Receivers", "above_roof"),
    ):
        assert ", m" in layer(name).attributeAlias(layer(name).fields().indexOf(field)), field
    points = layer("Receivers")
    assert points.editorWidgetSetup(points.fields().indexOf("facade")).config()["map"][1:] == [
        {"no": "no"},
        {"yes": "yes"},
    ]
    assert reopened.constraintExpression(reopened.fields().indexOf("speed")) == 'coalesce("speed" <= 300, true)'
    add(
        layer("Point sources"),
        utm("POINT (0 0)"),
        height=1,
        lwa=99.99,
        spectrum="pink",
        hours_day=12,
        hours_evening=4,
        hours_night=8,
    )
    add(layer("Receivers"), utm("POINT (100 0)"), id="R", height=4)
    plugin().dock.numbers["ground", "default"][0].setValue(0)
    plugin().dock.region.setCurrentIndex(plugin().dock.region.findData("none"))
    run()
    FOUND["new layers"] = newest_levels()


def step_memory_filtered_edited_and_database_layers_in_any_crs():
    PROJECT.clear()
    crs = {code: QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (25832, 4326, 3857)}

    def moved(wkt, code):
        geometry = utm(wkt)
        geometry.transform(QgsCoordinateTransform(crs[25832], crs[code], PROJECT))
        return geometry

    sources = QgsVectorLayer(
        "Point?crs=EPSG:25832&field=fid:integer&field=height:double&field=lwa:double", "Anlage", "memory"
    )
    add(sources, utm("POINT (0 0)"), fid=1, height=1, lwa=99.99)
    add(sources, utm("POINT (90 0)"), fid=1, height=1, lwa=120)
    sources.setSubsetString("lwa < 100")
    receivers = QgsVectorLayer("Point?crs=EPSG:4326&field=id:string", "Immissionsorte", "memory")
    receivers.startEditing()
    add(receivers, moved("POINT (100 0)", 4326), id="R")
    houses = QgsVectorLayer("Polygon?crs=EPSG:3857&field=HOEHE:double", "houses", "memory")
    for x, height in ((900, 8), (920, None), (940, 8), (960, None)):
        add(houses, moved(f"POLYGON (({x} 3000, {x + 9} 3000, {x} 3009, {x} 3000))", 3857), HOEHE=height)
    options = qgis.core.QgsVectorFileWriter.SaveVectorOptions()
    options.driverName, options.layerName, options.datasourceOptions = "SQLite", "houses", ["SPATIALITE=YES"]
    qgis.core.QgsVectorFileWriter.writeAsVectorFormatV3(
        houses, str(WORK / "db.sqlite"), PROJECT.transformContext(), options
    )
    houses = QgsVectorLayer(f"dbname='{WORK / 'db.sqlite'}' table=\"houses\" (GEOMETRY)", "Gebäude <b>", "spatialite")
    houses.setSubsetString("ogc_fid > 1")
    PROJECT.addMapLayers([sources, receivers, houses])
    click_tool("map")
    dock = plugin().dock
    assert [(one.role, one.options) for one in dock.study.entries] == [
        ("receivers", {}), ("industry", {}), ("buildings", {"fields": {"height": "hoehe"}}),
    ]  # fmt: skip
    dock.numbers["ground", "default"][0].setValue(0)
    dock.region.setCurrentIndex(dock.region.findData("none"))
    run()
    assert 'Gebäude <b>, feature 1, field "hoehe": empty' in message(), message()
    click(message_button("Select features"))
    assert sorted(houses.selectedFeatureIds()) == [2, 4]

    def give_a_fallback():
        dialog = QApplication.activeModalWidget()
        dialog.rows["height"][1].setText("7,5")
        dialog.accept()

    QTimer.singleShot(300, give_a_fallback)
    click(
        [
            one
            for one in dock.rows.findChildren(qgis.PyQt.QtWidgets.QToolButton)
            if one.toolTip() == "Fields" and one.isVisible()
        ][2]
    )
    assert dock.study.entries[2].options["defaults"] == {"height": 7.5}
    run()
    FOUND["mixed layers"] = newest_levels()
    receivers.rollBack()


def step_imports_openstreetmap_and_shows_the_report_of_a_check():
    PROJECT.clear()
    places = [(9, 51), (9.002, 51), (9.001, 51.0002), (9.0012, 51.0002), (9.001, 51.0003), (9.0012, 51.0003)]
    text = "".join(f'<node id="{k}" lon="{lon}" lat="{lat}"/>' for k, (lon, lat) in enumerate(places, 1))
    for way, (nodes, key, value) in enumerate([("12", "highway", "primary"), ("34563", "building", "yes")], 1):
        refs = "".join(f'<nd ref="{node}"/>' for node in nodes)
        text += f'<way id="{way}">{refs}<tag k="{key}" v="{value}"/></way>'
    (WORK / "Dorf ä.osm").write_text(f'<osm version="0.6">{text}</osm>')
    plugin().controller.import_osm(WORK / "Dorf ä.osm")
    finish()
    assert [entry.role for entry in plugin().dock.study.entries] == ["road", "buildings"]
    roads = layer("roads")
    roads.startEditing()
    roads.changeAttributeValue(1, roads.fields().indexOf("heavy"), 250)
    click(plugin().dock.check)
    finish()
    roads.rollBack()
    (report,) = (one for one in iface.mainWindow().findChildren(QPlainTextEdit) if "cannot be run" in one.toPlainText())
    for words in ('roads, feature way/1, field "heavy": 250', "assumed values: height in 1", "self-intersection"):
        assert words in report.toPlainText()
    report.window().close()
    assert [one["severity"] for one in layer("Lines").getFeatures()] == ["error"]
    assert "repair" in [one["severity"] for one in layer("Areas").getFeatures()]


def step_keeps_what_only_the_engine_reads_as_files():
    PROJECT.clear()
    (folder := WORK / "Tabellen" / "neu").mkdir(parents=True)
    (folder / "fans.csv").write_text(
        "x;y;height;" + ";".join(f"lw_{band}" for band in OCTAVES) + "\n500000;5700000;1" + ";93" * 8
    )
    (folder / "points.csv").write_text("id;x;y\nR;500100;5700000")
    text = 'crs = "EPSG:25832"\nmethod.name = "cnossos-eu"\nground.default = 0\nreceivers.path = "neu\\points.csv"\n'
    text += 'sources = [{ kind = "industry", path = "neu\\fans.csv" }]'
    (folder.parent / "project.toml").write_text(text, encoding="utf-16")
    plugin().controller.load(folder.parent / "project.toml")
    assert "fans.csv" in plugin().dock.files.text()
    run()
    FOUND["tables"] = newest_levels()


def step_runs_a_railway_and_a_range_drawn_in_new_layers():
    PROJECT.clear()
    PROJECT.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
    plugin().controller.new_layers(WORK / "Bahn.gpkg")
    dock = plugin().dock
    dock.region.setCurrentIndex(dock.region.findData("none"))
    dock.method.setCurrentIndex(dock.method.findData("iso9613-2"))
    add(layer("Receivers"), utm("POINT(100 0)"), id="R", height=4)
    add(layer("Railways"), utm("LINESTRING(-300 90, 300 90)"), line="7", speed=100)
    add(layer("Point sources"), utm("POINT(0 0)"), height=1.6, lea=135, shots_day=500)
    (WORK / "plan.csv").write_text("line;train;n_day\n7;example_freight;10")
    (WORK / "panel.csv").write_text("frequency;alpha;tau\n500;0,8;0,1")
    add(
        layer("Coffered ceilings"),
        utm("POLYGON((-20 -20, 20 -20, 20 20, -20 20, -20 -20))"),
        underside=5,
        azimuth=0,
        panel="panel.csv",
    )
    (entry,) = (one for one in dock.study.entries if one.role == "rail")
    dialog = sys.modules["noisemap_qgis.ui.fields_dialog"].FieldsDialog(entry, layer("Railways"), dock)
    dialog.files["traffic"].setFilePath(str(WORK / "plan.csv"))
    dialog.accept()
    run()
    assert result_groups()[0].findGroup("Railways alone") is not None
    FOUND["railway and range"] = newest_levels()


def step_shows_facades_exposure_windows_and_the_report():
    add(layer("Buildings"), utm("POLYGON((60 40, 70 40, 70 50, 60 50, 60 40))"), height=9, absorption=0.2)
    for key, value in (("points", "height"), ("room", "bedroom"), ("window", "3-single")):
        box = plugin().dock.facades.choices[key]
        box.setCurrentIndex(box.findData(value))
        box.activated.emit(box.currentIndex())
    run()
    shown = {node.name(): node.layer() for node in result_groups()[0].children() if hasattr(node, "layer")}
    context = QgsRenderContext()
    for name, count in (("Lden at the facades", 8), ("Lden at the loudest facade", 1), ("Window classes", 8)):
        renderer = shown[name].renderer().clone()
        renderer.startRender(context, shown[name].fields())
        for feature in shown[name].getFeatures():
            context.expressionContext().setFeature(feature)
            count -= renderer.symbolForFeature(feature, context) is not None
        renderer.stopRender(context)
        assert count == 0, name
    assert abs(sum(row["people"] for row in shown["Exposure"].getFeatures()) - 4 * 100 * 0.8 * 3 / 45) < 1e-3

    def fill_in():
        dialog = QApplication.activeModalWidget()
        dialog.boxes["Lnight"].setValue(1)
        dialog.accept()

    QTimer.singleShot(300, fill_in)
    with mock.patch("noisemap_qgis.reporting.QDesktopServices") as desktop:
        click_tool("report")
        finish()
    assert "Limit" in Path(desktop.openUrl.call_args[0][0].toLocalFile()).read_text(encoding="utf-8")


def step_opens_the_settings_that_the_first_release_stored():
    receive("first release")
    study = plugin().dock.study
    assert [(one.role, PROJECT.mapLayer(one.layer).name(), one.options) for one in study.entries] == [
        ("receivers", "receivers", {}),
        ("industry", "fan", {"fields": {"lwa": "pegel"}, "defaults": {"height": 1}}),
    ]
    assert study.tables == {
        "method": {"name": "cnossos-eu", "reflection_order": 2},
        "grid": {"spacing": 25},
        "ground": {"default": 0},
    }
    assert study.region == "none"
    run()
    FOUND["stored"] = newest_levels()


def step_the_report_asks_before_it_writes_into_a_folder_that_the_project_names():
    def press(answer):
        box = QApplication.activeModalWidget()
        asked.append(box.text())
        box.button(answer).click()

    (group,), asked = result_groups(), []
    elsewhere = Path(shutil.copytree(group.customProperty("noisemap/folder"), WORK / "my results"))
    group.setCustomProperty("noisemap/folder", str(elsewhere))
    for answer, written in ((QMessageBox.StandardButton.No, False), (QMessageBox.StandardButton.Yes, True)):
        QTimer.singleShot(300, lambda answer=answer: press(answer))
        with (
            mock.patch("noisemap_qgis.reporting.QDesktopServices"),
            mock.patch("noisemap_qgis.reporting.ReportDialog.exec", return_value=1),
        ):
            click_tool("report")
            finish()
        assert (elsewhere / "report.html").exists() == written
    assert str(elsewhere) in asked[0]


def step_a_received_project_cannot_send_results_elsewhere():
    (elsewhere := WORK / "elsewhere").mkdir()
    folder = receive("home", lambda text: text.replace('<homePath path=""', '<homePath path="../elsewhere"'))
    assert Path(PROJECT.homePath()).resolve() == elsewhere.resolve()
    (folder / "noisemap-results").symlink_to(elsewhere)
    run()
    assert "is a link to" in message(), message()
    (folder / "noisemap-results").unlink()
    run()
    assert f"The results are in {folder}" in message(), message()
    assert not list(elsewhere.iterdir())

    receive("role", lambda text: text.replace('"role": "receivers"', '"role": "../../../receivers"'))
    assert "damaged" in message() and not plugin().dock.study.entries


def step_files_outside_a_received_folder_are_shown():
    private = WORK / "first release" / "receivers.geojson"
    options = '"options": {"path": "../../../../private.csv", "join": "../../../../private.xlsx"}'
    folder = receive("options", lambda text: text.replace('"options": {}', options))
    assert "outside the project's folder" in plugin().dock.files.text() and "private.xlsx" in plugin().dock.files.text()
    (folder / "copy.toml.part").symlink_to(private)
    plugin().controller.save(folder / "copy.toml")
    finish()
    assert "private.csv" not in (folder / "copy.toml").read_text()
    assert private.read_text() == (STORED / private.name).read_text()

    PROJECT.clear()
    (folder / "linked.geojson").symlink_to(private)
    (folder / "linked.toml").write_text('receivers.path = "linked.geojson"')
    plugin().controller.load(folder / "linked.toml")
    assert "outside the project's folder" in message() and "linked.geojson" in message(), message()


def step_a_vrt_is_opened_only_under_its_own_name():
    folder = receive("vrt")
    source = '<SrcDataSource relativeToVRT="1">receivers.geojson</SrcDataSource>'
    text = 'method.name = "cnossos-eu"\nground.default = 0\n'
    text += 'sources = [{kind = "industry", path = "fan.geojson", fields.lwa = "pegel", defaults.height = 1}]\n'
    for name in ("points.gpkg", "points.vrt"):
        (folder / name).write_text(
            f'<OGRVRTDataSource><OGRVRTLayer name="receivers">{source}</OGRVRTLayer></OGRVRTDataSource>'
        )
        (folder / f"{name}.toml").write_text(f'{text}receivers.path = "{name}"')
    packed = f"/vsizip/{shutil.make_archive(WORK / 'vrt', 'zip', folder)}"
    for place in (folder, packed):
        layer("receivers").setDataSource(f"{place}/points.gpkg", "receivers", "ogr")
        assert layer("receivers").featureCount() == 1
        run()
        assert "points.gpkg is not what its name says" in message(), message()

    PROJECT.clear()
    iface.messageBar().clearWidgets()
    plugin().controller.guarded(plugin().controller.load, folder / "points.gpkg.toml")()
    assert "points.gpkg is not what its name says" in message() and not PROJECT.mapLayers()
    plugin().controller.load(folder / "points.vrt.toml")
    run()
    FOUND["named vrt"] = newest_levels()

    PROJECT.clear()
    work = html.escape(str(WORK))
    source = f"<SrcDataSource>{work}/db.sqlite</SrcDataSource><SrcSQL>VACUUM INTO '{work}/made.db'</SrcSQL>"
    (folder / "points.vrt").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="receivers">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    plugin().controller.load(folder / "points.vrt.toml")
    run()
    assert "holds commands" in message() and not (WORK / "made.db").exists(), message()


def step_layers_on_another_datum_arrive_where_qgis_shows_them():
    folder = receive("datum")
    gauss, etrs = (QgsCoordinateReferenceSystem(f"EPSG:{code}") for code in (31467, 25832))

    def receiver_at_100_m():
        points = QgsVectorLayer("Point?crs=EPSG:31467&field=id:string", "points", "memory")
        place = utm("POINT (100 0)")
        place.transform(QgsCoordinateTransform(etrs, gauss, PROJECT))
        add(points, place, id="R")
        plugin().dock.study.entries[0].layer = PROJECT.addMapLayer(points).id()
        return points

    def offset(levels):
        return next(levels.getFeatures()).geometry().distance(utm("POINT (100 0)"))

    receiver_at_100_m()  # by the grid BeTA2007, which Debian has and the engine's PROJ has not
    run()
    assert "Warnings: 1" in message() and details().startswith('fan, feature 1, field "spectrum"')  # none of datums
    assert offset(result_groups()[0].findLayers()[0].layer()) < 0.01

    context = PROJECT.transformContext()
    context.addCoordinateOperation(gauss, etrs, "+proj=affine +xoff=-3000000 +yoff=-1800")  # tens of metres off
    PROJECT.setTransformContext(context)
    points = receiver_at_100_m()
    run()
    FOUND["chosen datum shift"] = newest_levels()
    plugin().controller.save(folder / "project.toml")
    finish()
    settings = "sources.1.fields.lwa=pegel\nsources.1.defaults.height=1"
    parameters = {"INDUSTRY": [layer("fan")], "RECEIVERS": points, "SETTINGS": settings, "OUTPUT": "TEMPORARY_OUTPUT"}
    assert offset(processing.run("noisemap:levels_at_points", parameters)["OUTPUT"]) < 0.01


def step_shows_a_run_with_other_periods():
    def offered_limits():
        def look():
            seen.extend((dialog := QApplication.activeModalWidget()).boxes)
            dialog.reject()

        seen = []
        QTimer.singleShot(300, look)
        click_tool("report")
        return seen

    folder = receive("periods")
    PROJECT.clear()
    text = 'method.name = "cnossos-eu"\nground.default = 0\nreceivers.path = "receivers.geojson"\n'
    text += 'periods = {day = "07:00-22:00", night = "22:00-07:00"}\ngrid.spacing = 50\n'
    text += 'sources = [{kind = "industry", path = "fan.geojson", fields.lwa = "pegel", defaults.height = 1}]\n'
    (folder / "project.toml").write_text(text)
    plugin().controller.load(folder / "project.toml")
    run()
    (group,) = result_groups()
    assert group.name().endswith("(day 07:00-22:00, night 22:00-07:00)"), message()
    assert [(one.name(), one.isVisible(), one.layer().isValid()) for one in group.findLayers()] == [
        ("Ldn at the receivers", True, True), ("Ldn", True, True), ("Ldn as a raster", False, True),
        ("Lnight", False, True), ("Lnight as a raster", False, True),
    ]  # fmt: skip
    FOUND["Ldn"] = next(group.findLayers()[0].layer().getFeatures())["Ldn"]
    assert offered_limits() == ["Lday", "Lnight", "Ldn"]

    plugin().controller.explain(iface.mapCanvas().center())
    finish()
    assert re.findall(r"\bL\w+", plugin().panel.summary.text()) == ["Lday", "Lnight", "Ldn"], message()
    plugin().panel.hide()

    parameters = {"PROJECT": str(folder / "project.toml"), "OUTPUT": str(folder / "out")}
    out = processing.runAndLoadResults("noisemap:run_project", parameters)
    assert {key for key, value in out.items() if value} == {"OUTPUT", "LEVELS", "LDAY", "LNIGHT", "LDN"}
    (loaded,) = (one for one in PROJECT.mapLayers().values() if one.source() == out["LDN"])
    assert loaded.legendSymbologyItems()[0][0].endswith("dB(A)")

    plugin().controller.new_layers(folder / "new.gpkg")
    sources = layer("Point sources")
    assert not sources.defaultValueDefinition(sources.fields().indexOf("hours_day")).expression()


def step_guesses_by_the_clues_of_the_engine():
    roles = sys.modules["noisemap_qgis.core.roles"]
    for source, name, role in (
        ("LineString?field=DTV:double", "Netz", "road"),
        ("LineString?field=LV_D:double", "net", "road"),
        ("LineString", "LSW_2024", "barriers"),
        ("LineString", "Höhenlinien", "terrain"),
        ("Point", "walls", None),
    ):
        assert roles.guess_role(QgsVectorLayer(source, name, "memory")) == role, name
    assert [roles.guess_fields(role, ["HOEHE"]) for role in ("terrain", "rail")] == [{"z": "HOEHE"}, {}]


def step_explains_a_source_with_an_umlaut_as_windows_writes_it():
    receive("umlaut")
    fan = QgsVectorLayer("Point?crs=EPSG:25832&field=id:string&field=pegel:double", "fan", "memory")
    add(fan, utm("POINT (0 0)"), id="Lüfter", pegel=90)
    plugin().dock.study.entries[1].layer = PROJECT.addMapLayer(fan).id()
    with mock.patch.dict(os.environ, NOISEMAP_CSV_BOM="1"):
        plugin().controller.explain(utm("POINT (100 0)").asPoint())
        finish()
    assert plugin().panel.paths.item(0, 0).text() == "Lüfter" and plugin().panel.terms.rowCount()
    plugin().panel.hide()


def step_shows_the_settings_of_a_new_project():
    PROJECT.clear()
    dock, shown = plugin().dock, FOUND.setdefault("shown", {})
    shown["numbers"] = [[*place, box.value()] for place, (box, _) in dock.numbers.items()]
    shown["numbers"] += [["windows", key, box.value()] for key, (box, _) in dock.facades.numbers.items()]
    for key in ("room", "road", "window"):
        box = dock.facades.choices[key]
        shown[key] = [box.itemData(k) for k in range(box.count()) if box.itemData(k)]
    module, empty = sys.modules["noisemap_qgis.ui.fields_dialog"], QgsVectorLayer("Point", "", "memory")
    dialogs = {role: module.FieldsDialog(module.Entry(role, ""), empty, None) for role in module.roles()}
    shown["attributes"] = {role: list(dialog.rows) for role, dialog in dialogs.items()}
    shown["z"] = [role for role, dialog in dialogs.items() if dialog.z.parent() is not None]


def step_tables_go_along_when_a_folder_is_sent():
    folder = Path(shutil.copytree(STORED, WORK / "sender" / "data")).parent
    (folder / "data" / "power.csv").write_text("id;lwa\nfan;99,99")
    (folder / "data" / "fans.csv").write_text("id;x;y;height\nfan;500000;5700000;1")
    text = 'crs = "EPSG:25832"\nmethod.name = "cnossos-eu"\nground.default = 0\nreceivers.path = "receivers.geojson"\n'
    text += 'sources = [{kind = "industry", path = "fans.csv", join = "power.csv"}]'
    (folder / "data" / "project.toml").write_text(text)
    PROJECT.clear()
    plugin().controller.load(folder / "data" / "project.toml")
    plugin().controller.save(folder / "batch.toml")
    finish()
    assert PROJECT.write(str(folder / "study.qgz"))
    PROJECT.clear()

    copy = Path(shutil.copytree(folder, WORK / "recipient"))
    (folder / "data" / "power.csv").write_text("id;lwa\nfan;50")  # the copy must not go on reading the original
    iface.addProject(str(copy / "study.qgz"))
    assert "outside" not in plugin().dock.files.text()
    run()
    FOUND["sent"] = newest_levels()


def step_settings_that_cannot_be_read_are_named_and_kept():
    for k, (good, bad, said) in enumerate((
        ('"format": 1', '"format": 2', "newer version"),
        ('"region": "none"}', '"region"', "damaged"),
        ('"grid": {"spacing": 25}', '"grid": 25', "damaged"),
        ('"options": {}', '"options": []', "damaged"),
    )):  # fmt: skip
        receive(f"unread {k}", lambda text, good=good, bad=bad: text.replace(good, bad))
        iface.messageBar().clearWidgets()
        click_tool("map")
        assert said in message() and bad in PROJECT.readEntry("noisemap", "study")[0], message()


def step_a_mistyped_project_file_is_refused_in_words():
    folder = receive("mistyped")
    PROJECT.clear()
    for text, said in (
        ('format = 2\nreceivers.path = "receivers.geojson"', "newer version"),
        ('method = "cnossos-eu"\nreceivers = "receivers.geojson"', "wrong form: method, receivers."),
        ('[sources]\nkind = "industry"\npath = "fan.geojson"', "wrong form: sources."),
        ('[[receivers]]\npath = "receivers.geojson"', "wrong form: receivers."),
        ('grid = {spacing = "10 m", extent = [0, 0]}\nterrain.path = []', "grid.spacing, grid.extent, terrain.path"),
    ):
        (folder / "project.toml").write_text(text)
        iface.messageBar().clearWidgets()
        plugin().controller.guarded(plugin().controller.load, folder / "project.toml")()
        assert said in message() and not PROJECT.mapLayers(), message()
    (folder / "project.toml").write_text("periods.day = 07:00:00")
    plugin().controller.load(folder / "project.toml")
    assert "07:00:00" in PROJECT.readEntry("noisemap", "study")[0]


def step_a_project_in_a_folder_that_takes_no_results_is_run_all_the_same():
    (receive("archive") / "noisemap-results").touch()  # an administrator, as in CI, is refused nothing else
    run()
    assert f"The results are in {HOME / 'results'}" in message(), message()


def step_a_saved_project_names_no_scratch_file():
    folder = receive("scratch")
    plugin().controller.explain(utm("POINT (100 0)").asPoint())
    finish()
    plugin().panel.hide()
    plugin().dock.study.entries[1].options["defaults"] = {"height": -1}
    run("check")
    (report,) = (
        one
        for one in iface.mainWindow().findChildren(QPlainTextEdit)
        if "be run" in one.toPlainText() and one.isVisible()
    )
    report.window().close()
    assert layer("Loudest paths").featureCount() == layer("Points").featureCount() == 1
    assert PROJECT.write()
    assert plugin().controller.scratch.name not in (folder / "study.qgs").read_text(encoding="utf-8")
    PROJECT.clear()
    iface.addProject(str(folder / "study.qgs"))
    assert sorted(node.name() for node in PROJECT.layerTreeRoot().children()) == ["fan", "receivers"]


def step_a_geopackage_that_gets_a_journal_behind_the_back_of_qgis_is_read_whole():
    folder = receive("editing")
    options = qgis.core.QgsVectorFileWriter.SaveVectorOptions()
    write = qgis.core.QgsVectorFileWriter.writeAsVectorFormatV3
    write(layer("fan"), str(folder / "fan.gpkg"), PROJECT.transformContext(), options)
    fan = PROJECT.addMapLayer(QgsVectorLayer(f"{folder / 'fan.gpkg'}|layername=fan", "edited"), False)
    plugin().dock.study.entries[1].layer = fan.id()
    assert fan.featureCount() == len(list(fan.getFeatures()))  # which leaves a connection in the pool
    with contextlib.closing(sqlite3.connect(folder / "fan.gpkg")) as other:
        assert [other.execute(f"PRAGMA journal_mode{to}").fetchone()[0] for to in ("", " = WAL")] == ["delete", "wal"]
    with mock.patch("noisemap_qgis.core.export.reconnect"):
        run()
    assert "edited: QGIS delivered 0 of its 1 features" in message(), message()
    run()
    assert newest_levels() == FOUND["stored"]

    fan.startEditing()  # reconnecting must cost no unsaved edit
    fan.changeAttributeValue(1, fan.fields().indexOf("pegel"), 109.99)
    run()
    assert abs(newest_levels()["R"][0] - FOUND["stored"]["R"][0] - 10) < 0.02
    assert fan.commitChanges() and next(QgsVectorLayer(str(folder / "fan.gpkg")).getFeatures())["pegel"] == 109.99


def step_a_setting_whose_layer_was_removed_is_no_obstacle():
    receive("removed")
    plugin().dock.study.tables.update(buildings={"close_gaps": 0.5}, terrain={"max_error": 1})
    run()
    assert newest_levels() == FOUND["stored"]


def step_help_opens_the_manual_with_its_search():
    with mock.patch("noisemap_qgis.ui.help.QDesktopServices") as desktop:
        click_tool("help")
    address, direct = (
        desktop.openUrl.call_args[0][0].toString(),
        urllib.request.build_opener(urllib.request.ProxyHandler({})),
    )
    assert "Sample project" in direct.open(address).read().decode()
    assert "max_height" in direct.open(address.replace("qgis.html", "search/search_index.json")).read().decode()


def step_help_without_the_site_shows_the_plain_pages():
    with mock.patch("noisemap_qgis.ui.help._FOLDER", Path(__file__).parents[2] / "docs"):
        click_tool("help")
    (dialog,) = (one for one in iface.mainWindow().findChildren(QDialog) if one.windowTitle() == "Help")
    assert "Sample project" in dialog.findChild(QTextBrowser).toPlainText()
    dialog.close()


def step_unloading_ends_a_running_engine():
    PROJECT.clear()
    click_tool("sample")
    click(plugin().dock.run)
    wait_until(engine_processes)
    plugin().dock.live.click()
    wait_until(lambda: len(engine_processes([b"serve"])) == 2)
    assert qgis.utils.unloadPlugin("noisemap_qgis")
    pause(0.5)
    assert not engine_processes([b"serve", b"compile"])


def main():
    outcomes, in_slots = {}, []
    sys.excepthook = lambda *error: in_slots.append("".join(traceback.format_exception(*error)))
    qgis.utils.showException = lambda *error, **_: sys.excepthook(*error[:3])
    *steps, last = (one for one in globals().items() if one[0].startswith("step_"))
    steps += [*(one for one in vars(days_work).items() if one[0].startswith("step_")), last]
    for name, step in (one for one in steps if re.search(os.environ.get("NOISEMAP_STEPS", ""), one[0])):
        try:
            iface.messageBar().clearWidgets()
            start = time.perf_counter()
            step()
            print(f"{name}: {time.perf_counter() - start:.0f} s", file=sys.__stdout__, flush=True)
        except Exception:
            in_slots.append(traceback.format_exc())
        outcomes[name] = "\n".join(in_slots)
        in_slots.clear()
        (WORK / "outcomes.json").write_text(json.dumps({"outcomes": outcomes, "found": FOUND}, default=str))
    QgsSettings().sync()
    os._exit(0)
