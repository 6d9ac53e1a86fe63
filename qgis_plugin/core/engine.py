"""Running the engine's commands."""

from __future__ import annotations

import json
import shutil
from pathlib import Path
from typing import Any, Callable, Sequence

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
    python, messages, unfinished = require_engine(), Messages(feedback), set(out.glob(".noisemap-*"))
    try:
        status, output = run_python(python, ["-m", "noisemap", *words], feedback.isCanceled, messages.take)
    except OSError as error:
        raise could_not_start(python, error) from None
    finally:
        for folder in set(out.glob(".noisemap-*")) - unfinished:  # what an engine that was killed leaves
            shutil.rmtree(folder, ignore_errors=True)
    messages.settle(status, output)


def compile_methods(names: Sequence[str], feedback: Any) -> None:
    python, messages = require_engine(), Messages(feedback)
    try:
        messages.settle(
            *run_python(python, ["-m", "noisemap", "compile", "--", *names], feedback.isCanceled, messages.take)
        )
    except OSError as error:
        raise could_not_start(python, error) from None


def could_not_start(python: str, error: OSError) -> Failure:
    cause = tr("{python} could not be started: {cause}", python=python, cause=error.strerror)
    return Failure(f"{cause}. {_remedy()}")


class Messages:
    """Passes on what the engine says."""

    def __init__(self, feedback: Any, on_stage: Callable[[str], None] = lambda _: None) -> None:
        self._feedback, self._on_stage = feedback, on_stage
        self._errors: list[dict[str, Any]] = []

    def take(self, line: str) -> bool:
        """Return whether the line was a message."""
        try:
            message = json.loads(line)
        except ValueError:
            message = None
        if not isinstance(message, dict):
            if line.startswith("Compiling"):
                self._feedback.pushInfo(tr("Compiling the engine. That takes about a minute, once."))
            return False
        if "done" in message:
            self._feedback.setProgress(100.0 * message["done"] / max(message["total"], 1))
        elif "info" in message:
            self._feedback.pushInfo(message["info"])
        elif "warning" in message:
            self._feedback.pushWarning(message["warning"])
        elif "stage" in message:
            self._on_stage(message["stage"])
        elif "error" in message:
            self._errors.append(message)
        return True

    def settle(self, status: int, output: str) -> None:
        """Raise the failure, if there was one."""
        for error in self._errors[:1]:
            failure = Failure(error["error"].partition("\n\n")[0].replace("\n", " "), error["error"])
            failure.features = dict(error.get("features", ()))
            raise failure
        if status:
            fatal = [line for line in output.splitlines() if line.startswith("Fatal Python error")]
            cause = tr("it was ended by signal {number}", number=-status) if status < 0 else output.rpartition("\n")[2]
            text = tr("The engine failed: {cause}", cause=fatal[0] if fatal else cause or status)
            is_broken = not output or any(sign in output for sign in _BROKEN)  # Windows says nothing of a missing DLL
            raise Failure(f"{text}. {_remedy()}" if status > 0 and is_broken else text, output)
