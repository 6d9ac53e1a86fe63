"""The Pythons in Windows' registry (PEP 514). QGIS replaces PATH, so this is how those of the user are found."""

from __future__ import annotations

import contextlib
import sys
from pathlib import Path

if sys.platform == "win32":
    import winreg

    def _keys_in(root: int, path: str) -> list[str]:
        with contextlib.suppress(OSError), winreg.OpenKey(root, path) as key:
            return [rf"{path}\{winreg.EnumKey(key, k)}" for k in reversed(range(winreg.QueryInfoKey(key)[0]))]
        return []

    def _program(root: int, tag: str) -> Path | None:
        with contextlib.suppress(OSError), winreg.OpenKey(root, rf"{tag}\InstallPath") as key:
            with contextlib.suppress(FileNotFoundError):
                return Path(str(winreg.QueryValueEx(key, "ExecutablePath")[0]))
            return Path(winreg.QueryValue(key, None), "python.exe")
        return None

    def registered() -> list[Path]:
        programs = [
            _program(root, tag)
            for root in (winreg.HKEY_CURRENT_USER, winreg.HKEY_LOCAL_MACHINE)
            for company in _keys_in(root, r"Software\Python")
            for tag in _keys_in(root, company)
        ]
        return [program for program in programs if program is not None]

else:

    def registered() -> list[Path]:
        return []
