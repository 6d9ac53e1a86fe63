"""Running the engine's commands."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any, Sequence

from ..i18n import tr
from .child import run_python
from .environment import engine_python, named_python
from .errors import Failure

_BROKEN = ("No module named", "ImportError", "No Python at")


def _remedy() -> str:
    """Return what to do about an installation that does not work."""
    if named_python():
        return tr(
            "To use the plugin's own engine, remove the Python that is named under Options or in NOISEMAP_PYTHON."
        )
    return tr("Press Set up again under Options.")


def require_engine() -> str:
    python = engine_python()
    if python is None:
        raise Failure(tr("The engine is not set up. Open the noise map panel and press Set up the engine."))
    return python


def run_engine(verb: str, project: Path, out: Path, feedback: Any, options: Sequence[str] = ()) -> None:
    run_command([*verb.split(), str(project.absolute()), f"--out={out.absolute()}", *options], out, feedback)


def run_command(words: Sequence[str], out: Path, feedback: Any) -> None:
    """Run a command that writes into `out`, passing on its progress and warnings.

    feedback : a QgsProcessingFeedback, or a task with the same methods
    """
    python, errors = require_engine(), []

    def on_line(line: str) -> bool:
        try:
            message = json.loads(line)
        except ValueError:
            message = None
        if not isinstance(message, dict):
            if line.startswith("Compiling"):
                feedback.pushInfo(tr("Compiling the engine. That takes about a minute, once."))
            return False
        if "done" in message:
            feedback.setProgress(100.0 * message["done"] / max(message["total"], 1))
        elif "info" in message:
            feedback.pushInfo(message["info"])
        elif "warning" in message:
            feedback.pushWarning(message["warning"])
        elif "error" in message:
            errors.append(message)
        return True

    unfinished = set(out.glob(".noisemap-*"))
    try:
        status, output = run_python(python, ["-m", "noisemap", *words], feedback.isCanceled, on_line)
    except OSError as error:
        cause = tr("{python} could not be started: {cause}", python=python, cause=error.strerror)
        raise Failure(f"{cause}. {_remedy()}") from None
    finally:
        for folder in set(out.glob(".noisemap-*")) - unfinished:  # what an engine that was killed leaves
            shutil.rmtree(folder, ignore_errors=True)
    if errors:
        failure = Failure(errors[0]["error"].partition("\n\n")[0].replace("\n", " "), errors[0]["error"])
        failure.features = dict(errors[0].get("features", ()))
        raise failure
    if status:
        fatal = [line for line in output.splitlines() if line.startswith("Fatal Python error")]
        cause = tr("it was ended by signal {number}", number=-status) if status < 0 else output.rpartition("\n")[2]
        text = tr("The engine failed: {cause}", cause=fatal[0] if fatal else cause or status)
        is_broken = not output or any(sign in output for sign in _BROKEN)  # Windows says nothing of a missing DLL
        raise Failure(f"{text}. {_remedy()}" if status > 0 and is_broken else text, output)
