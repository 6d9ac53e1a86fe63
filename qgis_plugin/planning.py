"""Comparing two variants, and designing a wall."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Any

from qgis.core import QgsCoordinateTransform, QgsVectorLayer, QgsVectorLayerUtils

from .core.engine import run_engine
from .core.errors import Failure
from .core.folders import new_run_folder, own_run_folder
from .core.jobs import run_job
from .core.library import columns_of, values_of
from .core.paths import unused_path
from .core.record import read_design
from .core.results import BEFORE, last_run_of, load_design, load_difference, load_results
from .core.variants import VARIANT_FIELD
from .i18n import tr
from .ui.messages import show_done

if TYPE_CHECKING:
    from .controller import Controller


def compare(controller: Controller) -> None:
    """Run the variant in hand as an update of the other, so that their difference is free of sampling noise."""
    project, study = controller.project, controller.dock.study
    variant, baseline = study.variant, study.baseline
    if variant == baseline:
        raise Failure(tr("Type a name for a new variant, or choose another to compare with."))
    job, stored, folder = controller.job(), last_run_of(baseline, project), new_run_folder(project)
    is_marked = any(one.variants for one in job[1])
    kept = None if is_marked or stored is None else own_run_folder(stored, project)
    if not is_marked and (kept is None or not (kept / "run.json").exists()):
        text = tr(
            "{variant} has no results, and no feature is marked for a variant. Run {variant} before you edit, or fill "
            "in “Only in the variants”.",
            variant=baseline,
        )
        raise Failure(text)
    before, earlier = kept or unused_path(folder.with_name(f"{folder.name}-before")), controller.job(variant=baseline)

    def work(feedback: Any) -> None:
        if kept is None:
            run_job("run", *earlier, before, feedback)
        run_job("run", *job, folder, feedback, [f"--previous={before}"])
        run_engine("diff", before, folder / "difference", feedback, [str(folder)])

    def show() -> None:
        controller.dock.live.setChecked(False)
        if kept is None:
            load_results(before, controller.title(baseline), project, study, baseline)
        group = load_results(folder, controller.title(variant), project, study, variant)
        group.setCustomProperty(BEFORE, str(before))
        title = tr("{variant} minus {baseline}", variant=variant, baseline=baseline)
        load_difference(folder / "difference", title, project, group)

    controller.start(tr("Compare"), work, show, tr("The results are in {folder}.", folder=folder))


def design(controller: Controller) -> None:
    project, study = controller.project, controller.dock.study
    job, folder, variant = controller.job(), new_run_folder(project), study.variant

    def show() -> None:
        controller.dock.live.setChecked(False)
        record = read_design(folder)
        group = load_results(folder, controller.title(tr("Design")), project, study)
        load_design(folder, project, group)
        text = tr("The limits are kept without a wall.")
        if record.area or record.above:
            figures = {"area": f"{record.area:.0f}", "length": f"{record.length:.0f}", "highest": f"{record.highest:g}"}
            text = tr("The wall has {area} m²: {length} m long, up to {highest} m high.", **figures)
        if record.above:
            text += " " + tr("Still above their limits: {names}.", names=", ".join(record.above[:10]))
        buttons = {tr("Build it"): controller.guarded(build, controller, folder, variant)} if record.area else {}
        show_done(controller.iface, text, controller.warnings, buttons, is_good=not record.above)

    controller.start(tr("Design"), lambda feedback: run_job("design", *job, folder, feedback), show)


def build(controller: Controller, folder: Path, variant: str) -> None:
    """Add the designed pieces to the barriers, as an edit that can be undone."""
    project, study = controller.project, controller.dock.study
    entry = next((one for one in study.entries if one.role == "barriers"), None)
    layer = entry and project.mapLayer(entry.layer)
    if entry is None or not isinstance(layer, QgsVectorLayer) or not (layer.isEditable() or layer.startEditing()):
        raise Failure(tr("{layer} cannot be edited.", layer=tr("Barriers")))
    pieces = QgsVectorLayer(str(folder / "design.gpkg"), "", "ogr")
    theirs, ours = columns_of("barriers", pieces, {}), columns_of("barriers", layer, entry.options.get("fields", {}))
    if "height" not in ours:
        raise Failure(tr("{layer} lacks the fields {names}.", layer=layer.name(), names="height"))
    ours.update({name: layer.fields().lookupField(name) for name in ("id", VARIANT_FIELD)})
    transform, features = QgsCoordinateTransform(pieces.crs(), layer.crs(), project), []
    for piece in pieces.getFeatures('"height" > 0'):
        values = {**values_of(piece, theirs), "id": piece["id"], "max_height": None}
        values[VARIANT_FIELD] = variant if variant != study.variants[0] else None
        geometry = piece.geometry()
        geometry.transform(transform)
        is_held = {
            name: ours.get(name, -1) >= 0 and (name != "id" or not layer.fields()[ours[name]].isNumeric())
            for name in values
        }
        feature = QgsVectorLayerUtils.createFeature(
            layer, geometry, {ours[name]: values[name] for name in values if is_held[name]}
        )
        features += QgsVectorLayerUtils.makeFeatureCompatible(feature, layer)
    layer.beginEditCommand(tr("Build it"))
    layer.addFeatures(features)
    layer.endEditCommand()
    layer.triggerRepaint()
    controller.iface.messageBar().popWidget()
