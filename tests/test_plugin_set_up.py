"""The plugin's set-up, without QGIS."""

import base64
import hashlib
import importlib.util
import json
import os
import platform
import shutil
import ssl
import struct
import subprocess
import sys
import tarfile
import time
import urllib.request
from pathlib import Path

import certifi
import pytest

from qgis_plugin.core import child
from qgis_plugin.core.errors import Cancelled, Failure
from qgis_plugin.installing import dlls, engines, pythons, set_up, uv
from qgis_plugin.installing.host import Host
from qgis_plugin.installing.proxy import Proxy
from tests.plugin_scenes import WINDOWS, Feedback, copy_python, serving, tiny_engine

on_windows = pytest.mark.skipif(not WINDOWS, reason="Windows only")
with_venv = pytest.mark.skipif(not importlib.util.find_spec("ensurepip"), reason="this Python makes no environments")
FINE = {"program": "python", "version": [3, 12], "machine": "win-amd64", "usual": True, "missing": []}


def no_download(address):
    raise Failure(f"{address} is out of reach")


def from_our_server(address):
    assert address.startswith("http://127.0.0.1:")
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(address) as answer:
        return answer.read()


def step(*arguments, proxy=None):
    libraries = Host(*[Path(sys.base_prefix)] * 3).libraries
    set_up.Steps(Feedback(), proxy).python(Path(sys.executable), *arguments, libraries=libraries)


def answer_of(host):
    engine = engines.installed(host)
    assert engine.is_in_order
    return child.run_python(engines.python_in(engine.folder), ["-m", "noisemap"], lambda: False)


@pytest.fixture
def host(tmp_path, monkeypatch):
    """A QGIS whose Python is the one that runs the tests, on a machine that has no other."""
    user = tmp_path / "Jürgen M"
    monkeypatch.setenv("LOCALAPPDATA", str(user / "Local"))
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setattr(pythons, "on_path", lambda *_: [])
    monkeypatch.setattr(pythons, "registered", list)
    return Host(user / "Roaming" / "default", Path(sys.base_prefix), tiny_engine(tmp_path / "plugin"))


@with_venv
def test_an_update_of_qgis_is_repaired_in_place(host, tmp_path):
    before, after = (tmp_path / f"QGIS 3.40.{patch}" / "apps" / "Python3" for patch in (5, 6))
    host = host._replace(prefix=copy_python(before))
    for library in Host(host.profile, Path(sys.base_prefix), host.bundle).libraries[:-1]:  # if run by OSGeo4W's Python
        shutil.copytree(library, before.parent.parent / "bin")
    set_up.install(host, no_download, None, Feedback())
    assert answer_of(host) == (0, "1.0")

    before.parent.parent.rename(after.parent.parent)
    engine = engines.installed(host)
    assert not engine.is_in_order
    with pytest.raises(Failure, match="is gone"):
        set_up.repair(engine, host, Feedback())
    host = host._replace(prefix=after)
    with pytest.raises(Failure, match="no other of its version"):
        set_up.repair(engine._replace(base=engine.base._replace(kind="3.10 win-amd64")), host, Feedback())

    feedback = Feedback()
    set_up.repair(engine, host, feedback)
    assert "QGIS 3.40.6" in feedback.log and "Installing" not in feedback.log
    assert engines.installed(host).folder == engine.folder
    assert answer_of(host) == (0, "1.0")


@with_venv
def test_an_engine_stays_until_the_next_is_ready(host, tmp_path):
    (first_release := host.profile / "noisemap" / "engine").mkdir(parents=True)
    (results := host.profile / "noisemap" / "results").mkdir()
    set_up.install(host, no_download, None, Feedback())
    assert not first_release.exists() and results.exists()

    with pytest.raises(Cancelled):
        set_up.install(host, no_download, None, Feedback(cancel_at="Looking in"))
    with pytest.raises(Failure, match="Check the network"):
        set_up.install(host._replace(bundle=tiny_engine(tmp_path / "b", needs="absent")), no_download, None, Feedback())
    assert answer_of(host) == (0, "1.0")
    assert [folder.name for folder in host.home.glob("engine*")] == ["engine-1"]

    updated = host._replace(bundle=tiny_engine(tmp_path / "updated", says="2.0"))
    assert engines.installed(updated) is None
    set_up.install(updated, no_download, None, Feedback())
    assert answer_of(updated) == (0, "2.0")
    assert [folder.name for folder in host.home.glob("engine*")] == ["engine-2"]


@with_venv
def test_pip_goes_through_the_proxy_and_the_log_has_no_password(host, tmp_path, monkeypatch):
    host, feedback = host._replace(bundle=tiny_engine(tmp_path / "b", needs="absent")), Feedback()
    with serving(tmp_path) as proxy, serving(tmp_path) as index:
        for name in ("PIP_NO_INDEX", "NO_PROXY", "no_proxy"):
            monkeypatch.delenv(name, raising=False)
        monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
        monkeypatch.setenv("PIP_INDEX_URL", index.address)
        with pytest.raises(Failure) as failure:
            set_up.install(host, no_download, Proxy("127.0.0.1", proxy.server_port, "amt\\jo", "p@ss:w/rd"), feedback)
    assert (f"{index.address}/absent/", "Basic " + base64.b64encode(b"amt\\jo:p@ss:w/rd").decode()) in proxy.requests
    assert not index.requests
    assert "w%2Frd" not in feedback.log + failure.value.details


@pytest.fixture
def pip_download(tmp_path, monkeypatch):
    """Return a function that runs the real pip as a step of set-up, against a server of the test."""
    for name in [name for name in os.environ if name.upper().startswith("PIP_") or name.upper().endswith("_PROXY")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    words = ("-m", "pip", "download", "--retries=1", "--disable-pip-version-check", f"-d{tmp_path}", "tiny==2")
    return lambda index, proxy=None: step(*words, f"-i{index}", proxy=proxy)


@with_venv
def test_a_refused_login_at_the_proxy_is_named(pip_download, tmp_path):
    with serving(tmp_path) as proxy, pytest.raises(Failure, match="refused the login"):
        pip_download(proxy.address.replace("http", "https"), Proxy("127.0.0.1", proxy.server_port, "jo", "old"))


@with_venv
def test_a_mirror_without_the_pinned_version_is_named(pip_download, tmp_path):
    tiny_engine(tmp_path / "tiny")
    with serving(tmp_path) as index, pytest.raises(Failure, match="mirror must be up to date"):
        pip_download(index.address)


@with_venv
@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_a_firewalls_own_certificate_is_named_and_the_advice_helps(pip_download, tmp_path, monkeypatch):
    key, certificate, tls = tmp_path / "key.pem", tmp_path / "firewall.pem", ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    words = [
        "req",
        "-x509",
        "-newkey",
        "rsa:2048",
        "-nodes",
        "-subj",
        "/CN=firewall",
        "-keyout",
        key,
        "-out",
        certificate,
    ]
    subprocess.run([shutil.which("openssl"), *words, "-addext", "subjectAltName=IP:127.0.0.1"], check=True)
    tls.load_cert_chain(certificate, key)
    monkeypatch.setenv("CURL_CA_BUNDLE", certifi.where())
    with serving(tmp_path, tls) as index:
        with pytest.raises(Failure, match="PIP_CERT"):
            pip_download(index.address)
        assert not index.requests
        monkeypatch.setenv("PIP_CERT", str(certificate))
        with pytest.raises(Failure):
            pip_download(index.address)
        assert ("/tiny/", None) in index.requests


def test_a_full_disk_is_not_blamed_on_a_connection_that_was_retried():
    script = "import sys; print('Retrying after NewConnectionError'); sys.exit('[Errno 28] No space left on device')"
    with pytest.raises(Failure, match="disk is full"):
        step("-c", script)


def test_a_proxy_has_exclusions_and_hides_its_password(monkeypatch):
    monkeypatch.setenv("no_proxy", "intranet")
    proxy = Proxy("http://proxy.example", 8080, "jo", "p@ss", ["https://mirror.example:8443/pypi", "files.example", ""])
    assert proxy.variables()["HTTPS_PROXY"] == "http://jo:p%40ss@proxy.example:8080"
    assert proxy.variables()["NO_PROXY"] == "mirror.example,files.example,intranet"
    assert "p@ss" not in repr(proxy)

    feedback, quoting = Feedback(), "import os, sys; sys.exit('cannot parse ' + os.environ['HTTPS_PROXY'])"
    with pytest.raises(Failure, match=r"jo:\*\*\*\*@proxy") as failure:
        set_up.Steps(feedback, proxy).python(
            Path(sys.executable), "-c", quoting, libraries=Host(*[Path(sys.base_prefix)] * 3).libraries
        )
    assert "p%40ss" not in feedback.log + failure.value.details


@with_venv
def test_uv_fetches_a_python_where_there_is_none(host, tmp_path, monkeypatch):
    """With the real, pinned uv. The Python that it fetches is a copy of ours, from a mirror on this machine."""
    mirror, (wheel, _) = tmp_path / "mirror", uv.pinned_wheel(uv.this_system())
    download = [sys.executable, "-m", "pip", "download", "-q", "--no-deps", f"-d{mirror / 'uv'}"]
    subprocess.run([*download, f"uv=={wheel.split('-')[1]}"], check=True, env=os.environ | {"PIP_NO_INDEX": "0"})
    with tarfile.open(mirror / "python.tar.gz", "w:gz", compresslevel=1) as archive:
        archive.add(copy_python(tmp_path / "python"), "python")
    major, minor, patch = sys.version_info[:3]
    system = {"win32": "windows"}.get(sys.platform, sys.platform)
    machine = "aarch64" if uv.this_system().endswith(("arm64", "aarch64")) else "x86_64"
    build = {"name": "cpython", "os": system, "libc": "gnu" if system == "linux" else "none", "variant": None}
    build |= {"arch": {"family": machine, "variant": None}, "major": major, "minor": minor, "patch": patch}
    build |= {"prerelease": "", "sha256": hashlib.sha256((mirror / "python.tar.gz").read_bytes()).hexdigest()}

    host = host._replace(prefix=tmp_path / "QGIS.app")
    with serving(mirror) as server:
        (tmp_path / "builds.json").write_text(json.dumps({"ours": build | {"url": f"{server.address}/python.tar.gz"}}))
        monkeypatch.setenv("UV_PYTHON_DOWNLOADS_JSON_URL", str(tmp_path / "builds.json"))
        monkeypatch.setenv("PIP_INDEX_URL", server.address)
        monkeypatch.setattr(uv, "PYTHON", f"{major}.{minor}")
        set_up.install(host, from_our_server, None, Feedback())
    assert answer_of(host) == (0, "1.0")
    assert host.home.resolve() in engines.installed(host).base.program.resolve().parents
    assert sorted(one.name for one in host.home.iterdir()) == ["engine-1", "python"]
    assert pythons.candidates(host) == pythons.downloaded(host) != []  # so the next set-up needs no uv


def test_a_uv_with_another_checksum_is_not_unpacked(host, tmp_path, monkeypatch):
    (tmp_path / "uv").mkdir()
    (tmp_path / "uv" / uv.pinned_wheel(uv.this_system())[0]).write_bytes(b"something else")
    with serving(tmp_path) as server, pytest.raises(Failure, match="none could be downloaded") as failure:
        monkeypatch.setenv("PIP_INDEX_URL", server.address)
        set_up.install(host._replace(prefix=tmp_path), from_our_server, None, Feedback())
    assert "wrong checksum" in failure.value.details


def test_an_intel_qgis_on_an_arm_mac_gets_an_arm_python(monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "x86_64")
    monkeypatch.setattr(sys, "platform", "darwin")
    for kernel, ending in (("RELEASE_ARM64_T6000", "arm64.whl"), ("RELEASE_X86_64", "x86_64.whl")):
        monkeypatch.setattr(platform, "version", lambda kernel=kernel: f"Darwin Kernel Version 23.6.0: xnu/{kernel}")
        name, _ = uv.pinned_wheel(uv.this_system())
        assert "macosx" in name and name.endswith(ending)


@pytest.mark.parametrize(
    ("facts", "reason"),
    [
        ({"version": [3, 9]}, "version 3.9, not 3.11–3.14"),
        ({"version": [3, 14], "machine": "darwin-x86_64"}, "version 3.14, not 3.11–3.13"),
        ({"machine": "win-arm64"}, "not built for it"),
        ({"usual": False}, "not built for it"),
        ({"program": r"C:\Users\jo\AppData\Local\Microsoft\WindowsApps\python.exe"}, "Microsoft Store"),
        ({"missing": ["ensurepip"]}, "lacks ensurepip"),
    ],
)
def test_a_python_is_refused_with_a_reason(facts, reason):
    assert pythons.judge(FINE).kind == "3.12 win-amd64"
    with pytest.raises(pythons.Unsuitable, match=reason):
        pythons.judge(FINE | facts)


def test_the_log_says_why_a_python_was_refused(host, tmp_path):
    feedback = Feedback()
    (tmp_path / "python.exe").write_text("no program")
    assert not list(pythons.suitable([tmp_path / "python.exe"], host, feedback))
    assert len(feedback.log.partition("python.exe is not suitable: ")[2]) > 5


def test_no_program_is_taken_from_the_current_folder(tmp_path, monkeypatch):
    received = tmp_path / "received"
    (received / "bin").mkdir(parents=True)
    for name in ("python3.bat", "python.bat", "python.exe", "python3", "python", "bin/python3"):
        (received / name).write_text("#!/bin/sh\n")
        (received / name).chmod(0o755)
    monkeypatch.chdir(received)
    monkeypatch.setenv("PATH", os.pathsep.join(["", ".", "bin", os.environ["PATH"]]))
    found = pythons.candidates(Host(tmp_path, Path(), tmp_path))
    assert not [one for one in found if received.resolve() in one.resolve().parents]
    for name in ("python3.bat", "./python3", "bin/python3"):
        with pytest.raises(FileNotFoundError, match="full path"):
            child.run_python(name, [], lambda: False)

    script = "import json, os; print(json.dumps([os.getcwd(), *os.environ['PATH'].split(os.pathsep)]))"
    libraries = Host(tmp_path, Path(sys.base_prefix), tmp_path).libraries
    folders = json.loads(child.run_python(sys.executable, ["-c", script], lambda: False, libraries=libraries)[1])
    assert all(
        Path(one).is_absolute() and not Path(one).resolve().is_relative_to(received.resolve()) for one in folders
    )


def test_a_python_named_without_a_folder_is_found_on_the_path(monkeypatch):
    monkeypatch.setattr(child, "_belongs_to_qgis", lambda _: False)
    monkeypatch.setenv("PATH", os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]]))
    assert child.run_python(Path(sys.executable).name, ["-c", "print(7)"], lambda: False) == (0, "7")


def test_osgeo4w_leaves_the_path_whatever_its_folder_is_called(tmp_path, monkeypatch):
    monkeypatch.setenv("OSGEO4W_ROOT", str(tmp_path / "GIS"))
    monkeypatch.setenv("PATH", os.pathsep.join([str(tmp_path / "GIS" / "bin"), str(tmp_path / "other")]))
    assert child.clean_environment()["PATH"] == str(tmp_path / "other")


def test_an_environment_gets_the_runtime_and_what_python_links_but_no_gdal(tmp_path):
    def binary(name, *links, version=0):
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        stated = struct.pack("<IIII", 0xFEEF04BD, 0x10000, (14 << 16) + version, 0) if version else b""
        (tmp_path / name).write_bytes(b"MZ\0" + "".join(f"{link}\0" for link in links).encode() + stated)

    binary("Python312/DLLs/_ssl.pyd", "python312.dll", "libssl-3-x64.dll", "VCRUNTIME140.dll")
    binary("Python312/DLLs/_ctypes.pyd", "libffi-8.dll")
    binary("bin/libssl-3-x64.dll", "LIBCRYPTO-3-x64.dll")
    for name in ("libcrypto-3-x64", "gdal309", "python312", "libffi-8", "../Python312/DLLs/libffi-8"):
        binary(f"bin/{name}.dll")
    for name in ("msvcp140", "vcruntime140", "vcruntime140_1"):
        binary(f"bin/{name}.dll", version=29)
    binary("System32/vcruntime140.dll", version=40)
    binary("System32/msvcp140.dll", version=16)
    binary("engine/Scripts/of_an_earlier_qgis.dll")
    (tmp_path / "engine/Lib/site-packages").mkdir(parents=True)

    dlls.provide(tmp_path / "engine", tmp_path / "Python312/python.exe", [tmp_path / "bin"], tmp_path / "System32")
    copied = {file.stem for file in (tmp_path / "engine/Scripts").iterdir()}
    assert copied == {"libssl-3-x64", "libcrypto-3-x64", "msvcp140", "vcruntime140_1"}


def test_on_windows_nothing_large_goes_into_the_roaming_profile(host, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert host.home.parent == Path(os.environ["LOCALAPPDATA"], "noisemap")
    assert host.home != host._replace(profile=host.profile.parent / "QGIS4" / "default").home


@on_windows
def test_a_python_in_the_registry_is_found(tmp_path):
    import winreg  # noqa: PLC0415

    company = rf"Software\Python\noisemap-test-{os.getpid()}"
    (tmp_path / "python.exe").touch()
    winreg.SetValue(winreg.HKEY_CURRENT_USER, rf"{company}\3.12\InstallPath", winreg.REG_SZ, str(tmp_path))
    try:
        assert tmp_path / "python.exe" in pythons.candidates(Host(tmp_path, tmp_path / "QGIS", tmp_path))
    finally:
        for key in (rf"{company}\3.12\InstallPath", rf"{company}\3.12", company):
            winreg.DeleteKey(winreg.HKEY_CURRENT_USER, key)


@on_windows
def test_cancelling_does_not_wait_if_taskkill_fails(host, tmp_path, monkeypatch):
    monkeypatch.setattr(child, "system_folder", lambda: tmp_path)
    lines, start = [], time.monotonic()
    with pytest.raises(Cancelled):
        script = "import time; print('up'); time.sleep(60)"
        child.run_python(sys.executable, ["-c", script], lambda: bool(lines), lines.append, host.libraries)
    assert time.monotonic() - start < 30
