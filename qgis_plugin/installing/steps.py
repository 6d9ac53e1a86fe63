"""Running the programs of a set-up, with their output in the log."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Sequence

from ..core.child import PYTHON_OPTIONS, run_program
from ..core.errors import Failure
from ..i18n import tr
from .proxy import Proxy

_OFFLINE = (
    "NewConnectionError",
    "ProxyError",
    "ConnectTimeoutError",
    "SSLError",
    "name resolution",
    "from versions: none",
)


class Steps:
    def __init__(self, feedback: Any, proxy: Proxy | None = None) -> None:
        self.feedback, self._proxy, self._progress = feedback, proxy, 0.0

    def _hidden(self, text: str) -> str:
        return self._proxy.hidden_in(text) if self._proxy else text

    def _log(self, line: str) -> bool:
        if line.startswith(("Collecting", "Installing", "Successfully")):
            self._progress += (90.0 - self._progress) / 40
            self.feedback.setProgress(self._progress)
        self.feedback.pushInfo(self._hidden(line))
        return False

    def run(self, program: Path, *arguments: str | Path, libraries: Sequence[Path] = ()) -> None:
        variables = self._proxy.variables() if self._proxy else {}
        try:
            status, output = run_program(program, arguments, self.feedback.isCanceled, self._log, libraries, variables)
        except OSError as error:
            raise Failure(tr("{python} could not be started: {cause}", python=program, cause=error.strerror)) from None
        output = self._hidden(output)
        if status and any(sign in output for sign in _OFFLINE):
            raise Failure(
                tr("The engine's libraries could not be downloaded. Check the network and any proxy, then try again."),
                output,
            )
        if status:
            errors = [line for line in output.splitlines() if line.startswith("ERROR")]  # pip's first says the most
            cause = errors[0] if errors else output.rpartition("\n")[2]
            cause = cause or tr("it ends with status {status}", status=status)
            raise Failure(tr("The engine could not be set up: {cause}", cause=cause), output)

    def python(self, program: Path, *arguments: str | Path, libraries: Sequence[Path] = ()) -> None:
        self.run(program, *PYTHON_OPTIONS, *arguments, libraries=libraries)
