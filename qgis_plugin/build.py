"""Write the installable zip to dist/: `make plugin`. This file is not part of it."""

from __future__ import annotations

import argparse
import importlib.util
import json
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

PLUGIN = Path(__file__).resolve().parent
ROOT = PLUGIN.parent


def _files(folder: Path, pattern: str = "**/*") -> list[Path]:
    found = (file for file in folder.glob(pattern) if file.is_file())
    return sorted(
        file
        for file in found
        if not any(part[0] == "." or part == "__pycache__" for part in file.relative_to(folder).parts)
    )


def _catalogue() -> str:
    """In a process of its own, since it puts a stub in the place of the package `noisemap`."""
    command = [sys.executable, "-I", "-S", "-B", str(ROOT / "tools" / "plugin_catalogue.py")]
    return subprocess.run(command, stdout=subprocess.PIPE, check=True, encoding="ascii").stdout


def _manual(scratch: Path) -> Path:
    """Return the folder of the site or, without MkDocs, that of its sources, which the plugin shows plainly."""
    if importlib.util.find_spec("mkdocs") is None:
        print("MkDocs is missing, so Help will have no search. `make plugin` installs it.", file=sys.stderr)
        return ROOT / "docs"
    subprocess.run([sys.executable, "-m", "mkdocs", "build", "-q", "-d", str(scratch)], cwd=ROOT, check=True)
    return scratch


def build(out: Path, repository: str, email: str) -> Path:
    version = re.findall(r'^version = "(.+)"', (ROOT / "pyproject.toml").read_text(encoding="utf-8"), re.MULTILINE)[0]
    engine = [ROOT / name for name in ("pyproject.toml", "constraints.txt", "README.md", "LICENSE")] + _files(
        ROOT / "noisemap"
    )
    content = {
        file.relative_to(PLUGIN).as_posix(): file
        for file in _files(PLUGIN)
        if file.name not in ("build.py", "metadata.txt")
    }
    content.update({f"engine/{file.relative_to(ROOT).as_posix()}": file for file in engine})
    content.update({f"sample/{file.name}": file for file in _files(ROOT / "sample_data" / "town", "*.*")})
    catalogue = _catalogue()
    methods = json.loads(catalogue)["methods"]
    named = {"methods": ", ".join(one["label"] for one in methods.values()), "method_tags": ",".join(methods)}
    metadata = (
        (PLUGIN / "metadata.txt")
        .read_text(encoding="utf-8")
        .format(version=version, repository=repository, email=email, **named)
    )

    out.mkdir(parents=True, exist_ok=True)
    path = out / f"noisemap_qgis-{version}.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive, tempfile.TemporaryDirectory() as scratch:
        manual = _manual(Path(scratch))
        content.update({f"help/{file.relative_to(manual).as_posix()}": file for file in _files(manual)})
        archive.writestr("noisemap_qgis/metadata.txt", metadata)
        archive.writestr("noisemap_qgis/catalogue.json", catalogue)
        for name, file in content.items():
            archive.write(file, f"noisemap_qgis/{name}")
    return path


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=ROOT / "dist")
    parser.add_argument("--repository", default="https://example.org/noisemap", help="where the project is published")
    parser.add_argument("--email", default="noisemap@example.org")
    print(build(**vars(parser.parse_args())))
