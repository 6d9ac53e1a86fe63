"""What several commands take."""

from pathlib import Path
from typing import Annotated

import typer

from noisemap.verbs.opening import warn_of

Replace = Annotated[bool, typer.Option("--replace", help="Write over the file of an earlier call.")]
File = Annotated[Path, typer.Argument(metavar="PROJECT.toml", help="The project file.", show_default=False)]
Out = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the results.", show_default=False)]
Changes = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="TABLE.KEY=VALUE", help="Change a setting; the value is TOML. May be repeated."),
]
Threads = Annotated[int | None, typer.Option("--threads", min=1, metavar="N", help="Default: one for each core.")]


def without_settings(verb: str, changes: list[str] | None) -> None:
    if changes:
        warn_of([f"--set has no effect: {verb} reads no project file."])
