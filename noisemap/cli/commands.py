"""The commands. They only drive the verbs, and report."""

import atexit
import gc
import io
import logging
import signal
import sys
from pathlib import Path
from typing import Annotated

import typer

from noisemap.acoustics.periods import OF_ONE_PERIOD
from noisemap.cli import people
from noisemap.cli.console import FAILED, inform, progress_bar, reporting
from noisemap.cli.options import Changes, File, Out, Replace, Threads, without_settings
from noisemap.engine import accuracy
from noisemap.errors import InputError
from noisemap.methods import METHODS
from noisemap.project.project import load
from noisemap.verbs import check, diff, emission, explain, import_osm, init, run
from noisemap.verbs.ceiling import check_panel, write_losses
from noisemap.verbs.compile import compile_method
from noisemap.verbs.record import VERSION
from noisemap.verification.table import print_conformity

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
importers = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Turn foreign data into layers.")
app.add_typer(importers, name="import")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"noisemap {VERSION}")
        raise typer.Exit


@app.callback(help=f"Environmental noise maps by {', '.join(method.label for method in METHODS.values())}.")
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    """Only --version stands before a command."""


@app.command("run")
def _run(
    project: File,
    out: Out,
    changes: Changes = None,
    threads: Threads = None,
    scheduler: Annotated[
        str | None,
        typer.Option("--scheduler", metavar="ADDRESS", help="Compute on the workers of this Dask scheduler."),
    ] = None,
    previous: Annotated[
        Path | None,
        typer.Option("--previous", metavar="DIR", help="An earlier run. Compute only what has changed since."),
    ] = None,
) -> None:
    """Compute levels at the receivers, facades and grid. The same command resumes a run that was interrupted."""
    with reporting(), progress_bar() as progress:
        record = run.run(
            load(project, changes or []),
            out,
            threads=threads,
            progress=progress,
            scheduler=scheduler,
            previous=previous,
        ).record
    if "update" in record:
        inform("Levels kept: {kept:,}; corrected: {corrected:,}; computed anew: {anew:,}.".format(**record["update"]))
    for line in accuracy.describe(record):
        inform(line)
    print(f"{record['paths']:,} paths in {record['seconds']['total']:.1f} s. The results are in {out}")


@app.command("explain")
def _explain(
    project: File,
    receiver: Annotated[str, typer.Option("--receiver", metavar="ID", help="The receiver's id.")],
    out: Out,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write every path and term behind one receiver's level."""
    with reporting():
        paths = explain.explain(load(project, changes or []), receiver, out).paths
    if len(paths):
        loudest = paths.filter(["number", "source", "path", *OF_ONE_PERIOD]).head(10)
        print(loudest.to_string(index=False, float_format="%.2f", na_rep=""))
    print(f"{len(paths):,} paths. The results are in {out}")


@app.command("design")
def _design(project: File, out: Out, changes: Changes = None, threads: Threads = None) -> None:
    """Find the walls of least area that keep the limits, along the barriers that have a max_height."""
    from noisemap.verbs.design import design  # noqa: PLC0415 (its solver is slow to import)

    with reporting(), progress_bar(of_receivers=False) as progress:
        record = design(load(project, changes or []), out, threads, progress)
    if record["area"]:
        area, length, highest = (record[key] for key in ("area", "length", "highest"))
        inform(f"The wall has {area:,.0f} m²: {length:,.0f} m long, up to {highest:g} m high.")
    elif not record["above"]:
        inform("The limits are kept without a wall.")
    print(f"The results are in {out}")


@app.command("serve", hidden=True)
def _serve() -> None:
    from noisemap.cli.serving import serve  # noqa: PLC0415 (only the plugin needs it)

    serve()


@app.command("compile", hidden=True)
def _compile(methods: list[str]) -> None:
    with reporting():
        for name in (one for one in methods if one in METHODS):
            compile_method(METHODS[name])


@app.command("emission")
def _emission(project: File, out: Out, changes: Changes = None, threads: Threads = None) -> None:
    """Write the sources' sound power, before any propagation."""
    with reporting():
        table = emission.emission(load(project, changes or []), out)
    print(f"{len(table):,} rows. The results are in {out}")


@app.command("check")
def _check(
    project: File,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="A folder for check.gpkg, which shows where.")
    ] = None,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Read the inputs and report every problem and repair; compute nothing."""
    with reporting():
        notes = check.check(load(project, changes or []), out)
    print(f"The project can be run. Warnings and repairs: {len(notes) or 'none'}.")
    if notes:
        print(f"{out / 'check.gpkg'} shows where." if out else "With --out DIR, a GeoPackage shows where.")


@app.command("init")
def _init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="The folder with your layers.", show_default=False)],
    replace: Replace = False,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Look at the files in a folder, and write a commented project.toml there."""
    with reporting():
        without_settings("init", changes)
        lines = init.init(folder, replace)
    print(*lines, f"Read {folder / 'project.toml'}, then check or run it.", sep="\n")


@importers.command()
def osm(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="An extract: .osm.pbf or .osm.", show_default=False)],
    out: Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Default: the folder of FILE.")] = None,
    extent: Annotated[
        tuple[float, float, float, float] | None,
        typer.Option("--extent", metavar="W S E N", help="Keep only what meets this box, in degrees."),
    ] = None,
    replace: Replace = False,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write buildings, roads, tracks, noise walls and ground from OpenStreetMap to osm.gpkg."""
    with reporting():
        without_settings("import", changes)
        counts = import_osm.import_osm(file, out or file.parent, extent, replace)
    listed = ", ".join(f"{name} {count:,}" for name, count in counts.items())
    inform(f"{(out or file.parent) / 'osm.gpkg'}: {listed}. Its field `assumed` lists the values that no tag gives.")


@app.command("diff")
def _diff(
    a: Annotated[Path, typer.Argument(metavar="A", help="The results of one run: a folder.", show_default=False)],
    b: Annotated[Path, typer.Argument(metavar="B", help="Those of a variant.", show_default=False)],
    out: Out,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write the levels of B minus those of A, as a map and for each receiver."""
    with reporting():
        without_settings("diff", changes)
        diff.diff(a, b, out)
    print(f"The results are in {out}")


@app.command()
def ceiling(
    project: Annotated[Path | None, typer.Argument(metavar="[PROJECT.toml]", help="A project with [ceilings].")] = None,
    out: Annotated[
        Path | None, typer.Option("--out", metavar="DIR", help="The folder for the table and the plot.")
    ] = None,
    panel: Annotated[
        Path | None, typer.Option("--panel", metavar="FILE", help="Check only this measured panel.")
    ] = None,
    changes: Changes = None,
    threads: Threads = None,
) -> None:
    """Write a coffered ceiling's insertion loss by azimuth and band, and check its panels."""
    with reporting():
        if panel and not (project or out):
            without_settings("ceiling --panel", changes)
            failures = check_panel(panel)
        elif project and out and not panel:
            failures = write_losses(load(project, changes or []), out)
        else:
            raise InputError("Give either PROJECT.toml with --out DIR, or --panel FILE alone.")
    for name, bands in failures.items():
        inform(f"{name} {'misses' if bands else 'meets'} the minimum requirements{':' if bands else '.'}")
        for band, reason in bands.items():
            inform(f"  {band} Hz: {reason}")
    if out:
        print(f"The results are in {out}")
    elif any(failures.values()):
        raise typer.Exit(FAILED)


for command in (people.window, people.listen, people.report):
    app.command()(command)


@app.command()
def verify(changes: Changes = None, threads: Threads = None) -> None:
    """Run the published test cases that ship in the package, and print the conformity table."""
    with reporting(logging.WARNING):
        holds = print_conformity(changes or [], threads)
    if not holds:
        raise typer.Exit(FAILED)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # on Windows a pipe has a code page, which lacks most letters
        sys.stdout.reconfigure(errors="backslashreplace")
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # to tidy up, as after Ctrl-C
    atexit.register(gc.freeze)  # spares the last collection, which takes half a second
    app(prog_name="noisemap")
