"""The pins that the plugin installs, and the script that checks them. `python dev.py pins` asks the index itself."""

import zipfile

import pytest

from tools.check_pins import PYTHONS, SYSTEMS, pins, unmet


@pytest.mark.parametrize("python", PYTHONS)
@pytest.mark.parametrize("system", SYSTEMS)
def test_each_system_has_one_pin_for_each_compiled_library(system, python):
    names = [pin.partition("==")[0] for pin in pins(SYSTEMS[system], python)]
    assert len(names) == len(set(names))
    assert {"llvmlite", "numba", "numpy", "pyproj", "rasterio"} <= set(names)


def test_requirements_are_followed_with_the_markers_of_the_target(tmp_path):
    needs = {"a": ["b>=2", "colorama; sys_platform == 'win32'", "c; extra == 'plots'"], "b": []}
    for name, lines in needs.items():
        with zipfile.ZipFile(tmp_path / f"{name}-1-py3-none-any.whl", "w") as wheel:
            wheel.writestr(f"{name}-1.dist-info/METADATA", "".join(f"Requires-Dist: {line}\n" for line in lines))
    too_old = "b>=2 is not met by b-1-py3-none-any.whl"
    assert unmet(["a"], tmp_path, SYSTEMS["macos-arm64"], "3.12") == [too_old]
    assert unmet(["a"], tmp_path, SYSTEMS["windows"], "3.12") == [
        too_old,
        'colorama; sys_platform == "win32" has no pin',
    ]
