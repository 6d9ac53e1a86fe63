"""The plugin's own small languages. None of it needs QGIS."""

import pytest

from qgis_plugin.core.advice import in_the_panels_terms
from qgis_plugin.core.errors import Failure
from qgis_plugin.core.variants import apply_settings, belongs


@pytest.mark.parametrize(
    ("said", "shown"),
    [
        (
            "give a fallback under [buildings]: defaults = { height = 8 } (metres)",
            "give a fallback under “Houses [grid]”: Fields ▸ Where empty (height = 8) (metres)",
        ),
        ("Set [method] max_distance = 3000.", "Set “Range” = 3000."),
        ('set under [[sources]] number 2: fields = { lwa = "LW" }', 'set under “Fans”: Fields ▸ Field (lwa = "LW")'),
        ("see [exposure]", "see “Further settings” (exposure)"),
        ("[grid]: 5 cells", "“Extent”: 5 cells"),
    ],
)
def test_advice_names_layers_and_controls(said, shown):
    assert in_the_panels_terms(said, {"[buildings]": "Houses [grid]", "[[sources]] number 2": "Fans"}) == shown


@pytest.mark.parametrize(
    ("cell", "variants"),
    [(None, "abc"), ("", "abc"), ("a", "a"), (" A, b ", "ab"), ("-b", "ac"), ("-a, -b", "c")],
)
def test_a_feature_is_in_the_variants_that_it_names(cell, variants):
    assert "".join(one for one in "abc" if belongs(cell, one)) == variants


def test_further_settings_are_laid_over_the_tables():
    tables = {"method": {"name": "bub"}}
    apply_settings(tables, 'method.c0 = 2\n\n periods.night=23:00-07:00\nexposure.residential = ["inn"]')
    assert tables == {
        "method": {"name": "bub", "c0": 2},
        "periods": {"night": "23:00-07:00"},
        "exposure": {"residential": ["inn"]},
    }
    for line in ("method.c0", "method.name.more = 1"):
        with pytest.raises(Failure, match=line):
            apply_settings(tables, line)
