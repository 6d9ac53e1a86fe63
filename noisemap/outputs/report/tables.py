"""The tables that an authority checks: what went in, the rating, and the way from one to the other."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import geopandas as gpd
import pandas as pd

from noisemap.acoustics.periods import PERIODS
from noisemap.methods.attributes import KINDS
from noisemap.outputs.report.wording import Wording
from noisemap.outputs.stored import ResultFolder

MOST_ROWS, MOST_SHARES, MOST_TERMS = 300, 5, 40
_TEXTS = ("id", "when", "surface", "train", "track", "treatment", "bridge", "shape", "zone", "kind", "period")
_SHAPES = {"Point": "point", "LineString": "line", "Polygon": "area"}
BAD_VERDICTS = ("exceeded", "peak exceeded", "both exceeded")


class Listing(NamedTuple):
    """A table of any columns, ready to print."""

    name: str
    headings: list[str]
    is_text: list[bool]
    rows: list[list[str]]
    left_out: int


def inventory(run: ResultFolder) -> dict[str, gpd.GeoDataFrame]:
    """Return the layers of `site.gpkg`."""
    return {name: run.layer("site.gpkg", name) for name in run.layer_names("site.gpkg")}


def source_numbers(site: dict[str, gpd.GeoDataFrame]) -> dict[str, pd.Series]:
    """Return the marks that tie the rows of each layer to the site plan."""
    letters = {"road": "S", "rail": "G", "industry": "Q", "barriers": "W"}
    return {
        name: pd.Series([f"{letters[name]}{k + 1}" for k in pd.factorize(layer["id"])[0]], layer.index)
        for name, layer in site.items()
        if name in letters
    }


def listings(site: dict[str, gpd.GeoDataFrame], say: Wording) -> Iterator[Listing]:
    """Columns that nothing fills are left out."""
    numbers = source_numbers(site)
    for name in (name for name in (*KINDS, "barriers") if name in site):
        layer = site[name].head(MOST_ROWS)
        table = pd.DataFrame(layer.drop(columns="geometry"))
        if name == "industry":
            table = _plants(table, layer.geom_type, say)
        cells = {column: [_cell(column, one, say) for one in table[column]] for column in table}
        cells = {column: own for column, own in cells.items() if set(own) - {"", "–"}}
        headings = [say("no."), *(_heading(column, say) for column in cells)]
        rows = [list(row) for row in zip(numbers[name].head(MOST_ROWS), *cells.values(), strict=True)]
        yield Listing(name, headings, [True, *(one in _TEXTS for one in cells)], rows, len(site[name]) - len(rows))


def _plants(table: pd.DataFrame, shapes: pd.Series, say: Wording) -> pd.DataFrame:
    """Put the times of each into one cell."""
    hours, counts = table.filter(regex="^hours_"), table.filter(regex="^n_")
    has_counts = counts.notna().any(axis=1).astype(int)

    def by_period(row: pd.Series) -> str:
        return " / ".join(say.number(one, None) for one in row)

    times = [
        "; ".join(filter(None, [table["when"][k], say("events").format(by_period(counts.loc[k])) * has_counts[k]]))
        or (say("always") if hours.loc[k].sum() == 24 else f"{by_period(hours.loc[k])} h")
        for k in table.index
    ]
    table = table.assign(when=times).drop(columns=[*hours, *counts])
    table.insert(1, "shape", [say(_SHAPES.get(one.removeprefix("Multi"), "area")) for one in shapes])
    return table


def _cell(column: str, value: Any, say: Wording) -> str:
    if column in _TEXTS:
        return "" if pd.isna(value) else str(value)
    if column == "prior":
        return say("yes") * bool(value)
    return say.number(value, 1 if column.startswith(("lw", "lm", "p1", "p2", "length", "lowest", "highest")) else None)


def _heading(column: str, say: Wording) -> str:
    stem, _, period = column.rpartition("_")
    if period in PERIODS:
        return f"{say.words.get(f'column {stem}', stem)} {say(period)}"
    return say.words.get(f"column {column}", column)


def rating(run: ResultFolder, receivers: pd.DataFrame | None) -> dict[str, Any]:
    """Return the rating at the receivers, by the kinds of source that are rated together."""
    if receivers is None or not run.has("rating.gpkg"):
        return {}
    table, number = run.layer("rating.gpkg"), {str(one): k for k, one in enumerate(receivers["id"], 1)}
    table["number"] = table["id"].astype(str).map(number)
    table["height"] = receivers["height"].to_numpy()[table["number"] - 1]
    groups = [
        {
            "kind": kind,
            "rows": rows.to_dict("records"),
            "count": rows["id"].nunique(),
            "exceeding": rows["id"][rows["verdict"].isin(BAD_VERDICTS)].nunique(),
            "undecided": rows["id"][rows["verdict"] == "prior load needed"].nunique(),
            "unlimited": int(rows.groupby("id")["verdict"].agg(lambda one: (one == "").all()).sum()),
            "peaks": rows["Lmax"].notna().any(),
            "prior": "Lr_prior" in rows and rows["Lr_prior"].notna().any(),
        }
        for kind, rows in table.groupby("kind", sort=False)
    ]
    return {"rating": groups}


def rating_shares(shares: pd.DataFrame | None) -> list[dict[str, Any]]:
    """Return the loudest sources of each receiver, by day and by night side by side."""
    if shares is None:
        return []
    group = shares["kind"].where(shares["kind"] == "industry", "traffic")
    loudest = shares[shares.groupby(["id", "period", group]).cumcount() < MOST_SHARES]
    rows = loudest[["id", "kind", "source"]].drop_duplicates()
    rows = rows.iloc[pd.factorize(rows["id"])[0].argsort(kind="stable")]
    return list(_with_rating(rows, shares).to_dict("records"))


def _with_rating(rows: pd.DataFrame, shares: pd.DataFrame) -> pd.DataFrame:
    keys = ["id", "kind", "source"]
    for period in ("day", "night"):
        own = shares[shares["period"] == period].drop_duplicates(keys).set_index(keys).drop(columns="period")
        rows = rows.join(own.add_suffix(f"_{period}"), keys)
    return rows


def source_terms(terms: pd.DataFrame | None, shares: pd.DataFrame | None) -> list[tuple[str, list[Any], int]]:
    """Return for each receiver its loudest sources, and how many more there are."""
    if terms is None:
        return []
    terms = terms if shares is None else _with_rating(terms, shares)
    return [
        (str(name), rows.head(MOST_TERMS).to_dict("records"), len(rows[MOST_TERMS:]))
        for name, rows in terms.groupby("id", sort=False)
    ]


def facades(run: ResultFolder) -> dict[str, Any]:
    """Return the worst point of each building that has a limit."""
    found: dict[str, Any] = {}
    if run.has("facades_rating.gpkg"):
        table = run.layer("facades_rating.gpkg").dropna(subset="limit")
        table = table.assign(over=table["verdict"].isin(BAD_VERDICTS), points=1)
        worst = {"zone": "first", "rounded": "max", "limit": "first", "over": "sum", "points": "sum"}
        rows = table.groupby(["kind", "building", "period"], sort=False).agg(worst).reset_index()
        rows = rows.sort_values("kind", kind="stable")
        found |= {"facade_rating": rows.head(MOST_ROWS).to_dict("records"), "more_facades": len(rows[MOST_ROWS:])}
    if run.has("facades_din4109.gpkg"):
        points = run.layer("facades_din4109.gpkg").dropna(subset="La")
        by_day, at_night = (
            points.loc[points.groupby("building", sort=False)[f"La{end}"].idxmax()].set_index("building")[
                [name + end for name in ("La", "range", "R_required")]
            ]
            for end in ("", "_bedroom")
        )
        rows = by_day.join(at_night).reset_index()
        found |= {"outdoor_levels": rows.head(MOST_ROWS).to_dict("records"), "more_buildings": len(rows[MOST_ROWS:])}
    return found


def before_and_after(before: ResultFolder, after: ResultFolder) -> list[dict[str, Any]]:
    """Return the rating of both runs, at the receivers that they have in common."""
    if not all(one.has("rating.gpkg") for one in (before, after)) or before.rule != after.rule:
        return []
    old, new = (one.layer("rating.gpkg").astype({"id": str}) for one in (before, after))
    keys = ["id", "kind", "period"]
    return list(new.merge(old[[*keys, "Lr", "rounded", "verdict"]], on=keys, suffixes=("", "_a")).to_dict("records"))
