"""Every path and term behind one level."""

from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.explain import explain_receiver
from noisemap.outputs.tables import write_csv, write_layer
from noisemap.project.project import Project
from noisemap.results import Explanation
from noisemap.verbs.opening import OpenProject, PathLike
from noisemap.verbs.record import start_record


def explain(project: PathLike | Project, receiver: str | int, out: PathLike | None = None) -> Explanation:
    """Return every path and term behind the level at the receiver with this id, and write them to `out` if given."""
    opened = OpenProject(project)
    folder = opened.folder(out, "explain.json", ["paths.csv", "paths.gpkg", "profile.png"])
    with announcing_compilation():
        site = opened.place_site()
        notes = opened.tell()
        terms, paths, profiles = explain_receiver(site, receiver)
    if folder:
        from noisemap.outputs.profile_picture import draw_profiles  # noqa: PLC0415 (matplotlib is slow to import)

        with folder.writing(
            start_record(site.scene, opened.checksums()) | notes | {"receiver": str(receiver)}
        ) as stage:
            write_csv(terms, stage / "paths.csv")
            write_layer(paths, stage / "paths.gpkg", shape="LineString Z")
            draw_profiles(str(receiver), profiles, stage / "profile.png")
    return Explanation(terms, paths)
