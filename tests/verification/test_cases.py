import json
import shutil

import pytest

import noisemap
from noisemap.verification import propagation as verification

CNOSSOS = verification.cases_of("cnossos")


ALL = [case for suite in verification.SUITES for case in verification.cases_of(suite)]


def test_all_cases_ship():
    assert [len(verification.cases_of(suite)) for suite in verification.SUITES] == [28, 19, 24, 41, 41, 12]


@pytest.mark.parametrize("case", verification.cases_of("iso9613"), ids=lambda case: case.name)
def test_explained_terms_of_iso_9613_are_the_published_ones(case):
    expected, table = (
        json.loads((case / "expected.json").read_text()),
        noisemap.explain(case / "project.toml", "R").terms,
    )
    assert set(table["path"]) == {path["path"] for path in expected["paths"]}
    for path in expected["paths"]:
        own = table[table["path"] == path["path"]].head(len(expected["bands"]))
        for term in {"Adiv", "Aatm", "Agr", "Abar", "Amisc"} & set(path["terms"]):
            assert own[term].tolist() == pytest.approx(path["terms"][term], abs=expected["tolerance"]), term


@pytest.mark.parametrize("case", ALL, ids=lambda case: f"{case.parent.name}-{case.name}")
def test_every_path_and_band_of_a_published_case_holds(case):
    verdict = verification.verify_case(case)
    assert verdict.holds, verdict.worst


@pytest.mark.parametrize("case", CNOSSOS, ids=lambda case: case.name)
def test_explained_terms_are_the_published_ones(case):
    table = noisemap.explain(case / "project.toml", "R").terms
    for path in json.loads((case / "expected.json").read_text())["paths"]:
        own = table[(table["path"] == path["path"]) & (table["band"] != "A")]
        for condition in "HF":
            for term, values in path["terms"].get(condition, {}).items():
                if f"{term}_{condition}" in own and isinstance(values, list) and path[f"L{condition}"]:
                    ours = own.loc[own[f"L{condition}"].notna(), f"{term}_{condition}"]
                    pairs = [(a, b) for a, b in zip(ours, values, strict=True) if a == a and b is not None]
                    assert [a for a, _ in pairs] == pytest.approx([b for _, b in pairs], abs=0.1), (term, condition)
        for term in {"Adiv", "Aatm"} & set(path["terms"]):
            assert own[term].to_numpy()[:8] == pytest.approx(path["terms"][term], abs=0.1)


@pytest.mark.parametrize(("name", "level"), [("TC11", 42.29), ("TC14", 48.73), ("TC10", 41.19), ("TC27", 45.80)])
def test_bub_differs_only_where_an_edge_is_below_its_ground_line(name, level):
    # TC11 and TC14: a separate calculation by the BUB's wording; the others: as published for CNOSSOS-EU.
    case = noisemap.Project(verification.CASES / "cnossos" / name / "project.toml", method={"name": "bub"})
    assert noisemap.run(case).receivers["Lday"][0] == pytest.approx(level, abs=0.03)


@pytest.mark.parametrize("change", ["level", "extra path", "missing path"])
def test_verification_notices_a_wrong_result(tmp_path, change):
    case = shutil.copytree(verification.CASES / "cnossos" / "TC08", tmp_path / "case")
    expected = json.loads((case / "expected.json").read_text())
    if change == "level":
        expected["paths"][1]["LF"][3] += 0.15
    elif change == "extra path":
        del expected["paths"][2]
    else:
        expected["paths"].append(expected["paths"][0] | {"path": "reflection"})
    (case / "expected.json").write_text(json.dumps(expected))
    assert not verification.verify_case(case).holds
