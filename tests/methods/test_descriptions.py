"""A method is its description, its kernel and its cases, and nothing else."""

import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import noisemap
from noisemap.methods import METHODS
from noisemap.verification.propagation import cases_of
from tests.scenes import day

PACKAGE = Path(noisemap.__file__).parent
NEW_METHOD = """
from dataclasses import replace
from noisemap.methods import cnossos_eu
METHOD = replace(cnossos_eu.METHOD, name="national", number=99, choices={"mood": ("calm", "brisk")})
"""
TRIAL = """
import noisemap, tests.scenes as scenes
result = noisemap.run(scenes.project(method={"name": "national", "mood": "brisk", "c0": 2}), "out")
print(result.receivers["Lday"][0], result.record["warnings"], noisemap.check(scenes.project(method={"mood": "brisk"})))
"""


@pytest.mark.parametrize("method", METHODS.values(), ids=list(METHODS))
def test_all_that_a_description_names_exists(method):
    steps = [step for model in method.sources.values() for step in (model.read, model.place)]
    assert all(callable(pkgutil.resolve_name(one)) for one in filter(None, (method.set_up, method.surcharge, *steps)))
    assert all(cases_of(suite.folder) for suite in method.suites)
    assert set(method.conformity) == {file.stem for file in (PACKAGE / "outputs" / "report").glob("??.json")}


def test_the_released_methods_keep_their_numbers():
    assert list(METHODS)[:4] == ["bub", "cnossos-eu", "iso9613-2", "rls-90"]
    assert [method.number for method in METHODS.values()] == list(range(len(METHODS)))


def test_elsewhere_methods_are_named_only_to_cite_them():
    naming = {
        file.relative_to(PACKAGE).as_posix()
        for pattern in ("*.py", "*.html", "*.json")
        for file in PACKAGE.rglob(pattern)
        if file.relative_to(PACKAGE).parts[0] not in ("methods", "kernels", "verification", "cases")
        and re.search(
            r"\bbub\b|cnossos|9613-2|iso9613|rls.?(90|19)|schall.?03", file.read_text(encoding="utf-8"), re.IGNORECASE
        )
    }
    assert naming == {"emissions/__init__.py", "geometry/__init__.py", "assessment/windows.py"}


def test_one_more_folder_makes_one_more_method(tmp_path):
    (tmp_path / "methods" / "national").mkdir(parents=True)
    (tmp_path / "methods" / "national" / "__init__.py").write_text(NEW_METHOD)
    shutil.copytree(PACKAGE / "methods", tmp_path / "methods", dirs_exist_ok=True)
    # Only the methods come from the copy, so that the machine code on disk still serves.
    start = (
        f"import importlib.util as u, sys; sys.path.insert(0, {str(PACKAGE.parent)!r})\n"
        f"spec = u.find_spec('noisemap'); spec.submodule_search_locations.insert(0, {str(tmp_path)!r})\n"
        "sys.modules['noisemap'] = module = u.module_from_spec(spec); spec.loader.exec_module(module)"
    )
    expected = day()
    done = subprocess.run([sys.executable, "-c", start + TRIAL], cwd=tmp_path, capture_output=True, text=True)
    assert float(done.stdout.split()[0]) == pytest.approx(expected), done.stderr
    assert "c0 has no effect: national does not use it" in done.stdout
    assert "mood has no effect: cnossos-eu does not use it" in done.stdout
