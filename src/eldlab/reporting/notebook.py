"""A result, a proof, an audit and a study as short tables, and a result's figures, for Jupyter."""

import io
from collections.abc import Iterable, Sequence
from functools import singledispatch
from html import escape
from typing import TYPE_CHECKING

from eldlab.auditing import Audit
from eldlab.auditing.gauges import decimals_of
from eldlab.cases.loss import Floats
from eldlab.errors import unknown
from eldlab.exact.yardstick import shared_proof
from eldlab.records.gaps import improved, reference_of
from eldlab.records.proofs import Proof
from eldlab.records.results import Result, Run
from eldlab.records.schedules import best_known_text, gap_text
from eldlab.records.studies import Study, shown
from eldlab.reporting.table import Cell, cell_text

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
    return improved(result.proof or shared_proof(result.case), [result])


@as_html.register
def _result(result: Result) -> str:
    case, reference = result.case, reference_of(_proof_behind(result))
    metrics = Run(result, reference, "", "", "", "", {}).metrics
    count, unit = len(result.repeats), reference.unit
    title = (
        f"{result.algorithm} on {case.name}{' (reconstructed data)' * case.reconstructed} at "
        f"{case.demand_text()}: {count:,} repeat{'s' * (count > 1)} of {result.evaluations:,} evaluations, "
        f"repair={result.repair}{', no write-back' * (not result.write_back)}"
    )
    cells = {
        f"{name} {unit}": cell_text(metrics[f"cost_{name}"], _FIGURE) for name in ("best", "median", "worst")
    }
    cells[f"median gap {unit}"] = cell_text(metrics["gap_median"], _FIGURE)
    if reference.tells_hits:
        cells["hits"] = cell_text(metrics["hit_rate"], ".0%")
    cells["feasible"] = cell_text(metrics["feasible_rate"], ".0%")
    cells["CPU s"] = cell_text(metrics.get("cpu_s"), ".2f")
    gaps = (
        "The proven optimum is"
        if reference.proven
        else "The optimum is not proven, so gaps are to the bound,"
    )
    known = "" if reference.tells_hits else f" {best_known_text(reference.goal, reference.cost, ',')}"
    remark = f"{gaps} {reference.cost:,.4f} {unit}.{known}{_tracked(result.run_id)}"
    return _card(title, list(cells), [list(cells.values())], [remark, *result.notes])


@as_html.register
def _proof(proof: Proof) -> str:
    title = (
        "Proven optimum" if proof.proven else "Not proven: the optimum lies between the bound and the cost"
    )
    row = [cell_text(proof.cost, _FIGURE), cell_text(proof.lower_bound, _FIGURE)]
    effort = [f"{proof.nodes:,}", f"{proof.runtime:.3f}"]
    if proof.is_of_a_day:
        header = ["cost $", "lower bound $", "gap", "nodes", "seconds"]
        row += [gap_text(proof.cost, proof.lower_bound, ","), *effort]
        return _card(title, header, [row], []) + _schedule(proof.dispatch)
    outputs = ", ".join(f"{output:.2f}" for output in proof.dispatch[:_MOST_OUTPUTS])
    more = f", and {len(proof.dispatch) - _MOST_OUTPUTS:,} more" * (len(proof.dispatch) > _MOST_OUTPUTS)
    return _card(
        title,
        ["cost $/h", "lower bound $/h", "nodes", "seconds"],
        [row + effort],
        [f"In MW: {outputs}{more}."],
    )


def _schedule(schedule: Floats) -> str:
    part, (hours, units) = schedule[:_MOST_HOURS, :_MOST_OUTPUTS], schedule.shape
    header = ["hour", *(f"P{unit + 1}" for unit in range(part.shape[1]))]
    rows = [[str(hour), *(f"{output:z.2f}" for output in row)] for hour, row in enumerate(part, 1)]
    left_out = f".dispatch has all {hours:,} hours of {units:,} units." * (part.size < schedule.size)
    return _card("The schedule, in MW", header, rows, [left_out])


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
        form = f"z,.{decimals_of(measure, least=4)}f"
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
        [name, shown(study.defaults[name]), shown(kept), cell_text(study.importance.get(name), ".0%")]
        for name, kept in study.best_params.items()
        if name in study.trials
    ]
    title = f"Study {study.name}: {len(study.trials):,} trials"
    remarks = [f"{study.validation}{_tracked(study.run_id)}", study.carry_over, study.at_the_ends]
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
    from eldlab.figures import style
    from eldlab.figures.runs import run_drawings

    drawings = run_drawings(result, _proof_behind(result))
    if kind not in drawings:
        raise unknown("plot", kind, drawings)
    with style.styled():
        figure = drawings[kind].figure()
        figure.canvas.draw()  # its ticks are made now, while the style holds

    def png() -> bytes:
        figure.savefig(picture := io.BytesIO(), format="png")
        return picture.getvalue()

    figure._repr_png_ = png  # type: ignore[attr-defined]  # without pyplot, Jupyter would show only its name
    return figure
