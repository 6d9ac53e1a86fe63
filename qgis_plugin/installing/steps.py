"""Running the programs of a set-up, with their output in the log."""

from __future__ import annotations

import os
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


def _known_cause(output: str) -> str:
    """Return what to do about a failure that pip words in its own way. The first that fits counts."""
    for signs, advice in (
        (
            ("No space left", "[WinError 112]"),
            tr("The disk is full. Make room for about 800 MB, then try again."),
        ),
        (
            ("Tunnel connection failed: 407", "HTTP error 407"),
            tr(
                "The proxy refused the login. Enter it under Settings, Options, Network. "
                "A Windows login (NTLM) does not work."
            ),
        ),
        (
            ("CERTIFICATE_VERIFY_FAILED",),
            tr(
                "The server's certificate is not trusted. If your firewall signs with its own, name that file in "
                "the variable PIP_CERT under Settings, Options, System, and restart QGIS."
            ),
        ),
        (
            _OFFLINE,
            tr("The engine's libraries could not be downloaded. Check the network and any proxy, then try again."),
        ),
        (
            ("ResolutionImpossible", "No matching distribution"),
            tr(
                "A library is not on offer in the version needed. "
                "A Mac needs macOS 14, and a mirror must be up to date."
            ),
        ),
    ):
        if any(sign in output for sign in signs):
            return advice
    return ""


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
        if os.environ.get("PIP_CERT"):  # pip lets CURL_CA_BUNDLE beat it, which QGIS may have set for itself
            variables["REQUESTS_CA_BUNDLE"] = os.environ["PIP_CERT"]
        try:
            status, output = run_program(program, arguments, self.feedback.isCanceled, self._log, libraries, variables)
        except OSError as error:
            raise Failure(tr("{python} could not be started: {cause}", python=program, cause=error.strerror)) from None
        output = self._hidden(output)
        if status and _known_cause(output):
            raise Failure(_known_cause(output), output)
        if status:
            errors = [line for line in output.splitlines() if line.startswith("ERROR")]  # pip's first says the most
            cause = errors[0] if errors else output.rpartition("\n")[2]
            cause = cause or tr("it ends with status {status}", status=status)
            raise Failure(tr("The engine could not be set up: {cause}", cause=cause), output)

    def python(self, program: Path, *arguments: str | Path, libraries: Sequence[Path] = ()) -> None:
        self.run(program, *PYTHON_OPTIONS, *arguments, libraries=libraries)
