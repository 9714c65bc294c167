"""Show a result, proof, Pareto front, audit or study in Jupyter, as a short HTML table or as a figure."""

import io
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import singledispatch
from html import escape
from typing import TYPE_CHECKING

from eldlab.algorithms import BUILT_IN
from eldlab.auditing import Audit
from eldlab.auditing.audited_objectives import display_decimals
from eldlab.cases.objectives import COST, EMISSION, QuantityWithUnit
from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.descriptions.gaps import best_known_text, gap_text
from eldlab.descriptions.studies import describe_held_out_cases, describe_range_ends, format_parameter
from eldlab.errors import unknown_name_error
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.fronts import Front
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.records.reference import GapReference
from eldlab.records.results import Result
from eldlab.records.studies import Study
from eldlab.records.summary import RepeatSummary
from eldlab.reporting.random_search_baseline import compare_with_random_search
from eldlab.reporting.table import COST_FORMAT, PERCENT_FORMAT, Cell, cell_text, number_format_of
from eldlab.support.arrays import Floats
from eldlab.support.plurals_and_lists import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_OUTPUTS = 15
_MAX_HOURS = 24


@singledispatch
def as_html(record: object) -> str:
    """Return the short HTML table that Jupyter shows for a result, proof, Pareto front, audit or study."""
    raise NotImplementedError(type(record))


def _proof_for(result: Result) -> Proof:
    """Return the proof from which a result's gaps are measured: the stored one, if the result has one."""
    return (result.proof or reference_proof(result.case)).improved_by([result])


@as_html.register
def _result_html(result: Result) -> str:
    case, reference = result.case, _proof_for(result).reference
    title = (
        f"{result.algorithm} on {case_title(case)}{case.data_mark} at {case.demand_text()}: "
        f"{counted(len(result.repeats), 'repeat')} of {result.evaluations:,} evaluations, "
        f"repair={result.repair}"
    )
    if not result.write_back:
        title += ", no write-back"
    facts = f"The objective is {objective_formula(case)}. {_describe_reference(reference)}"
    remarks = [facts + _mlflow_run_sentence(result.run_id), *result.notes]
    if result.algorithm not in BUILT_IN and (finding := compare_with_random_search(result, reference)):
        remarks.append(f"{result.algorithm} {finding}")
    return _html_table(title, [_summary_cells(RepeatSummary(result, reference))], remarks)


def _summary_cells(summary: RepeatSummary) -> dict[str, str]:
    case, statistics = summary.result.case, summary.statistics()
    cells = _quantity_cell("best", statistics.best, case.measure)
    cells |= _quantity_cell("median", statistics.median, case.measure)
    cells |= _quantity_cell("worst", statistics.worst, case.measure)
    cells |= _quantity_cell("median gap", summary.median_gap, case.measure)
    for name, measure in case.other_measures.items():
        cells |= _quantity_cell(f"{name} of best", summary.best_repeat[name], measure)
    if summary.reference.can_judge_success:
        cells["success rate"] = cell_text(summary.success_rate, PERCENT_FORMAT)
    cells["feasible"] = cell_text(summary.feasible_rate, PERCENT_FORMAT)
    cells["CPU s"] = cell_text(summary.metrics.get("cpu_s"), ".2f")
    return cells


def _describe_reference(reference: GapReference) -> str:
    if reference.proven:
        text = f"The proven optimum is {reference.text}."
    else:
        text = f"The optimum is not proven, so gaps are measured from the lower bound, {reference.text}."
    if not reference.can_judge_success:
        text += f" {best_known_text(reference.target_value, reference.value, reference.measure, ',')}"
    return text


@as_html.register
def _proof_html(proof: Proof) -> str:
    cells = _bound_cells(proof) | _proof_detail_cells(proof)
    return _html_table(_proof_title(proof), [cells], [f"In MW: {_first_outputs(proof.dispatch)}."])


@as_html.register
def _multi_period_proof_html(proof: MultiPeriodProof) -> str:
    gap = {"gap": gap_text(proof.objective, proof.lower_bound, proof.measure, ",")}
    cells = _bound_cells(proof) | gap | _proof_detail_cells(proof)
    return _html_table(_proof_title(proof), [cells], []) + _schedule_html(proof.dispatch)


def _proof_title(proof: Proof) -> str:
    if proof.proven:
        return "Proven optimum"
    return f"Not proven: the optimum lies between the bound and the {proof.measure.name}"


def _bound_cells(proof: Proof) -> dict[str, str]:
    cells = _quantity_cell(proof.measure.name, proof.objective, proof.measure)
    return cells | _quantity_cell("lower bound", proof.lower_bound, proof.measure)


def _proof_detail_cells(proof: Proof) -> dict[str, str]:
    """Return a proof's cost, emission and effort. A cell with the objective's heading merges with that."""
    cells = _quantity_cell(COST, proof.cost, proof.cost_measure)
    if proof.emission_measure:
        cells |= _quantity_cell(EMISSION, proof.emission, proof.emission_measure)
        if proof.emission_cap is not None:
            cells |= _quantity_cell("cap", proof.emission_cap, proof.emission_measure)
    return cells | {"nodes": f"{proof.nodes:,}", "seconds": f"{proof.runtime:.3f}"}


def _quantity_cell(name: str, value: float | None, measure: QuantityWithUnit) -> dict[str, str]:
    """Return one formatted value under its heading, which has the quantity's unit."""
    return {f"{name} {measure.unit}": cell_text(value, number_format_of(measure))}


def _first_outputs(dispatch: Floats) -> str:
    text = ", ".join(f"{output:.2f}" for output in dispatch[:_MAX_OUTPUTS])
    if len(dispatch) > _MAX_OUTPUTS:
        text += f", and {len(dispatch) - _MAX_OUTPUTS:,} more"
    return text


def _schedule_html(schedule: Floats) -> str:
    shown = schedule[:_MAX_HOURS, :_MAX_OUTPUTS]
    rows = []
    for hour, outputs in enumerate(shown, start=1):
        cells = {f"P{unit}": f"{output:z.2f}" for unit, output in enumerate(outputs, start=1)}
        rows.append({"hour": str(hour), **cells})
    remarks = []
    if shown.size < schedule.size:
        hours, units = schedule.shape
        remarks.append(f".dispatch has all {hours:,} hours of {units:,} units.")
    return _html_table("The schedule, in MW", rows, remarks)


@as_html.register
def _front_html(front: Front) -> str:
    case, rows = front.case, []
    for index, name in named_points(front).items():
        point = front.points.iloc[index]
        cells = {"": name, "point": str(index)}
        cells |= _quantity_cell(COST, point["cost"], case.cost_measure)
        cells |= _quantity_cell(EMISSION, point["emission"], case.emission_measure)
        cells |= _quantity_cell("lower bound", point["lower_bound"], case.cost_measure)
        rows.append(cells)
    title = f"Pareto front of cost and emission on {case.name}{case.data_mark} at {case.demand_text()}"
    remarks = [
        describe_proof_status(front) + _mlflow_run_sentence(front.run_id),
        f"The best compromise, in MW: {_first_outputs(front.dispatches[front.compromise])}.",
        *case.warnings,
    ]
    return _html_table(title, rows, remarks)


@as_html.register
def _audit_html(audit: Audit) -> str:
    title = f"Audit of {audit.label}: {audit.verdict}" if audit.label else f"Audit: {audit.verdict}"
    if audit.pair:
        title += f"; the pair is {audit.pair}"
    remarks = [*map(str, audit.findings), audit.note]
    if audit.beaten_by:
        dispatch = audit.beaten_by.dispatch
        outputs = ", ".join(f"{output:.4f}" for output in dispatch[:_MAX_OUTPUTS])
        if len(dispatch) > _MAX_OUTPUTS:
            outputs += " and more, in .beaten_by.dispatch"
        remarks.append(f"That dispatch, in MW: {outputs}.")
    return _html_table(title, [_audit_cells(audit)], remarks)


def _audit_cells(audit: Audit) -> dict[str, str]:
    def known_cells(values: Mapping[str, Cell], spec: str) -> dict[str, str]:
        return {heading: cell_text(value, spec) for heading, value in values.items() if value is not None}

    values = {
        f"printed {audit.cost_unit}": audit.claimed_cost,
        f"recomputed {audit.cost_unit}": audit.cost,
        f"lower bound {audit.cost_unit}": audit.lower_bound,
        f"combined {audit.cost_unit}": audit.combined_cost,
        f"loss {audit.loss_unit}": audit.loss,
        "imbalance MW": audit.mismatch,
    }
    cells = known_cells(values, COST_FORMAT)
    if measure := audit.emission_measure:
        emissions = {
            f"printed {measure.unit}": audit.claimed_emission,
            f"recomputed {measure.unit}": audit.emission,
            f"lower bound {measure.unit}": audit.emission_bound,
        }
        cells |= known_cells(emissions, f"z,.{display_decimals(measure, least=4)}f")
    return cells


@as_html.register
def _study_html(study: Study) -> str:
    rows = [
        {
            "parameter": name,
            "default": format_parameter(study.defaults[name]),
            "kept": format_parameter(study.best_params[name]),
            "importance": cell_text(study.importance.get(name), PERCENT_FORMAT),
        }
        for name in study.tuned_names
    ]
    remarks = [
        f"{study.validation}{_mlflow_run_sentence(study.run_id)}",
        describe_held_out_cases(study),
        describe_range_ends(study),
    ]
    return _html_table(f"Study {study.name}: {len(study.trials):,} trials", rows, remarks)


def _mlflow_run_sentence(run_id: str) -> str:
    return f" MLflow run {run_id}." if run_id else ""


def _html_table(title: str, rows: Sequence[dict[str, str]], remarks: Iterable[str]) -> str:
    """Return HTML with a title, a table and remarks below it. Each row maps the headings to its cells."""

    def html_row(tag: str, cells: Iterable[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    head = html_row("th", rows[0]) if rows else ""
    body = "".join(html_row("td", row.values()) for row in rows)
    below = "".join(f"<p>{escape(remark)}</p>" for remark in remarks if remark)
    html = f"<p><b>{escape(title)}</b></p><table><thead>{head}</thead><tbody>{body}</tbody></table>{below}"
    # Jupyter would typeset the text between two dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{html.replace("$", "<span>$</span>")}</div>'


def plot(result: Result, kind: str) -> "Figure":
    """Return a figure of a result's "convergence" or of its best "dispatch", which Jupyter can show."""
    from eldlab.figures.single_run import run_drawings

    drawings = run_drawings(result, _proof_for(result))
    if kind not in drawings:
        raise unknown_name_error("plot", kind, drawings)
    return _draw_for_jupyter(drawings[kind].figure)


def plot_front(front: Front) -> "Figure":
    """Return a figure of a Pareto front, which Jupyter can show."""
    from eldlab.figures.pareto_front import front_figure

    return _draw_for_jupyter(lambda: front_figure(front))


def _draw_for_jupyter(draw: Callable[[], "Figure"]) -> "Figure":
    from eldlab.figures import style

    with style.styled():
        figure = draw()
        figure.canvas.draw()  # this makes the ticks now, while the style applies

    def png() -> bytes:
        picture = io.BytesIO()
        figure.savefig(picture, format="png")
        return picture.getvalue()

    figure._repr_png_ = png  # type: ignore[attr-defined]  # without pyplot, Jupyter would show only its name
    return figure
