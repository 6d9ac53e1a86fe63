"""The conformity table."""

from collections.abc import Callable, Iterable
from functools import partial

from rich.console import Console
from rich.table import Table

from noisemap.methods import METHODS
from noisemap.methods.description import Suite
from noisemap.verification.ceiling import ceiling_cases
from noisemap.verification.emission import rail_cases, road_cases
from noisemap.verification.propagation import SUITES, Comparison, Verdict, cases_of, verify_case
from noisemap.verification.rating import rating_cases

_OUTSIDE = "emission by the EU tables of 2015 and 2021, against outside programs"
_FIGURES: dict[str, tuple[str, Callable[[], Iterable[Comparison]]]] = {
    "road": (_OUTSIDE, road_cases),
    "rail": (_OUTSIDE, rail_cases),
    "ceiling": ("the printed tables of the paper Rasterdecken", ceiling_cases),
    **{name: (origin, cases) for method in METHODS.values() for name, origin, cases in method.figures},
    "rating": ("outside figures: worked examples of TA Lärm, car parks and DIN 4109", partial(rating_cases, False)),
    "rating by hand": ("our own arithmetic, apart from the engine", partial(rating_cases, True)),
}


def print_conformity(changes: list[str], threads: int | None) -> bool:
    """Return whether everything holds. `changes` apply to the cases of propagation."""
    console, holding = Console(markup=False, highlight=False, emoji=False), []
    for name, (method, suite) in SUITES.items():
        verdicts = [verify_case(case, changes, threads) for case in cases_of(name)]
        holding.append(_print_suite(console, method, suite, verdicts))
    for name, (origin, cases) in _FIGURES.items():
        console.print(f"{name}: {origin}", soft_wrap=True)
        holding.append(_print_figures(console, name, sorted(cases(), key=lambda one: -one.excess)))
    return all(holding)


def _print_suite(console: Console, method: str, suite: Suite, verdicts: list[Verdict]) -> bool:
    table = Table("case", "published", "computed", "largest deviation", "at", "holds", box=None)
    for one in verdicts:
        figures = (f"{one.expected:.2f}", f"{one.computed:.2f}", f"{one.worst.deviation:+.2f} dB")
        table.add_row(one.case, *figures, one.worst.what, "yes" if one.holds else "NO")
    held = sum(one.holds for one in verdicts)
    console.print(f"{method}: {suite.origin}", soft_wrap=True)
    console.print(table)
    console.print(f"{method}: {held} of {len(verdicts)} cases hold{', with a fitted emission' * suite.fitted}\n")
    return 0 < held == len(verdicts)


def _print_figures(console: Console, name: str, comparisons: list[Comparison]) -> bool:
    """Print those that fail, or else the worst, which comes first."""
    held = sum(one.excess <= 0 for one in comparisons)
    for one in comparisons[: max(len(comparisons) - held, 1)]:
        verdict = "nearest to its tolerance" if one.excess <= 0 else "FAILS"
        console.print(f" {verdict}: {one.what}, {one.deviation:+.3f} of {one.tolerance:g}", soft_wrap=True)
    console.print(f"{name}: {held} of {len(comparisons)} cases hold\n")
    return 0 < held == len(comparisons)
