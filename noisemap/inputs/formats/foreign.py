"""Formats that are not read, or not for every layer: what they are, and a way to convert them."""

import re
from pathlib import Path

from noisemap.disk.disguises import start_of

_TO_GEOPACKAGE = "Open it in QGIS, and export the layer as a GeoPackage."
_BY_SUFFIX = {
    (".osm", ".pbf", ".o5m"): ("OpenStreetMap data", "Turn it into layers first: noisemap import osm FILE"),
    (".las", ".laz"): ("a laser scan", "Only [terrain] reads one, by its ground points."),
    (".e57", ".ply", ".pts"): ("a point cloud", "Save its ground points as LAS or XYZ, as with CloudCompare."),
    (".dwg",): ("an AutoCAD drawing", "Save it as DXF."),
    (".ifc", ".ifczip", ".rvt", ".skp"): (
        "a building model",
        "Export its outlines as DXF, or its buildings as CityGML.",
    ),
    (".jsonl", ".cityjsonl"): ("a CityJSON sequence", "Join it into one CityJSON file: cjseq collect"),
    (".cna",): ("a CadnaA project", "Export its objects from there as Shapefiles."),
    (".ipr",): ("an IMMI project", "Export its elements from there as Shapefiles."),
    (".sit", ".geo"): ("a SoundPLAN file", "Export its objects from there as Shapefiles."),
    (".qgs", ".qgz", ".mxd", ".aprx"): ("a GIS project, which only refers to data", "Name the files of its layers."),
    (".7z", ".rar", ".tar", ".tgz", ".bz2"): ("an archive that is not read", "Unpack it, or pack it as a zip."),
    (".pdf", ".png", ".jpg", ".jpeg"): ("a picture or document", "Trace what it shows in QGIS."),
    (".mdb", ".accdb"): ("an Access database", _TO_GEOPACKAGE),
    (".xlsb", ".numbers"): ("a kind of workbook that is not read", "Save it as .xlsx or CSV."),
}
_BY_CONTENT = {
    rb"<osm[\s>]": _BY_SUFFIX[".osm", ".pbf", ".o5m"],
    rb"<LandXML[\s>]": ("LandXML", "Export its surface as DXF with 3D faces, or as XYZ."),
    rb"""<(\w+:)?CityModel[\s>]|"type"\s*:\s*"CityJSON\"""": ("a city model", "Only [buildings] reads one."),
    rb"<(\w+:)?AX_Bestandsdatenauszug[\s>]": ("a cadastre extract (NAS)", _TO_GEOPACKAGE),
}


def foreign_format(path: Path) -> str | None:
    """Return what a file is and what to do about it, if it is known to be no layer that GDAL reads for us."""
    suffix = path.suffix.lower()
    found = next((one for suffixes, one in _BY_SUFFIX.items() if suffix in suffixes), None)
    if found is None and suffix in (".xml", ".gml", ".json"):
        start = start_of(path)[:4096]
        found = next((one for pattern, one in _BY_CONTENT.items() if re.search(pattern, start)), None)
    return None if found is None else "is {}. {}".format(*found)
