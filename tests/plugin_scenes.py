"""What the plugin's set-up meets: a plugin with a tiny engine, Pythons that can be moved, and servers."""

import contextlib
import functools
import http.server
import os
import shutil
import sys
import sysconfig
import threading
import zipfile
from pathlib import Path

WINDOWS = sys.platform == "win32"
LIBRARIES = ("numba", "osmium", "pyogrio", "pyproj", "rasterio", "shapely")


class Feedback:
    def __init__(self, cancel_at=None):
        self.lines, self._cancel_at = [], cancel_at

    def isCanceled(self):
        return self._cancel_at is not None and self._cancel_at in self.log

    def setProgress(self, percent):
        assert 0 <= percent <= 100

    def pushInfo(self, text):
        self.lines.append(text)

    @property
    def log(self):
        return "\n".join(self.lines)


def tiny_engine(folder, says="1.0", needs=""):
    """Write a source tree that pip installs with no network: its build backend hands over a finished wheel."""
    folder.mkdir(parents=True)
    name, about = "tiny-1-py3-none-any.whl", "tiny-1.dist-info"
    with zipfile.ZipFile(folder / name, "w") as wheel:
        wheel.writestr("noisemap/__main__.py", f"print({says!r})")
        for library in LIBRARIES:
            wheel.writestr(f"{library}.py", "")
        needed = f"Requires-Dist: {needs}\n" if needs else ""
        wheel.writestr(f"{about}/METADATA", f"Metadata-Version: 2.1\nName: tiny\nVersion: 1\n{needed}")
        wheel.writestr(f"{about}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{about}/RECORD", "")
    backend = f"import shutil\ndef build_wheel(out, *_, **__):\n    shutil.copy({name!r}, out)\n    return {name!r}\n"
    (folder / "backend.py").write_text(backend)
    (folder / "pyproject.toml").write_text('[build-system]\nrequires=[]\nbuild-backend="backend"\nbackend-path=["."]')
    (folder / "constraints.txt").touch()
    return folder


def copy_python(prefix):
    """Copy the Python that runs the tests, less what has been installed into it."""
    base, library = Path(sys.base_prefix), Path(sysconfig.get_path("stdlib"))
    skipped = shutil.ignore_patterns("site-packages", "test", "__pycache__", "config-*", "idlelib")
    shutil.copytree(library, prefix / library.relative_to(base), ignore=skipped)
    if WINDOWS:
        shutil.copytree(base / "DLLs", prefix / "DLLs")
        for file in (*base.glob("python*.exe"), *base.glob("*.dll")):
            shutil.copyfile(file, prefix / file.name)
    else:
        (prefix / "bin").mkdir()
        program = "python{}.{}".format(*sys.version_info)
        shutil.copy(os.path.realpath(sys.executable), prefix / "bin" / program)
        (prefix / "bin" / "python3").symlink_to(program)
    return prefix


class _Handler(http.server.SimpleHTTPRequestHandler):
    def do_CONNECT(self):
        self.send_error(407)

    def log_message(self, *_):
        self.server.requests.append((self.path, self.headers.get("Proxy-Authorization")))


@contextlib.contextmanager
def serving(folder, tls=None):
    """Serve a folder on this machine. Asked as a proxy, it notes the request and passes nothing on."""
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), functools.partial(_Handler, directory=folder)) as server:
        server.requests, server.address = [], f"{'https' if tls else 'http'}://127.0.0.1:{server.server_port}"
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield server
        finally:
            server.shutdown()
