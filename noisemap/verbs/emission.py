"""The sources' sound power."""

import geopandas as gpd

from noisemap.assessment.tables import emission_table
from noisemap.engine.compiling import announcing_compilation
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.project.project import Project
from noisemap.verbs.opening import OpenProject, PathLike
from noisemap.verbs.record import start_record


def emission(project: PathLike | Project, out: PathLike | None = None) -> gpd.GeoDataFrame:
    """Return the sound power of each source in each period, and write it to `out` if given."""
    opened = OpenProject(project)
    folder = opened.folder(out, "emission.json", ["emission.csv", "emission.gpkg"])
    with announcing_compilation():
        site = opened.place_site()
    notes, table = opened.tell(), emission_table(site)
    if folder:
        with folder.writing(start_record(site.scene, opened.checksums()) | notes) as stage:
            write_csv(table, stage / "emission.csv")
            write_layer(table, stage / "emission.gpkg")
    return table
