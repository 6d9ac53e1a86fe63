"""Small CityGML files."""

from tests.scenes import X0, Y0

GERMAN = "urn:adv:crs:ETRS89_UTM32*DE_DHHN2016_NH"


def ring(points, single=False):
    texts = [f"{x + X0} {y + Y0} {z}" for x, y, z in [*points, points[0]]]
    inner = (
        "".join(f"<gml:pos>{one}</gml:pos>" for one in texts)
        if single
        else f"<gml:posList>{' '.join(texts)}</gml:posList>"
    )
    return f"<gml:LinearRing>{inner}</gml:LinearRing>"


def polygon(points, hole=None, single=False):
    inner = f"<gml:interior>{ring(hole)}</gml:interior>" if hole else ""
    return f"<gml:surfaceMember><gml:Polygon><gml:exterior>{ring(points, single)}</gml:exterior>{inner}</gml:Polygon></gml:surfaceMember>"


def level(bounds, z):
    west, south, east, north = bounds
    return [(west, south, z), (east, south, z), (east, north, z), (west, north, z)]


def walls(bounds, foot, top):
    corners = level(bounds, foot)
    return [[a, b, (*b[:2], top), (*a[:2], top)] for a, b in zip(corners, corners[1:] + corners[:1], strict=True)]


def lod1(bounds, foot, top, hole=None):
    faces = [polygon(level(bounds, z), hole and level(hole, z)) for z in (foot, top)]
    faces += [polygon(wall, single=True) for wall in walls(bounds, foot, top)]
    return f"<bldg:lod1Solid><gml:Solid><gml:exterior><gml:CompositeSurface>{''.join(faces)}</gml:CompositeSurface></gml:exterior></gml:Solid></bldg:lod1Solid>"


def lod2(bounds, foot, eaves, ridge):
    """A gabled house whose roof overhangs by a metre."""
    west, south, east, north = bounds
    middle = (west + east) / 2
    roofs = [
        [(x, south, eaves), (x, north, eaves), (middle, north, ridge), (middle, south, ridge)]
        for x in (west - 1, east + 1)
    ]
    surfaces = [
        ("Ground", level(bounds, foot)),
        *(("Wall", one) for one in walls(bounds, foot, eaves)),
        *(("Roof", one) for one in roofs),
    ]
    text = f'<bldg:measuredHeight uom="urn:adv:uom:m">{ridge - foot}</bldg:measuredHeight>'
    text += '<bldg:lod2Solid><gml:Solid><gml:surfaceMember xlink:href="#elsewhere"/></gml:Solid></bldg:lod2Solid>'
    for kind, face in surfaces:
        inner = f"<bldg:lod2MultiSurface><gml:MultiSurface>{polygon(face)}</gml:MultiSurface></bldg:lod2MultiSurface>"
        text += f"<bldg:boundedBy><bldg:{kind}Surface>{inner}</bldg:{kind}Surface></bldg:boundedBy>"
    return text


def building(name, inner="", parts=()):
    for k, part in enumerate(parts):
        inner += f'<bldg:consistsOfBuildingPart><bldg:BuildingPart gml:id="{name}-{k}">{part}</bldg:BuildingPart></bldg:consistsOfBuildingPart>'
    return f'<core:cityObjectMember><bldg:Building gml:id="{name}">{inner}</bldg:Building></core:cityObjectMember>\n'


def model(*buildings, srs=GERMAN):
    spaces = {"core": "citygml/1.0", "bldg": "citygml/building/1.0", "gml": "gml"}
    names = " ".join(f'xmlns:{prefix}="http://www.opengis.net/{name}"' for prefix, name in spaces.items())
    return (
        f'<?xml version="1.0" encoding="UTF-8"?>\n<core:CityModel {names} xmlns:xlink="http://www.w3.org/1999/xlink">'
        f'<gml:boundedBy><gml:Envelope srsName="{srs}"/></gml:boundedBy>\n{"".join(buildings)}</core:CityModel>'
    )


def with_annex(house, height, annex, annex_height):
    """One building with two flat roofs, the annex to the east."""
    surfaces = [("Ground", level((*house[:2], *annex[2:]), 0))]
    for bounds, top in ((house, height), (annex, annex_height)):
        surfaces += [("Roof", level(bounds, top)), *(("Wall", one) for one in walls(bounds, 0, top))]
    return "".join(
        f"<bldg:boundedBy><bldg:{kind}Surface><bldg:lod2MultiSurface><gml:MultiSurface>{polygon(face)}</gml:MultiSurface></bldg:lod2MultiSurface></bldg:{kind}Surface></bldg:boundedBy>"
        for kind, face in surfaces
    )
