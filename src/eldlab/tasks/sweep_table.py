"""The table that ends a sweep: one for each case and objective, with a row for each run."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from eldlab.cases.objectives import COMBINED
from eldlab.descriptions.gaps import best_known_text
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.reference import objective_prefix
from eldlab.records.results_versions import is_user_defined
from eldlab.records.runs import Run
from eldlab.statistics.run_settings import tuning_status, unequal_tuning_warning, unequal_write_back_warning
from eldlab.tasks import terminal
from eldlab.tasks.terminal import format_number

_UNLESS_ALL = {"feasible": "100%", "box gap": "-"}  # columns that are left out if every row has this


@dataclass(frozen=True)
class SweepTableRow:
    """It passes between processes as JSON. Rows with the same `heading` and `digest` share a table.

    `cells` are by their columns. `best_known` is a day's best schedule and what is said of it, if it is open.
    """

    heading: str
    digest: str
    algorithm: str
    tuned: bool
    tunable: bool
    settings: dict[str, str]
    cells: dict[str, str]
    earlier: bool
    best_known: tuple[float, str] | None
    warnings: tuple[str, ...]
    against_random_search: str
    user_defined: bool

    @classmethod
    def from_run(cls, run: Run, settings: dict[str, str], earlier: bool) -> Self:
        from eldlab.reporting.random_search_check import check_run_against_random_search

        case, reference = run.result.case, run.reference
        known = (
            reference.target_value,
            best_known_text(reference.target_value, reference.value, reference.measure),
        )
        return cls(
            _heading(run), case.digest + case.data_digest, *tuning_status(run), settings, _cells(run), earlier,
            None if reference.can_judge_success else known, case.warnings, check_run_against_random_search(run),
            is_user_defined(run.results_version),
        )  # fmt: skip


def _heading(run: Run) -> str:
    case, reference = run.result.case, run.reference
    gaps = "proven optimum" if reference.proven else "optimum not proven, so gaps are to the lower bound"
    name = case_title(case) + " (reconstructed data)" * case.reconstructed
    objective = f"\nThe objective is {objective_formula(case)}." * (case.objective == COMBINED)
    value = reference.measure.text(reference.value)
    return f"{name}: {len(case.units)} units, {case.demand_text()}, {gaps} {value}{objective}"


def _cells(run: Run) -> dict[str, str]:
    case, m, measure = run.result.case, run.metrics, run.reference.measure
    columns = {"best": "best", "median": "median", "worst": "worst", "deviation": "std"}
    prefix, decimals = objective_prefix(measure), measure.decimals
    cells = {column: format_number(m[f"{prefix}_{name}"], decimals - 2) for column, name in columns.items()}
    cells["median gap"] = format_number(m["gap_median"], decimals)
    cells |= {"hits": f"{m['hit_rate']:.0%}"} if "hit_rate" in m else {}
    cells |= {
        f"loss {case.loss_unit}": format_number(m[f"loss_{case.loss_unit.lower()}"], 2),
        "time s (CPU)": format_number(m["cpu_s"], 2) if "cpu_s" in m else f"{m['runtime_s']:.2f} (wall)",
        "feasible": f"{m['feasible_rate']:.0%}" if not 0.99 < m["feasible_rate"] < 1 else ">99%",
        "box gap": format_number(run.narrowing_gap or None, decimals),
    }
    for name, other in case.other_measures.items():
        cells[f"{name} {other.unit}"] = format_number(m[f"{name}_best"], other.decimals - 2)
    return cells


def show_tables(rows: list[SweepTableRow]) -> None:
    by_case = defaultdict(list)
    for row in rows:
        by_case[row.heading, row.digest].append(row)
    for own in by_case.values():
        _show_table(own)
    if any(row.earlier for row in rows):
        terminal.say("\n* finished earlier, and not run again; force=true redoes it")


def _show_table(rows: list[SweepTableRow]) -> None:
    """Settings that all runs share stand above the table, and the others beside the algorithm."""
    from eldlab.reporting.random_search_check import random_search_warnings

    shared = {k: v for k, v in rows[0].settings.items() if all(row.settings.get(k) == v for row in rows)}
    columns = [
        column
        for column in rows[0].cells
        if all(column in row.cells for row in rows)
        and any(row.cells[column] != _UNLESS_ALL.get(column) for row in rows)
    ]

    def name(row: SweepTableRow) -> str:
        own = (f"{key}={value}" for key, value in row.settings.items() if key not in shared)
        words = [row.algorithm + "*" * row.earlier, *own]
        if any(other.algorithm == row.algorithm and other.user_defined != row.user_defined for other in rows):
            words.insert(1, "(user-defined)" if row.user_defined else "(built-in)")
        return " ".join(words)

    terminal.say(f"\n{rows[0].heading}\n{' '.join(f'{key}={value}' for key, value in shared.items())}\n")
    lines = ([name(row), *(row.cells[column] for column in columns)] for row in rows)
    terminal.table(["algorithm", *columns], lines, "<" + ">" * len(columns))
    if known := [row.best_known for row in rows if row.best_known]:
        terminal.say(f"\n{min(known)[1]}")
    if "box gap" in columns:
        terminal.say("\nbox gap: the box excludes the optimum, and no search in it can have a smaller gap")
    write_back = unequal_write_back_warning((row.algorithm, "write_back" not in row.settings) for row in rows)
    tuning = unequal_tuning_warning((row.algorithm, row.tuned, row.tunable) for row in rows)
    weak = random_search_warnings((row.algorithm, name(row), row.against_random_search) for row in rows)
    warnings = (write_back, tuning, *weak, *(warning for row in rows for warning in row.warnings))
    terminal.cautions(dict.fromkeys(filter(None, warnings)))
