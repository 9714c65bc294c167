"""The tables of results that end a sweep on the terminal: one for each case, with a row for each run."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Self

from eldlab.descriptions.gaps import best_known_text
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.results_versions import is_user_defined
from eldlab.records.runs import Run
from eldlab.statistics.run_settings import tuning_status, unequal_tuning_warning, unequal_write_back_warning
from eldlab.tasks import terminal
from eldlab.tasks.terminal import format_number

_NARROWING_GAP = "narrowing gap"
# A column is left out if every row has this text in it.
_UNREMARKABLE_CELLS = {"feasible": "100%", _NARROWING_GAP: "-"}


@dataclass(frozen=True)
class SweepTableRow:
    """One run's row in the table that ends a sweep. It is sent between processes as JSON.

    Attributes:
        heading: The text above the table. Rows with the same heading and `digest` share a table.
        cells: The text of each cell, by the title of its column.
        earlier: Whether the run had finished earlier, and was reused.
        best_known: If success cannot be judged, the best objective known and a sentence about it.
        against_random_search: The warning that the algorithm did no better than random search, or "".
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
        """Return the row of a finished run that was made with these settings."""
        from eldlab.reporting.random_search_baseline import check_run_against_random_search

        case, reference = run.result.case, run.reference
        algorithm, tuned, tunable = tuning_status(run)
        best_known = None
        if not reference.can_judge_success:
            sentence = best_known_text(reference.target_value, reference.value, reference.measure)
            best_known = reference.target_value, sentence
        return cls(
            heading=_table_heading(run),
            digest=case.digest + case.data_digest,
            algorithm=algorithm,
            tuned=tuned,
            tunable=tunable,
            settings=settings,
            cells=_format_cells(run),
            earlier=earlier,
            best_known=best_known,
            warnings=case.warnings,
            against_random_search=check_run_against_random_search(run),
            user_defined=is_user_defined(run.results_version),
        )


def show_tables(rows: list[SweepTableRow]) -> None:
    """Print the rows of a sweep's runs, in one table for each case and objective."""
    by_case = defaultdict(list)
    for row in rows:
        by_case[row.heading, row.digest].append(row)
    for on_case in by_case.values():
        _show_table(on_case)
    if any(row.earlier for row in rows):
        terminal.print_line("\n* finished earlier, and not run again; force=true redoes it")


def _table_heading(run: Run) -> str:
    case, reference = run.result.case, run.reference
    label = "proven optimum" if reference.proven else "optimum not proven, so gaps are to the lower bound"
    heading = (
        f"{case_title(case)}{case.data_mark}: {len(case.units)} units, {case.demand_text()}, "
        f"{label} {reference.measure.text(reference.value)}"
    )
    if case.penalty_factor is not None:
        heading += f"\nThe objective is {objective_formula(case)}."
    return heading


def _format_cells(run: Run) -> dict[str, str]:
    case, summary, decimals = run.result.case, run.summary, run.reference.measure.decimals
    statistics = summary.statistics()
    cells = {
        "best": format_number(statistics.best, decimals - 2),
        "median": format_number(statistics.median, decimals - 2),
        "worst": format_number(statistics.worst, decimals - 2),
        "std. dev.": format_number(statistics.std, decimals - 2),
        "median gap": format_number(summary.median_gap, decimals),
    }
    if run.reference.can_judge_success:
        cells["success rate"] = f"{summary.success_rate:.0%}"
    cells[f"loss {case.loss_unit}"] = format_number(summary.best_repeat["loss"], 2)
    if "cpu_s" in summary.metrics:
        cells["time s (CPU)"] = format_number(summary.metrics["cpu_s"], 2)
    else:
        cells["time s (CPU)"] = f"{summary.metrics['runtime_s']:.2f} (wall)"
    cells["feasible"] = ">99%" if 0.99 < summary.feasible_rate < 1 else f"{summary.feasible_rate:.0%}"
    cells[_NARROWING_GAP] = format_number(run.narrowing_gap or None, decimals)
    for name, measure in case.other_measures.items():
        cells[f"{name} {measure.unit}"] = format_number(summary.best_repeat[name], measure.decimals - 2)
    return cells


def _show_table(rows: list[SweepTableRow]) -> None:
    """Print one case's table, with shared settings above it and the others beside each algorithm."""
    shared_settings = {
        key: value
        for key, value in rows[0].settings.items()
        if all(row.settings.get(key) == value for row in rows)
    }
    columns = [
        column
        for column in rows[0].cells
        if all(column in row.cells for row in rows)
        and any(row.cells[column] != _UNREMARKABLE_CELLS.get(column) for row in rows)
    ]
    labels = [_row_label(row, rows, shared_settings) for row in rows]

    terminal.print_line(f"\n{rows[0].heading}")
    terminal.print_line(" ".join(f"{key}={value}" for key, value in shared_settings.items()) + "\n")
    lines = ([label, *(row.cells[c] for c in columns)] for label, row in zip(labels, rows, strict=True))
    terminal.print_table(["algorithm", *columns], lines, "<" + ">" * len(columns))
    if best_known := [row.best_known for row in rows if row.best_known]:
        _, sentence = min(best_known)
        terminal.print_line(f"\n{sentence}")
    if _NARROWING_GAP in columns:
        terminal.print_line(
            f"\n{_NARROWING_GAP}: the hybrid's narrowed limits exclude the optimum, so no search within them "
            "can have a smaller gap"
        )
    terminal.print_warnings(_collect_warnings(rows, labels))


def _row_label(row: SweepTableRow, rows: list[SweepTableRow], shared_settings: dict[str, str]) -> str:
    words = [f"{row.algorithm}*" if row.earlier else row.algorithm]
    if any(other.algorithm == row.algorithm and other.user_defined != row.user_defined for other in rows):
        words.append("(user-defined)" if row.user_defined else "(built-in)")
    words += [f"{key}={value}" for key, value in row.settings.items() if key not in shared_settings]
    return " ".join(words)


def _collect_warnings(rows: list[SweepTableRow], labels: list[str]) -> list[str]:
    """Return the distinct warnings for one table: on unfair settings, on weak algorithms and on the case."""
    from eldlab.reporting.random_search_baseline import random_search_warnings

    warnings = [
        unequal_write_back_warning((row.algorithm, "write_back" not in row.settings) for row in rows),
        unequal_tuning_warning((row.algorithm, row.tuned, row.tunable) for row in rows),
    ]
    warnings += random_search_warnings(
        (row.algorithm, label, row.against_random_search) for row, label in zip(rows, labels, strict=True)
    )
    warnings += [warning for row in rows for warning in row.warnings]
    return [warning for warning in dict.fromkeys(warnings) if warning]
