import pytest
from shapely import LineString

import noisemap
from noisemap import InputError
from noisemap.project.project import load, unpack
from noisemap.verification.propagation import CASES
from tests.scenes import layer, project

CASE = CASES / "cnossos" / "TC01" / "project.toml"


@pytest.mark.parametrize(
    ("assignment", "message"),
    [
        ("method.reflection_ordr=1", r'\[method\] reflection_ordr is unknown. Did you mean "reflection_order"'),
        ("building.path='x'", 'Did you mean "buildings"'),
        ("sources.1.pth='x'", r'\[\[sources\]\] number 1, pth is unknown. Did you mean "path"'),
        ("method.name=cnossos", "'bub'"),
        ("method.max_distance=-5", "greater than 0"),
        ("method.max_distance=nan", "finite"),
        ("method.reflection_order=true", "number is needed"),
        ("atmosphere.favourable=50", "less than or equal to 1"),
        ("atmosphere.humidity=0.7", "humidity"),
        ("atmosphere.favourable={dya=1}", 'Did you mean "day"'),
        ("grid.extent=[5,5,1,9]", "xmin"),
        ("format=2", "reads format 1"),
        ("method.name=rls-90", "for roads only"),
        ("sources.1.kind=ship", "'road', 'rail' or 'industry'"),
        ("windows.window_area=40", "part of outer_area"),
        ("sources.kind=road", "by its number"),
        ("method", "TABLE.KEY=VALUE"),
    ],
)
def test_a_wrong_setting_is_refused_with_help(assignment, message):
    with pytest.raises(InputError, match=message):
        load(CASE, [assignment])


def test_assignments_are_toml_and_reach_into_tables():
    changes = [
        "method.name=bub",
        "atmosphere.favourable={day=[0.1, 0.2]}",
        "sources.1.defaults.dc=3",
        "grid.spacing=2.5",
    ]
    settings = unpack(load(CASE, changes))[0]
    assert (settings.method.name, settings.grid.spacing, settings.sources[0].defaults) == ("bub", 2.5, {"dc": 3})
    assert (settings.atmosphere.favourable.day, settings.atmosphere.favourable.night) == ([0.1, 0.2], [1.0])


@pytest.mark.parametrize(
    ("content", "message"), [(b"[method", "not valid TOML"), (b"\xff\xfe[", "UTF-8"), (b"", "missing")]
)
def test_a_broken_project_file_is_named(tmp_path, content, message):
    (tmp_path / "p.toml").write_bytes(content)
    with pytest.raises(InputError, match=f"p.toml.*{message}"):
        noisemap.run(tmp_path / "p.toml")


def test_a_variant_leaves_its_base_unchanged():
    base = noisemap.Project(CASE)
    walled = noisemap.Project(base, barriers=layer(LineString([(50, -900), (50, 900)]), height=8))
    levels = [noisemap.run(one).receivers["Lday"][0] for one in (walled, base, noisemap.Project(walled, barriers=None))]
    assert levels[0] < 35
    assert levels[1:] == pytest.approx([44.12, 44.12], abs=0.01)


@pytest.mark.parametrize(
    ("tables", "named"),
    [
        ({"method": {"c0": 2}}, "[method] c0"),
        ({"method": {"coefficients": "eu-2015"}}, "[method] coefficients"),
        ({"foliage": "woods.geojson"}, "[foliage]"),
        ({"isophones": {"step": 2}}, "[isophones]"),
    ],
)
def test_a_setting_with_no_effect_is_named(tables, named):
    assert noisemap.check(project()) == []
    (note,) = noisemap.check(project(**tables))
    assert note.startswith(f"{named} has no effect")


def test_a_run_needs_somewhere_to_listen_but_emission_does_not():
    deaf = noisemap.Project(CASE, receivers=None)
    with pytest.raises(InputError, match=r"no \[receivers\], \[grid\] or \[facades\]"):
        noisemap.run(deaf)
    assert noisemap.emission(deaf)["lw_63"].tolist() == pytest.approx([93] * 3)
