"""Every path and term behind one level."""

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from noisemap.assessment.path_summary import summarise_paths
from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.explain import explain_receiver
from noisemap.errors import present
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
    paths = paths.drop(columns="feature")
    if folder:
        from noisemap.outputs.profile_picture import draw_profiles  # noqa: PLC0415 (matplotlib is slow to import)

        with folder.writing(
            start_record(site.scene, opened.checksums()) | notes | {"receiver": str(receiver)}
        ) as stage:
            write_csv(terms, stage / "paths.csv")
            write_layer(paths, stage / "paths.gpkg", shape="LineString Z")
            draw_profiles(str(receiver), profiles, stage / "profile.png")
    return Explanation(terms, paths)


def explain_the_only(project: Project, out: Path, origin: np.ndarray | None) -> Iterator[str]:
    """Explain a project's one receiver, for the plugin: yield "paths" once explain.json is there, then "picture"."""
    opened = OpenProject(project)
    with announcing_compilation():
        site = opened.place_site(origin)
        opened.tell()
        name = str(present(site.scene.receivers).layer.ids[0])
        terms, paths, profiles = explain_receiver(site, name)
    record = {"receiver": name, "crs": paths.crs and paths.crs.to_wkt()} | summarise_paths(site, terms, paths)
    (out / "explain.json").write_text(json.dumps(record), encoding="utf-8")
    yield "paths"
    from noisemap.outputs.profile_picture import draw_profiles  # noqa: PLC0415

    draw_profiles(name, profiles, out / "profile.png")
    yield "picture"
