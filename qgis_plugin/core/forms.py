"""The form of a new layer. It asks only what the chosen type of source needs, and hides no field that is filled."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    Qgis,
    QgsAttributeEditorContainer,
    QgsAttributeEditorField,
    QgsDefaultValue,
    QgsEditFormConfig,
    QgsEditorWidgetSetup,
    QgsExpression,
    QgsFieldConstraints,
    QgsOptionalExpression,
)

from ..i18n import tr
from .catalogue import TYPE_FIELD, Attribute, roles
from .errors import Failure
from .library import values_of
from .variants import VARIANT_FIELD

_NULL = "{2839923C-8B7D-419E-B84B-CA2FE9B80EC7}"  # how a value map spells it


def types_for(role: str, shape: str) -> dict[str, str]:
    """Return the label of each type of source that such a layer can hold."""
    return {name: label for name, (label, shapes) in roles()[role].types.items() if shape in shapes}


def attributes_for(role: str, shape: str) -> list[Attribute]:
    types = types_for(role, shape)
    return [one for one in roles()[role].attributes if not one.types or types.keys() & one.types]


def refuse_leftovers(layer: Any, role: str) -> None:
    """The engine goes by the fields that are filled, and those of an earlier type would decide the level."""
    types, index = roles()[role].types, layer.fields().lookupField
    typed = [one for one in roles()[role].attributes if one.types and index(one.name) >= 0]
    for feature in layer.getFeatures() if typed and index(TYPE_FIELD) >= 0 else ():
        values = values_of(feature, {name: index(name) for name in (TYPE_FIELD, *(one.name for one in typed))})
        own = values.get(TYPE_FIELD)
        left = [one.label for one in typed if own not in one.types and values.get(one.name, one.usual) != one.usual]
        if own in types and left:
            text = tr(
                "{layer}, {name}: it is given as “{type}”, but these fields of another type are filled: "
                "{fields}. Empty them.",
                layer=layer.name(),
                name=feature["id"] if index("id") >= 0 else feature.id(),
                type=types[own][0],
                fields="; ".join(left),
            )
            failure = Failure(text)
            failure.features = {layer.id(): [feature.id()]}
            raise failure


def set_up_form(layer: Any, role: str, shape: str, initial: str) -> None:
    """initial : of the names that new features are offered"""
    index, types = layer.fields().indexOf, types_for(role, shape)
    layer.setEditorWidgetSetup(index("fid"), QgsEditorWidgetSetup("Hidden", {}))
    layer.setFieldAlias(index("id"), tr("Name"))
    layer.setDefaultValueDefinition(index("id"), QgsDefaultValue(_next_name(initial)))
    layer.setFieldAlias(index(VARIANT_FIELD), tr("Only in the variants"))
    if types:
        layer.setFieldAlias(index(TYPE_FIELD), tr("Given as"))
        choices = [{label: name} for name, label in types.items()]
        layer.setEditorWidgetSetup(index(TYPE_FIELD), QgsEditorWidgetSetup("ValueMap", {"map": choices}))
        layer.setDefaultValueDefinition(index(TYPE_FIELD), QgsDefaultValue(repr(next(iter(types)))))
    attributes = attributes_for(role, shape)
    for attribute in attributes:
        _set_up_field(layer, attribute)
    _lay_out(layer, ["id", *[TYPE_FIELD] * bool(types)], attributes)


def _next_name(initial: str) -> str:
    taken = f"array_agg(coalesce(try(to_int(regexp_substr(\"id\", '^{initial}(\\\\d+)$'))), 0))"
    return f"'{initial}' || (coalesce(try(array_max({taken})), 0) + 1)"


def _set_up_field(layer: Any, attribute: Attribute) -> None:
    index = layer.fields().indexOf(attribute.name)
    layer.setFieldAlias(index, attribute.label)
    if attribute.needed:
        layer.setFieldConstraint(index, QgsFieldConstraints.Constraint.ConstraintNotNull)
    if attribute.choices:
        choices = [{" ": _NULL}] * (attribute.usual is None) + [{one: one} for one in attribute.choices]
        layer.setEditorWidgetSetup(index, QgsEditorWidgetSetup("ValueMap", {"map": choices}))
    limits = ((">=", attribute.low), ("<=", attribute.high))
    rules = [f'"{attribute.name}" {sign} {limit:.12g}' for sign, limit in limits if limit is not None]
    if rules:
        layer.setConstraintExpression(index, f"coalesce({' and '.join(rules)}, true)")
    if attribute.usual is not None:
        layer.setDefaultValueDefinition(index, QgsDefaultValue(repr(attribute.usual)))


def _lay_out(layer: Any, first: list[str], attributes: list[Attribute]) -> None:
    form = layer.editFormConfig()
    form.setLayout(
        (getattr(Qgis, "AttributeFormLayout", None) and Qgis.AttributeFormLayout.DragAndDrop)
        or QgsEditFormConfig.TabLayout
    )
    form.clearTabs()

    def add(names: list[str], parent: Any) -> None:
        for name in names:
            parent.addChildElement(QgsAttributeEditorField(name, layer.fields().indexOf(name), parent))

    for title in dict.fromkeys(["", *(one.tab for one in attributes if one.tab != tr("More")), tr("More")]):
        tab, own = (
            _container(title or tr("Main"), form.invisibleRootContainer(), False),
            [one for one in attributes if one.tab == title],
        )
        add([*first * (not title), *(one.name for one in own if not one.types), *[VARIANT_FIELD] * (not title)], tab)
        for types in dict.fromkeys(tuple(one.types) for one in own if one.types):
            box, asked = _container(" ", tab, True), [one for one in own if tuple(one.types) == types]
            tests = [f'"{TYPE_FIELD}" IN ({", ".join(map(repr, types))})']
            tests += [f'"{one.name}" IS NOT NULL' for one in asked if one.usual is None]
            tests += [f'"{one.name}" <> {one.usual!r}' for one in asked if one.usual is not None]
            box.setVisibilityExpression(QgsOptionalExpression(QgsExpression(" OR ".join(tests))))
            box.setShowLabel(False)
            add([one.name for one in asked], box)
            tab.addChildElement(box)
        if tab.children():
            form.addTab(tab)
    layer.setEditFormConfig(form)


def _container(title: str, parent: Any, is_box: bool) -> Any:
    container = QgsAttributeEditorContainer(title, parent)
    if hasattr(container, "setType"):  # since QGIS 3.32
        kinds = Qgis.AttributeEditorContainerType
        container.setType(kinds.GroupBox if is_box else kinds.Tab)
    else:
        container.setIsGroupBox(is_box)
    return container
