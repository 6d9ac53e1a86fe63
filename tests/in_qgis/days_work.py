"""A consultant's jobs from empty layers to the report, with mouse and keyboard. `scenarios.py` runs these steps too."""

import os
import re
import shutil
from pathlib import Path
from unittest import mock

import processing
from driver import (
    PROJECT,
    WORK,
    add,
    answering,
    choose,
    click,
    click_map,
    click_tool,
    details,
    draw,
    finish,
    layer,
    message,
    message_button,
    pause,
    plugin,
    result_groups,
    run,
    screenshot,
    type_into,
    utm,
    wait_until,
)
from qgis.core import (
    QgsCoordinateReferenceSystem,
    QgsExpressionContextUtils,
    QgsFeatureRequest,
    QgsRectangle,
    QgsRenderContext,
)
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QDialog, QMessageBox, QTableWidget
from qgis.utils import iface

RED, GREEN = "#d7191c", "#1a9641"
X, Y = 500_000, 5_700_000


def start_afresh(name, west, south, east, north):
    """Press New layers, and answer its two questions."""

    def choose_utm(dialog):
        dialog.setCrs(QgsCoordinateReferenceSystem("EPSG:25832"))
        pause(0.3)
        dialog.accept()

    for one in PROJECT.mapLayers().values():
        getattr(one, "rollBack", lambda: None)()
    PROJECT.clear()
    (WORK / name).mkdir()
    file = (str(WORK / name / "model.gpkg"), "")
    with answering(choose_utm), mock.patch("noisemap_qgis.controller.QFileDialog.getSaveFileName", return_value=file):
        click_tool("layers")
    assert layer("Roads").crs().authid() == PROJECT.crs().authid() == "EPSG:25832"
    PROJECT.setFileName(str(WORK / name / "study.qgs"))
    plugin().dock.layers.setCollapsed(True)
    pause(0.3)
    iface.mapCanvas().setExtent(QgsRectangle(X + west, Y + south, X + east, Y + north))
    iface.mapCanvas().refresh()


def corners(west, south, east, north):
    return (west, south), (east, south), (east, north), (west, north)


def colours(verdicts):
    """Return the colour that lies on top at each receiver."""
    context, renderer = QgsRenderContext(), verdicts.renderer().clone()
    context.expressionContext().appendScopes(QgsExpressionContextUtils.globalProjectLayerScopes(verdicts))
    renderer.startRender(context, verdicts.fields())
    found = {}
    for feature in verdicts.getFeatures(QgsFeatureRequest().setOrderBy(renderer.orderBy())):
        context.expressionContext().setFeature(feature)
        if symbol := renderer.symbolForFeature(feature, context):
            found[feature["id"]] = symbol.color().name()
    renderer.stopRender(context)
    return found


def labels():
    canvas = iface.mapCanvas()
    pause(0.3)
    wait_until(lambda: not canvas.isDrawing())
    return [one.labelText for one in canvas.labelingResults().labelsWithinRect(canvas.extent())]


def shown(name):
    return next(one.layer() for one in result_groups()[0].findLayers() if one.name() == name)


def rows_of(table):
    return [[table.item(r, c).text() for c in range(table.columnCount())] for r in range(table.rowCount())]


def window(title):
    return next(
        one for one in iface.mainWindow().findChildren(QDialog) if one.windowTitle() == title and one.isVisible()
    )


def report(fill_in=lambda dialog: None):
    def answer(dialog):
        fill_in(dialog)
        dialog.accept()

    with answering(answer), mock.patch("noisemap_qgis.reporting.QDesktopServices") as desktop:
        click_tool("report")
        finish()
    assert desktop.openUrl.called, message()
    return Path(desktop.openUrl.call_args[0][0].toLocalFile())


def settle():
    """Return the longest time for which the window did not answer."""
    return wait_until(lambda: not plugin().controller.live.is_busy)


def step_a_permit_goes_from_empty_layers_to_a_verdict():
    start_afresh("permit", -70, -35, 90, 85)
    draw("Buildings", corners(-20, -20, 20, 0), height=7, use="industrial")
    for k, (x, y) in enumerate(((-45, 40), (0, 50), (45, 40)), 1):
        draw("Buildings", corners(x - 5, y, x + 5, y + 10), use="residential")
        draw("Receivers", [(x, y - 3)], id=f"House {k}", zone="WA", prior_day=0, prior_night=0)
    asked = draw("Point sources", [(24, 6)], id="Heat pump", lwa=84, when="00:00-24:00")
    assert {"lwa", "when"} < asked and not asked & {"lw_63", "lpa", "shots_day"}
    hall = {"given_as": "Wall, gate or roof of a hall", "height": 0, "top": 4, "indoor": 85, "rw": 0, "cd": -6}
    draw("Line sources", [(-4, 1), (1, 1)], id="Gate", when="07:00-17:00", **hall)
    route = {"given_as": "Route of vehicles", "lwa": 103, "speed": 10, "n_day": 8, "n_evening": 0, "n_night": 0}
    asked = draw(
        "Line sources",
        [(-60, -10), (-30, -10), (-30, 8), (-8, 8)],
        id="Lorries",
        when="07:00-17:00",
        lwa_max=108,
        **route,
    )
    assert {"speed", "n_day"} < asked and not asked & {"indoor", "lwa_total"}
    park = {
        "given_as": "Car park",
        "spaces": 20,
        "movements_day": 0.3,
        "movements_night": 0,
        "kpa": 0,
        "ki": 4,
        "kstro": 0,
    }
    draw("Area sources", corners(28, -20, 55, -2), "permit-form", id="Car park", height=0.5, when="06:00-22:00", **park)
    dock = plugin().dock
    choose(dock.rating.rule, "TA Lärm")
    assert dock.method.currentText() == "ISO 9613-2"
    choose(dock.region, "The map view")
    type_into(dock.numbers["grid", "spacing"][0], "4")
    run()
    assert message().startswith("noisemap: The results are in"), message()
    assert not re.search(r"\.gpkg|\[\w+\]|= \{", details())
    assert colours(shown("Verdict at the receivers")) == {"House 1": GREEN, "House 2": RED, "House 3": RED}
    assert "night 45 / 40" in labels() and shown("Lr_night") in iface.mapCanvas().layers()
    screenshot("permit-verdict")
    choose(dock.period, "Day")
    assert not [one for one in labels() if "night" in one] and shown("Lr_day") in iface.mapCanvas().layers()
    assert RED not in colours(shown("Verdict at the receivers")).values()
    choose(dock.period, "Night")


def step_a_click_on_a_receiver_shows_its_shares_and_then_the_paths_of_one():
    click_tool("explain")
    click_map(X + 45.8, Y + 36.5)
    finish()
    panel = plugin().panel
    assert panel.summary.text().startswith("House 3: ") and "Lden" in panel.summary.text(), message()
    night = next(
        one["Lr"] for one in shown("Verdict at the receivers").getFeatures("id = 'House 3' AND period = 'night'")
    )
    shares = {row[0]: row[2] for row in rows_of(panel.sources)}
    assert abs(float(shares["Heat pump"]) - night) < 0.11 and shares["Lorries"] == ""
    row = list(shares).index("Heat pump")
    QTest.mouseClick(
        panel.sources.viewport(),
        Qt.MouseButton.LeftButton,
        pos=panel.sources.visualItemRect(panel.sources.item(row, 0)).center(),
    )
    assert {row[0] for row in rows_of(panel.paths)} == {"Heat pump"}
    assert layer("Loudest paths").featureCount() == panel.paths.rowCount()
    pause(0.3)
    assert not [one for one in (panel.sources, panel.paths) if one.horizontalScrollBar().isVisible()]
    screenshot("permit-shares")
    panel.hide()


def step_the_table_says_what_to_quieten_and_the_report_is_german():
    click(plugin().dock.rating.quietening)
    source, needed, *_ = rows_of(window("Quietening").findChild(QTableWidget))[0]
    screenshot("permit-quietening", window("Quietening"))
    window("Quietening").close()
    assert source == "Heat pump"
    pumps = layer("Point sources")
    pumps.changeAttributeValue(pumps.allFeatureIds()[0], pumps.fields().indexOf("lwa"), 84 - float(needed))
    run()
    assert set(colours(shown("Verdict at the receivers")).values()) == {GREEN}

    def fill_in(dialog):
        choose(dialog.language, "Deutsch")
        type_into(dialog.heading["title"], "Prognose Werkstatt")

    page = report(fill_in).read_text(encoding="utf-8")
    assert "Prognose Werkstatt" in page and "Beurteilungspegel" in page and "Heat pump" in page
    assert 'lang="en"' not in page and not re.search(r"-\d+\.gpkg:", page)


def step_the_workshop_has_no_residents_and_only_selected_buildings_get_points():
    dock, houses = plugin().dock, layer("Buildings")
    dock.facades.setCollapsed(False)
    choose(dock.facades.choices["points"], "at one height")
    dock.facades.selected.click()
    houses.selectByExpression("\"use\" = 'industrial' OR x(centroid($geometry)) > 500030")
    run()
    dock.facades.setCollapsed(True)
    assert message().startswith("noisemap: The results are in"), message()
    coloured = shown("Lden at the loudest facade")
    assert {one["use"]: one["people"] > 0 for one in coloured.getFeatures()} == {"other": False, "residential": True}
    assert coloured.featureCount() == 2
    wait_until(lambda: coloured in iface.mapCanvas().layers())
    drawn = [one.id() for one in iface.mapCanvas().layers()]
    assert drawn.index(layer("Receivers").id()) < drawn.index(coloured.id()) < drawn.index(houses.id())
    houses.removeSelection()


def step_a_source_goes_into_the_library_and_onto_another_feature():
    pumps = layer("Point sources")
    (first,) = pumps.getFeatures()
    iface.setActiveLayer(pumps)
    pumps.selectAll()
    click_tool("library")
    dialog = window("My sources")
    type_into(dialog.name, "Quiet pump")
    click(dialog.add)
    dialog.close()
    draw("Point sources", [(-30, -25)], lwa=1, kt=3)
    pumps.selectByExpression("lwa = 1")
    click_tool("library")
    dialog = window("My sources")
    dialog.table.selectRow(0)
    click(dialog.apply)
    (second,) = pumps.selectedFeatures()
    assert (second["id"], second["lwa"], second["when"]) == ("P1", first["lwa"], "00:00-24:00") and not second["kt"], (
        second.attributes()
    )
    iface.setActiveLayer(layer("Area sources"))
    layer("Area sources").selectAll()
    click(dialog.apply)
    assert "another kind of layer" in message()
    dialog.close()


def step_save_as_and_load_keep_the_layers_and_a_moved_project_its_report():
    plugin().dock.facades.selected.click()
    before = set(PROJECT.mapLayers())
    with answering(lambda box: box.button(QMessageBox.StandardButton.Yes).click()):
        plugin().controller.save(WORK / "permit" / "batch.toml")
    finish()
    assert [file.name[:4] for file in (WORK / "permit" / "batch-data").iterdir()] == ["area"], message()
    plugin().controller.load(WORK / "permit" / "batch.toml")
    assert set(PROJECT.mapLayers()) == before and len(plugin().dock.study.entries) == 5
    for one in PROJECT.mapLayers().values():
        getattr(one, "rollBack", lambda: None)()
    assert PROJECT.write()
    PROJECT.clear()
    shutil.move(WORK / "permit", WORK / "permit moved")
    iface.addProject(str(WORK / "permit moved" / "study.qgs"))
    assert WORK / "permit moved" in report().parents


def step_a_wall_beside_a_main_road_takes_one_design_run():
    start_afresh("wall", -230, -60, 230, 160)
    draw("Roads", [(-220, 0), (220, 0)], id="Main road", aadt=14000, heavy=6, speed=70)
    for k, (x, y) in enumerate(((-120, 60), (-10, 85), (90, 70)), 1):
        draw("Buildings", corners(x - 7, y, x + 7, y + 12), use="residential")
        draw("Receivers", [(x, y - 5)], id=f"House {k}", limit_day=59, limit_night=49)
    draw("Barriers", [(-200, 9), (200, 9)], max_height=6, absorption=0.6)
    dock = plugin().dock
    choose(dock.region, "The map view")
    choose(dock.facades.choices["points"], "at one height")
    choose(dock.period, "Night")
    run()
    assert set(colours(shown("Verdict at the receivers")).values()) == {RED}, message()
    type_into(dock.variants.variant, "Wall")
    assert (dock.study.variant, dock.study.baseline) == ("Wall", "Base")
    assert run("design") < 5
    assert re.match(r"noisemap: The wall has \d+ m²", message()), message()
    assert set(colours(shown("Verdict at the receivers")).values()) == {GREEN}
    pieces = shown("Designed wall").featureCount()
    assert {f"{one['height']:.1f}" for one in shown("Designed wall").getFeatures()} & set(labels())
    message_button("Build it").click()
    assert [one["in_variant"] for one in layer("Barriers").getFeatures('"height" > 0')] == ["Wall"] * pieces
    screenshot("wall-design")


def step_one_click_compares_two_variants_as_map_facades_table_and_report():
    iface.messageBar().clearWidgets()
    click(plugin().dock.variants.compare)
    finish()
    assert message().startswith("noisemap: The results are in"), message()
    assert set(colours(shown("Verdict at the receivers")).values()) == {GREEN}
    for name in ("Difference at the receivers", "Difference at the facades", "Table of differences"):
        assert min(one["Lnight_diff"] for one in shown(name).getFeatures()) < -3, name
    at_night = {f"Lnight {one['Lnight_diff']:.1f} dB" for one in shown("Difference at the receivers").getFeatures()}
    assert at_night & set(labels()), labels()
    assert shown("Difference in Lnight") in iface.mapCanvas().layers()
    choose(plugin().dock.period, "Day and night")
    raster = shown("Difference in Lden")
    wait_until(lambda: raster in iface.mapCanvas().layers(), 10)
    choose(plugin().dock.period, "Night")
    assert raster.dataProvider().sample(utm("POINT (-120 25)").asPoint(), 1)[0] < -3
    screenshot("wall-difference")
    assert 'id="comparison"' in report().read_text(encoding="utf-8")


def step_choosing_a_variant_shows_its_own_results():
    box = plugin().dock.variants.variant
    for name, expected in (("Base", [RED]), ("Berm", []), ("Wall", [GREEN])):
        type_into(box, name)
        nodes = [one for group in result_groups() for one in group.findLayers() if one.isVisible()]
        verdicts = [one.layer() for one in nodes if one.name() == "Verdict at the receivers"]
        assert list({colour for one in verdicts for colour in colours(one).values()}) == expected, name


def step_a_variant_that_a_feature_misspells_is_refused():
    add(layer("Barriers"), utm("LINESTRING (0 -20, 9 -20)"), height=2, in_variant="Wal")
    run()
    assert "names the variant “Wal”" in message()
    layer("Barriers").undoStack().undo()


def step_processing_designs_a_wall_and_names_each_result_apart():
    inputs = Path(result_groups()[1].customProperty("noisemap/folder"), "inputs", "project.toml")
    parameters = {"PROJECT": str(inputs), "SETTINGS": "design.length=50\ngrid.spacing=50"}
    out = processing.runAndLoadResults("noisemap:design", {**parameters, "OUTPUT": str(WORK / "coarse wall")})
    walls = layer("Designed wall (coarse wall)")
    assert (
        walls.featureCount() == 8
        and abs(sum(one["height"] * one["length"] for one in walls.getFeatures()) - out["AREA"]) < 1
    )
    processing.runAndLoadResults("noisemap:run_project", {**parameters, "OUTPUT": str(WORK / "as it is")})
    assert layer("Lden (as it is)").isValid()


def step_live_renews_one_map_in_place_and_a_newer_edit_cancels_the_older():
    for one in PROJECT.mapLayers().values():
        getattr(one, "rollBack", lambda: None)()
    PROJECT.clear()
    click_tool("sample")
    dock, live, stages = plugin().dock, plugin().controller.live, []
    dock.numbers["grid", "spacing"][0].setValue(10 if os.environ.get("NOISEMAP_SCREENSHOTS") else 30)
    live.shown.connect(stages.append)
    dock.live.click()
    assert settle() < 5
    assert stages == ["receivers", "coarse", "fine"], dock.log.toPlainText()
    layers, raster, points = set(PROJECT.mapLayers()), layer("Live: Lden"), layer("Live: receivers")

    def levels():
        beyond = next(points.getFeatures("id = 'beyond the wall'"))
        return beyond["Lnight"], raster.dataProvider().sample(utm("POINT (61100 -49825)").asPoint(), 1)[0]

    before, walls = levels(), layer("barriers")
    walls.startEditing()
    line = utm("LINESTRING (60878 -49856, 61100 -49860, 61300 -49857, 61490 -49833)")
    stages.clear()
    add(walls, line, id="new", height=1, absorption=0.8)
    wait_until(lambda: stages)
    walls.changeAttributeValue(min(walls.allFeatureIds()), walls.fields().indexOf("height"), 8)
    assert settle() < 5
    assert stages.count("fine") == 1 and dock.live_state.text().startswith("up to date")
    assert set(PROJECT.mapLayers()) == layers
    assert all(now < was - 2 for now, was in zip(levels(), before, strict=True)), (levels(), before)
    screenshot("qgis-live")
    plugin().controller.explain(utm("POINT (61150 -49580)").asPoint())
    finish()
    assert layer("Loudest paths").featureCount() > 0
    plugin().panel.hide()


def step_live_shows_no_old_levels_for_a_faulty_model_and_is_not_saved():
    walls, dock = layer("barriers"), plugin().dock
    walls.changeAttributeValue(min(walls.allFeatureIds()), walls.fields().indexOf("height"), -5)
    settle()
    assert not PROJECT.mapLayersByName("Live: Lden") and 'field "height": -5' in dock.log.toPlainText()
    walls.undoStack().undo()
    settle()
    assert PROJECT.write(str(WORK / "live.qgs"))
    assert not re.search("Live: |Loudest paths", (WORK / "live.qgs").read_text(encoding="utf-8"))
    pause()
    assert layer("Live: Lden").isValid()


def step_live_lets_nothing_old_pass_for_its_own():
    controller = plugin().controller
    settle()
    click_tool("report")
    assert "Live keeps no results" in message()
    controller.explain(utm("POINT (61150 -49580)").asPoint())
    finish()
    layer("barriers").rollBack()
    settle()
    assert not plugin().panel.isVisible() and not PROJECT.mapLayersByName("Loudest paths")
    PROJECT.removeMapLayer(layer("barriers"))
    settle()
    assert not PROJECT.mapLayersByName("Live: Lden") and "the layer is missing" in plugin().dock.log.toPlainText()
    plugin().dock.live.click()


def step_the_picture_of_live_goes_with_its_layers():
    def picture():
        pause(1)
        wait_until(lambda: not iface.mapCanvas().isDrawing())
        return iface.mapCanvas().grab().toImage()

    start_afresh("live", -60, -60, 60, 60)
    draw("Point sources", [(0, 0)], lwa=100, height=2)
    choose(plugin().dock.region, "The map view")
    bare = picture()
    plugin().dock.live.click()
    settle()
    assert picture() != bare
    plugin().dock.live.click()
    assert picture() == bare


def step_what_is_left_in_the_fields_of_another_type_is_refused():
    lines = layer("Line sources")
    draw(
        "Line sources",
        [(-20, 9), (20, 9)],
        id="Lorries",
        given_as="Route of vehicles",
        lwa=103,
        speed=10,
        n_day=8,
        height=1,
    )
    lines.changeAttributeValue(min(lines.allFeatureIds()), lines.fields().indexOf("given_as"), "Sound power")
    run()
    assert "Lorries: it is given as “Sound power”" in message() and "Speed" in message(), message()
    for one in PROJECT.mapLayers().values():
        getattr(one, "rollBack", lambda: None)()
