"""The layers of Live, Explain and Check. They lie in memory or scratch files, and are no part of a saved project."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsFeatureRequest, QgsLayerTree, QgsVectorLayer

from .roles import RESULT

PASSING = "noisemap/passing"  # its value says whose they are
_OF_THE_FIRST_RELEASE = ("noisemap/paths", "noisemap/check")


def in_memory(source: str, name: str) -> Any:
    layer = QgsVectorLayer(source, name, "ogr").materialize(QgsFeatureRequest())
    layer.setName(name)
    return layer


def add_passing(project: Any, layer: Any, owner: str, group: Any = None, position: int = 0) -> Any:
    """Return its node."""
    layer.setCustomProperty(RESULT, True)
    layer.setCustomProperty("skipMemoryLayersCheck", 1)  # else QGIS warns of losing it
    layer.setCustomProperty(PASSING, owner)
    node = (project.layerTreeRoot() if group is None else group).insertLayer(
        position, project.addMapLayer(layer, False)
    )
    node.setCustomProperty(PASSING, owner)
    return node


def passing_layers(project: Any, owner: str) -> list[Any]:
    return [layer for layer in project.mapLayers().values() if layer.customProperty(PASSING) == owner]


def drop_passing(project: Any, owner: str = "") -> None:
    """Remove those of one owner, or of all."""

    def is_meant(thing: Any) -> bool:
        own = thing.customProperty(PASSING)
        return bool(own == owner if owner else own or any(map(thing.customProperty, _OF_THE_FIRST_RELEASE)))

    root, was_changed = project.layerTreeRoot(), project.isDirty()
    groups = [node for node in root.children() if QgsLayerTree.isGroup(node) and is_meant(node)]
    ours = [node.layer() for group in groups for node in group.findLayers()]
    ours = [layer for layer in ours if layer and layer.customProperty(RESULT)]
    gone = {one.id(): one for one in (*ours, *filter(is_meant, project.mapLayers().values()))}
    for layer in gone.values():
        layer.triggerRepaint()  # or its picture stays on the map
    project.removeMapLayers(list(gone))
    for group in groups:
        if not group.children():  # the user may have put a layer there
            root.removeChildNode(group)
    project.setDirty(was_changed)


def keep_out_of(document: Any, project: Any) -> None:
    """Call it while the project is written: its tree is in the document by then, and its layers are not."""
    gone = {key for key, layer in project.mapLayers().items() if layer.customProperty(PASSING)}
    for element in _elements(document, "legendlayer"):
        if any(one.attribute("layerid") in gone for one in _elements(element, "legendlayerfile")):
            element.parentNode().removeChild(element)
    for tag, key in (("layer-tree-layer", "id"), ("layer-setting", "id")):
        for element in _elements(document, tag):
            if element.attribute(key) in gone:
                element.parentNode().removeChild(element)
    for group in _elements(document, "layer-tree-group"):
        own = _elements(group.firstChildElement("customproperties"), "Option")
        if any(one.attribute("name") == PASSING for one in own) and not _elements(group, "layer-tree-layer"):
            group.parentNode().removeChild(group)
    for element in _elements(document, "item"):
        if element.text() in gone:
            element.parentNode().removeChild(element)
    drop_passing(project)


def _elements(parent: Any, tag: str) -> list[Any]:
    found = parent.elementsByTagName(tag)
    return [found.at(k).toElement() for k in range(found.count())]
