"""The user's library of sources: taking the selected feature into it, and giving one to the selected features."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

from qgis.core import QgsVectorLayer
from qgis.PyQt.QtWidgets import QDialog, QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout

from ..core.catalogue import SOURCES, TYPE_FIELD
from ..core.errors import Failure
from ..core.library import apply_source, columns_of, read_library, values_of, write_library
from ..core.roles import shape_of
from ..core.study import Study
from ..i18n import tr
from .tables import fill, plain_table


class LibraryDialog(QDialog):
    def __init__(self, file: Path, iface: Any, study: Callable[[], Study], guarded: Callable[..., Any]) -> None:
        super().__init__(iface.mainWindow())
        self.setWindowTitle(tr("My sources"))
        self._file, self._iface, self._study = file, iface, study
        self.table, self.name = plain_table(), QLineEdit()
        self.name.setPlaceholderText(tr("Name"))
        self.add, self.apply = (
            QPushButton(tr("Add the selected feature")),
            QPushButton(tr("Give it to the selected features")),
        )
        self.remove = QPushButton(tr("Remove"))
        column = QVBoxLayout(self)
        column.addWidget(self.table)
        for widgets in ((self.apply, self.remove), (self.name, self.add)):
            line = QHBoxLayout()
            for widget in widgets:
                line.addWidget(widget)
            column.addLayout(line)
        for button, action in ((self.add, self._add), (self.apply, self._apply), (self.remove, self._remove)):
            button.clicked.connect(guarded(action))
        self.resize(640, 360)
        self._show()

    def _show(self) -> None:
        rows = [
            [name, ", ".join(f"{key} {value}" for key, value in one["values"].items() if key != TYPE_FIELD)]
            for name, one in sorted(read_library(self._file).items())
        ]
        fill(self.table, [tr("Name"), tr("Fields")], rows)

    def _selection(self) -> tuple[Any, str, dict[str, int]]:
        """Return the active layer, its part and its columns."""
        layer = self._iface.activeLayer()
        if isinstance(layer, QgsVectorLayer) and layer.selectedFeatureCount():
            for entry in (one for one in self._study().entries if one.layer == layer.id() and one.role in SOURCES):
                return layer, entry.role, columns_of(entry.role, layer, entry.options.get("fields", {}))
        raise Failure(tr("Select a feature in a layer of sources first."))

    def _chosen(self) -> str:
        if self.table.currentRow() < 0:
            raise Failure(tr("Choose a source in the list first."))
        return str(self.table.item(self.table.currentRow(), 0).text())

    def _add(self) -> None:
        (layer, role, columns), sources, name = self._selection(), read_library(self._file), self.name.text().strip()
        if not name or name in sources:
            raise Failure(tr("Give the source a name that the list does not have."))
        sources[name] = {
            "role": role,
            "shape": shape_of(layer),
            "values": values_of(layer.selectedFeatures()[0], columns),
        }
        write_library(sources, self._file)
        self._show()

    def _apply(self) -> None:
        (layer, role, columns), name = self._selection(), self._chosen()
        source = read_library(self._file).get(name, {})
        if (source.get("role"), source.get("shape")) != (role, shape_of(layer)):  # a power per metre is none per m²
            raise Failure(tr("{name} is for another kind of layer than {layer}.", name=name, layer=layer.name()))
        apply_source(name, source["values"], layer, columns)

    def _remove(self) -> None:
        sources = read_library(self._file)
        sources.pop(self._chosen(), None)
        write_library(sources, self._file)
        self._show()
