"""The command `ceiling`."""

from pathlib import Path

from noisemap.assessment.insertion_loss import insertion_table
from noisemap.emissions.ceiling import failing_bands
from noisemap.engine.compiling import announcing_compilation
from noisemap.errors import InputError, present
from noisemap.inputs.formats.datasets import require_file
from noisemap.inputs.layers.ceilings import Panel, read_panel
from noisemap.methods import methods_using
from noisemap.outputs.tables import write_csv
from noisemap.project.notes import Notes
from noisemap.project.project import Project
from noisemap.verbs.opening import OpenProject
from noisemap.verbs.record import start_record

Failures = dict[str, dict[int, str]]  # why each panel misses the requirements, by third octave


def _judge(panels: list[Panel]) -> Failures:
    return {panel.file.name: failing_bands(panel.frequency, panel.alpha, panel.tau) for panel in panels}


def check_panel(file: Path) -> Failures:
    require_file(file, "--panel")
    return _judge([read_panel(file, Notes())])


def write_losses(project: Project, out: Path) -> Failures:
    """Write the insertion loss of the project's ceilings, and check their panels."""
    from noisemap.outputs.polar_picture import draw_losses  # noqa: PLC0415 (matplotlib is slow to import)

    opened = OpenProject(project)
    with announcing_compilation():
        site = opened.place_site()
        if site.scene.ceilings is None:
            raise InputError(
                f'The project has no [ceilings], or its method is not "{methods_using("ceilings")[0]}". '
                "Add the one, or set the other."
            )
        table = insertion_table(site)
    failures = _judge([panel for panel in site.scene.ceilings.panels if panel])
    folder = present(opened.folder(out, "ceiling.json", ["ceiling.csv", "ceiling.png"]))
    with folder.writing(
        start_record(site.scene, opened.checksums()) | opened.tell() | {"failing_bands": failures}
    ) as stage:
        write_csv(table, stage / "ceiling.csv")
        draw_losses(table, stage / "ceiling.png")
    return failures
