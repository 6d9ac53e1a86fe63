"""Following a model while it is edited: the receivers first, then the map coarsely, then finely."""

import json
import math
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from noisemap.assessment.levels import Assessment
from noisemap.assessment.rating import Rating
from noisemap.engine.compiling import announcing_compilation
from noisemap.engine.job import Job
from noisemap.engine.local import Local
from noisemap.engine.peaks import peak_energies
from noisemap.engine.solver import available_threads
from noisemap.engine.update.kept import Kept, about
from noisemap.engine.update.previous import Previous
from noisemap.errors import present
from noisemap.inputs.layers.receivers import MapGrid
from noisemap.outputs.rasters import write_levels
from noisemap.outputs.tables import write_layer
from noisemap.project.notes import Notes
from noisemap.project.project import Project
from noisemap.results import Grid, Result
from noisemap.site.site import Site
from noisemap.verbs.opening import OpenProject
from noisemap.verbs.run import classes_of

_COARSE_CELLS, _MOST_CELLS = 1200, 60_000
_COARSE_ERROR = 3.0  # dB

Progress = Callable[[int, int], None]


class Live:
    def __init__(self) -> None:
        self._kept: dict[str, Kept] = {}  # by stage
        self._coarse: Grid | None = None
        self._shown: Grid | None = None

    @property
    def origin(self) -> np.ndarray | None:
        return next((np.array(about(one)["origin"]) for one in self._kept.values()), None)

    def renew(self, project: Project, out: Path, progress: Progress) -> Iterator[str]:
        """Write each stage into a folder of its name under `out`, and yield the name. `progress` may raise."""
        opened = OpenProject(Project(project, facades=None, windows=None, section=None, method={"error_sample": 0}))
        with announcing_compilation():
            classes, site = classes_of(opened.settings), opened.place_site(self.origin)
            opened.tell()
            if site.receivers:
                result = self._compute("receivers", replace(site, scene=replace(site.scene, grid=None)), progress)
                (out / "receivers").mkdir(exist_ok=True)
                name, table = ("receivers", result.receivers) if result.rating is None else ("rating", result.rating)
                write_layer(present(table), out / "receivers" / f"{name}.gpkg")
                yield "receivers"
            for stage, grid in self._maps(site, progress) if site.scene.grid else ():
                (out / stage).mkdir(exist_ok=True)
                for name in grid.levels:
                    if not (out / stage / "map.json").exists():  # QGIS has it open, if the work was taken up again
                        write_levels(grid, name, out / stage / f"{name}.tif")
                record = {"legend": present(classes).legend(), "levels": list(grid.levels), "spacing": grid.transform.a}
                (out / stage / "map.json").write_text(json.dumps(record), encoding="utf-8")
                yield stage

    def _maps(self, site: Site, progress: Progress) -> Iterator[tuple[str, Grid]]:
        fine, _ = _at_most(present(site.scene.grid), _MOST_CELLS)
        coarse, factor = _at_most(fine, _COARSE_CELLS)
        site, settings = replace(site, receivers=None, zones={}), site.scene.settings
        if factor > 1:
            quick = settings.with_method(target_error=max(settings.grid_error, _COARSE_ERROR), reflection_order=0)
            part = replace(site, scene=replace(site.scene, grid=coarse, settings=quick))
            found = present(self._compute("coarse", part, progress).grid)
            self._shown, self._coarse = _moved(self._shown, self._coarse, found, factor, fine.shape), found
            yield "coarse", self._shown
        self._shown = present(self._compute("fine", replace(site, scene=replace(site.scene, grid=fine)), progress).grid)
        yield "fine", self._shown

    def _compute(self, stage: str, site: Site, progress: Progress) -> Result:
        threads = available_threads()
        with closing(Local(threads)) as runner:
            job = Job(site, runner, None, None, Previous(self._kept.get(stage), None, Notes()), forecast=False)
            job.propagate(progress)
            peaks = peak_energies(site, job.models, threads)
        self._kept[stage], gathered = job.kept(), job.gathering
        rating = Rating(site, gathered.at_points, gathered.rated, peaks)
        total, _ = Assessment(site, None, gathered.at_points, gathered.on_grid, rating.maps(None), None).levels()
        return Result(**vars(total), kinds={}, record={}, **rating.tables())


def _at_most(grid: MapGrid, cells: int) -> tuple[MapGrid, int]:
    """Return a grid whose cells are so many times as wide."""
    (rows, columns), factor = grid.shape, math.ceil((grid.shape[0] * grid.shape[1] / cells) ** 0.5)
    return replace(grid, spacing=grid.spacing * factor, shape=(-(-rows // factor), -(-columns // factor))), factor


def _moved(shown: Grid | None, before: Grid | None, after: Grid, factor: int, shape: tuple[int, int]) -> Grid:
    """Return the map that is shown, changed as the coarse one has; or else the coarse one."""
    if shown is None or before is None or not _is_alike(before, after):
        return after
    if shown.transform == after.transform or any(one.shape != shape for one in shown.levels.values()):
        return after
    levels = {}
    for name, now in after.levels.items():
        change, coarse = (
            one.repeat(factor, axis=0).repeat(factor, axis=1)[: shape[0], : shape[1]]
            for one in (now - before.levels[name], np.where(np.isnan(before.levels[name]), now, np.nan))
        )
        levels[name] = np.where(np.isnan(coarse), shown.levels[name] + np.nan_to_num(change), coarse)
    return replace(shown, levels=levels)


def _is_alike(one: Grid, other: Grid) -> bool:
    shapes = [{name: levels.shape for name, levels in grid.levels.items()} for grid in (one, other)]
    return bool(one.transform == other.transform and shapes[0] == shapes[1])
