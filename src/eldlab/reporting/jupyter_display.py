"""A result, a proof, a curve, an audit and a study as short tables, and their figures, for Jupyter."""

import io
from collections.abc import Callable, Iterable, Sequence
from functools import singledispatch
from html import escape
from typing import TYPE_CHECKING

from eldlab.algorithms import BUILT_IN
from eldlab.auditing import Audit
from eldlab.auditing.audited_objectives import display_decimals
from eldlab.cases.objectives import COMBINED, COST, EMISSION, Quantity
from eldlab.descriptions.fronts import describe_proof_status, named_points
from eldlab.descriptions.gaps import best_known_text, gap_text
from eldlab.descriptions.studies import describe_held_out_cases, describe_range_ends, format_parameter
from eldlab.errors import unknown_name_error
from eldlab.exact.reference_optimum import reference_proof
from eldlab.records.case_settings import case_title, objective_formula
from eldlab.records.fronts import Front
from eldlab.records.proofs import MultiPeriodProof, Proof
from eldlab.records.reference import objective_prefix
from eldlab.records.results import Result
from eldlab.records.runs import Run
from eldlab.records.studies import Study
from eldlab.reporting.random_search_check import compare_with_random_search
from eldlab.reporting.table import Cell, cell_text, number_format_of
from eldlab.support.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_FIGURE = "z,.4f"
_MOST_OUTPUTS = 15
_MOST_HOURS = 24


@singledispatch
def as_html(record: object) -> str:
    raise NotImplementedError(type(record))


def _proof_behind(result: Result) -> Proof:
    """A tracked day brings its store's."""
    return (result.proof or reference_proof(result.case)).improved_by([result])


@as_html.register
def _result(result: Result) -> str:
    case, reference = result.case, _proof_behind(result).reference
    metrics = Run(result, reference, "", "", "", "", {}).metrics
    count, measure = len(result.repeats), case.measure
    title = (
        f"{result.algorithm} on {case_title(case)}{' (reconstructed data)' * case.reconstructed} at "
        f"{case.demand_text()}: {count:,} repeat{'s' * (count > 1)} of {result.evaluations:,} evaluations, "
        f"repair={result.repair}{', no write-back' * (not result.write_back)}"
    )
    cells: dict[str, str] = {}
    for name in ("best", "median", "worst"):
        cells |= _cell(name, metrics[f"{objective_prefix(measure)}_{name}"], measure)
    cells |= _cell("median gap", metrics["gap_median"], measure)
    for name, other in case.other_measures.items():
        cells |= _cell(f"{name} of best", metrics[f"{name}_best"], other)
    if reference.can_judge_success:
        cells["hits"] = cell_text(metrics["hit_rate"], ".0%")
    cells["feasible"] = cell_text(metrics["feasible_rate"], ".0%")
    cells["CPU s"] = cell_text(metrics.get("cpu_s"), ".2f")
    gaps = (
        "The proven optimum is"
        if reference.proven
        else "The optimum is not proven, so gaps are to the bound,"
    )
    known = (
        ""
        if reference.can_judge_success
        else f" {best_known_text(reference.target_value, reference.value, measure, ',')}"
    )
    objective = f"The objective is {objective_formula(case)}. " * (case.objective == COMBINED)
    remark = f"{objective}{gaps} {reference.text}.{known}{_tracked(result.run_id)}"
    remarks = [remark, *result.notes]
    if result.algorithm not in BUILT_IN and (finding := compare_with_random_search(result, reference)):
        remarks.append(f"{result.algorithm} {finding}")
    return _card(title, list(cells), [list(cells.values())], remarks)


@as_html.register
def _proof(proof: Proof) -> str:
    measure, emission = proof.measure, proof.emission_measure
    title = f"Not proven: the optimum lies between the bound and the {measure.name}"
    title = "Proven optimum" if proof.proven else title
    cells = _cell(measure.name, proof.objective, measure) | _cell("lower bound", proof.lower_bound, measure)
    if isinstance(proof, MultiPeriodProof):
        cells["gap"] = gap_text(proof.objective, proof.lower_bound, measure, ",")
    if measure.name != COST:
        cells |= _cell(COST, proof.cost, proof.cost_measure)
    if emission:
        cells |= _cell(EMISSION, proof.emission, emission)
        cells |= {} if proof.emission_cap is None else _cell("cap", proof.emission_cap, emission)
    cells |= {"nodes": f"{proof.nodes:,}", "seconds": f"{proof.runtime:.3f}"}
    if isinstance(proof, MultiPeriodProof):
        return _card(title, list(cells), [list(cells.values())], []) + _schedule(proof.dispatch)
    return _card(title, list(cells), [list(cells.values())], [f"In MW: {_outputs(proof.dispatch)}."])


def _cell(name: str, value: float | None, measure: Quantity) -> dict[str, str]:
    return {f"{name} {measure.unit}": cell_text(value, number_format_of(measure))}


def _outputs(dispatch: Floats) -> str:
    more = f", and {len(dispatch) - _MOST_OUTPUTS:,} more" * (len(dispatch) > _MOST_OUTPUTS)
    return ", ".join(f"{output:.2f}" for output in dispatch[:_MOST_OUTPUTS]) + more


def _schedule(schedule: Floats) -> str:
    part, (hours, units) = schedule[:_MOST_HOURS, :_MOST_OUTPUTS], schedule.shape
    header = ["hour", *(f"P{unit + 1}" for unit in range(part.shape[1]))]
    rows = [[str(hour), *(f"{output:z.2f}" for output in row)] for hour, row in enumerate(part, 1)]
    left_out = f".dispatch has all {hours:,} hours of {units:,} units." * (part.size < schedule.size)
    return _card("The schedule, in MW", header, rows, [left_out])


@as_html.register
def _front(front: Front) -> str:
    case, rows = front.case, []
    for index, name in named_points(front).items():
        point = front.points.iloc[index]
        cells = {"": name, "point": str(index)} | _cell(COST, point["cost"], Quantity())
        cells |= _cell(EMISSION, point["emission"], case.emission_measure)
        rows.append(cells | _cell("lower bound", point["lower_bound"], Quantity()))
    subject = case.name + " (reconstructed data)" * case.reconstructed
    title = f"Cost against emission on {subject} at {case.demand_text()}"
    compromise = f"The compromise, in MW: {_outputs(front.dispatches[front.compromise])}."
    remarks = [describe_proof_status(front) + _tracked(front.run_id), compromise, *case.warnings]
    return _card(title, list(rows[0]), [list(row.values()) for row in rows], remarks)


@as_html.register
def _audit(audit: Audit) -> str:
    costs: dict[str, Cell] = {
        "printed": audit.claimed_cost,
        "re-priced": audit.cost,
        "lower bound": audit.lower_bound,
    }
    figures = {f"{name} {audit.cost_unit}": cost for name, cost in costs.items()}
    figures[f"combined {audit.cost_unit}"] = audit.combined_cost
    figures |= {f"loss {audit.loss_unit}": audit.loss, "imbalance MW": audit.mismatch}
    cells = {name: cell_text(value, _FIGURE) for name, value in figures.items() if value is not None}
    if measure := audit.emission_measure:
        emissions = zip(costs, (audit.claimed_emission, audit.emission, audit.emission_bound), strict=True)
        form = f"z,.{display_decimals(measure, least=4)}f"
        cells |= {f"{name} {measure.unit}": cell_text(e, form) for name, e in emissions if e is not None}
    pair = f"; the pair is {audit.pair}" * bool(audit.pair)
    title = f"Audit{f' of {audit.label}' * bool(audit.label)}: {audit.verdict}{pair}"
    remarks = [*map(str, audit.findings), audit.note]
    if audit.beaten_by:
        outputs = ", ".join(f"{output:.4f}" for output in audit.beaten_by.dispatch[:_MOST_OUTPUTS])
        more = " and more, in .beaten_by.dispatch" * (len(audit.beaten_by.dispatch) > _MOST_OUTPUTS)
        remarks.append(f"That dispatch, in MW: {outputs}{more}.")
    return _card(title, list(cells), [list(cells.values())], remarks)


@as_html.register
def _study(study: Study) -> str:
    rows = [
        [
            name,
            format_parameter(study.defaults[name]),
            format_parameter(kept),
            cell_text(study.importance.get(name), ".0%"),
        ]
        for name, kept in study.best_params.items()
        if name in study.tuned_names
    ]
    title = f"Study {study.name}: {len(study.trials):,} trials"
    remarks = [
        f"{study.validation}{_tracked(study.run_id)}",
        describe_held_out_cases(study),
        describe_range_ends(study),
    ]
    return _card(title, ["parameter", "default", "kept", "importance"], rows, remarks)


def _tracked(run_id: str) -> str:
    return f" MLflow run {run_id}." * bool(run_id)


def _card(title: str, header: Sequence[str], rows: Iterable[Sequence[str]], remarks: Iterable[str]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    table = f"<thead>{line('th', header)}</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody>"
    below = "".join(f"<p>{escape(remark)}</p>" for remark in remarks if remark)
    # Jupyter would set what lies between two dollar signs as mathematics.
    html = f"<p><b>{escape(title)}</b></p><table>{table}</table>{below}".replace("$", "<span>$</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{html}</div>'


def plot(result: Result, kind: str) -> "Figure":
    from eldlab.figures.runs import run_drawings

    drawings = run_drawings(result, _proof_behind(result))
    if kind not in drawings:
        raise unknown_name_error("plot", kind, drawings)
    return _for_jupyter(drawings[kind].figure)


def plot_front(front: Front) -> "Figure":
    from eldlab.figures.pareto_front import front_figure

    return _for_jupyter(lambda: front_figure(front))


def _for_jupyter(draw: Callable[[], "Figure"]) -> "Figure":
    from eldlab.figures import style

    with style.styled():
        figure = draw()
        figure.canvas.draw()  # its ticks are made now, while the style holds

    def png() -> bytes:
        figure.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()

    figure._repr_png_ = png  # type: ignore[attr-defined]  # without pyplot, Jupyter would show only its name
    return figure
