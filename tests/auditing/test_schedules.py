"""Audits of multi-period schedules: how their tables are read, and the hour and unit of each fault."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from diagnostic_checks import codes, diagnostic
from published_schedule import COST, TABLE
from random_multi_period_cases import random_multi_period_case

from eldlab import EldlabError, audit, load_case
from eldlab.auditing import audited_objectives
from eldlab.cases.evaluation import evaluate_dispatch, evaluate_periods
from eldlab.records.proofs import MultiPeriodProof

DED10, GAING6 = load_case("ded10"), load_case("gaing6", demand=[1263, 1200, 1100])
PUBLISHED = [line.split()[1:] for line in TABLE.splitlines()[1:]]
CASE = load_case("ded5", demand=[410, 435, 475, 530])
OUTPUTS = CASE.known_feasible[0]
HOURLY = evaluate_periods(CASE, OUTPUTS)
TOTAL_COST, TOTAL_LOSS = f"{HOURLY.cost.sum():.2f}", f"{HOURLY.loss.sum():.4f}"
UNITS = ["P1", "P2", "P3", "P4", "P5"]
BARE = [[f"{output:.4f}" for output in row] for row in OUTPUTS]
FULL = [["Hour", "Load (MW)", *UNITS, "Loss (MW)", "Fuel cost ($)"]] + [
    [
        str(index + 1),
        f"{CASE.demands[index]:g}",
        *BARE[index],
        f"{HOURLY.loss[index]:.4f}",
        f"{HOURLY.cost[index]:.2f}",
    ]
    for index in range(4)
]
TOTALS = [*FULL, ["Total", *[""] * 6, TOTAL_LOSS, TOTAL_COST]]


@pytest.fixture(autouse=True)
def _quick_proofs(monkeypatch):
    """Replace each proof with a made-up one: 2% and 1% below the cost of the known feasible schedule."""

    def proof(case):
        cost = float(evaluate_dispatch(case, case.known_feasible[0]).cost)
        bound, best = (1_013_735, 1_016_200) if case is DED10 else (0.98 * cost, 0.99 * cost)
        return MultiPeriodProof(best, case.known_feasible[0], bound, False, 0, 0, best)

    monkeypatch.setattr(audited_objectives, "reference_proof", proof)


def as_text(rows, delimiter=","):
    return "\n".join(delimiter.join(row if delimiter != " " else filter(None, row)) for row in rows)


def transposed(rows):
    return [list(column) for column in zip(*rows, strict=True)]


def located_findings(*arguments, **claims):
    return [(found.kind, found.hour, found.unit) for found in audit(*arguments, **claims).findings]


def with_cell(rows, row, column, value):
    return [[value if (r, c) == (row, column) else x for c, x in enumerate(xs)] for r, xs in enumerate(rows)]


def test_the_published_schedule_has_one_fault():
    check = audit(DED10, TABLE, claimed_cost=COST)
    assert (round(check.cost, 2), round(check.mismatch, 3), check.feasible) == (1_016_277.05, 0.017, False)
    assert [str(found)[:56] for found in check.findings] == [
        "Hour 24: The outputs add up to 1184.017 MW for a demand "
    ]
    assert audit(DED10, TABLE.replace("178.22", "178.203"), claimed_cost=COST).verdict == "holds"


@pytest.mark.parametrize(
    ("hour", "moves", "found"),
    [
        (12, {2: "460.01", 3: "307.688"}, [("limit", 12, "2")]),
        (2, {2: "223.57", 3: "229.389"}, [("ramp", 2, "2")]),
        (22, {2: "309.523", 1: "379.883"}, [("ramp", 22, "2")]),
        (6, {1: "303.228"}, [("shortfall", 6, None)]),
    ],
)
def test_faults_planted_in_the_published_schedule_are_found(hour, moves, found):
    rows = with_cell(PUBLISHED, 23, 2, "178.203")
    for unit, output in moves.items():
        rows = with_cell(rows, hour - 1, unit - 1, output)
    assert located_findings(DED10, rows) == located_findings(DED10, np.array(rows, dtype=float).T) == found


def test_p0_binds_the_first_hour_and_zones_bind_all():
    rows = GAING6.known_feasible[0].round(4).tolist()
    assert located_findings(GAING6, rows) == []
    assert ("ramp", 1, "1") in located_findings(GAING6, with_cell(rows, 0, 0, 310))
    assert ("zone", 3, "2") in located_findings(GAING6, with_cell(rows, 2, 1, 150))
    assert ("ramp", 3, "1") not in located_findings(GAING6, with_cell(with_cell(rows, 1, 0, 390), 2, 0, 310))


@pytest.mark.parametrize("show", ["{:.0f}".format, "{:.2f}".format, "{:.5g}".format, lambda x: round(x, 4)])
def test_a_correct_schedule_has_no_finding(show):
    for case in map(random_multi_period_case, range(12)):
        evaluated = evaluate_dispatch(case, case.known_feasible[0])
        rows = [list(map(show, row)) for row in case.known_feasible[0].tolist()]
        assert located_findings(case, rows, claimed_loss=show(float(evaluated.loss))) == [], case.name


CLAIMED = {
    "totals": as_text(TOTALS),
    "spaces": "Table 5. Best schedule\n" + as_text(TOTALS, " "),
    "caption": f"Table 3. Best schedule (cost {TOTAL_COST} $)\n" + as_text(FULL),
    "caption, spaces": f"Table 3: Schedule with a total cost of ${TOTAL_COST}\n" + as_text(FULL, " "),
    "cost first": as_text([[*row[:-2], row[-1], row[-2]] for row in FULL], " ") + f"\nTotal {TOTAL_COST}",
    "row of measures": as_text([FULL[0], ["-", *["MW"] * 7, "$"], *TOTALS[1:]]),
    "across": as_text(transposed(TOTALS), "\t"),
    "across, spaces": as_text(transposed(TOTALS), " "),
    "decimal commas": as_text(TOTALS, ";").replace(".", ","),
    "latex": as_text(TOTALS, " & ").replace("\n", " \\\\\n").replace("P1", "$P_{1}$"),
    "footer": as_text(FULL, " ") + f"\nTotal cost = {float(TOTAL_COST):,} $\nTotal loss: {TOTAL_LOSS} MW",
    "across, footer": as_text(transposed(FULL)) + f"\nTotal cost ($),{TOTAL_COST}",
    "blocks of units": as_text([row[:4] for row in FULL] + [[row[0], *row[4:]] for row in TOTALS]),
    "blocks of hours": as_text(transposed(FULL[:3]) + transposed(FULL[:1] + FULL[3:]))
    + f"\nCost,{TOTAL_COST}",
}
NUMBERED = [["Hour", *"12345"], *([str(index + 1), *row] for index, row in enumerate(BARE))]
UNCLAIMED = {
    "bare": as_text(BARE, " "),
    "bare, across": as_text(transposed(BARE)),
    "hours": as_text(NUMBERED[1:]),
    "numbered units": as_text(NUMBERED, " "),
    "numbered, across": as_text(transposed(NUMBERED)).replace("Hour", "Unit"),
    "across, no corner": as_text([[*"1234"], *transposed([UNITS, *BARE])], " "),
    "worded": as_text(
        [["Time", *(f"Unit {n}" for n in "12345")], *([f"{r[0]}:00", *r[1:]] for r in NUMBERED[1:])], " "
    ),
    "two-tier header": "Hour,Output (MW),,,,\n" + as_text([["", *UNITS], *NUMBERED[1:]]),
    "reordered": as_text([row[::-1] for row in [UNITS, *BARE]]),
    "folded": as_text([["h", *UNITS] * 2, NUMBERED[1] + NUMBERED[3], NUMBERED[2] + NUMBERED[4]], " "),
    "list": json.dumps(BARE).replace('"', ""),
    "matlab": f"P = [{'; '.join(map(' '.join, BARE))}];",
    "console": "P =\n\n" + as_text(BARE, "   "),
    "frame": pd.DataFrame(OUTPUTS.round(4)),
    "titled frame": pd.DataFrame(FULL[1:], columns=FULL[0]).set_index("Hour"),
    "array with hours": np.array(NUMBERED[1:], dtype=float),
}


@pytest.mark.parametrize("form", CLAIMED | UNCLAIMED)
def test_a_schedule_as_papers_print_it(form):
    check = audit(CASE, (CLAIMED | UNCLAIMED)[form])
    assert check.cost == pytest.approx(evaluate_dispatch(CASE, np.array(BARE, dtype=float)).cost, rel=1e-12)
    assert (check.verdict, check.claimed_cost) == ("holds", TOTAL_COST if form in CLAIMED else None)


def test_eldlabs_own_schedule_file_holds(tmp_path):
    values = {"hour": range(1, 5), "demand": CASE.demands, "loss": HOURLY.loss, "cost": HOURLY.cost}
    frame = pd.DataFrame(values | dict(zip(UNITS, OUTPUTS.T, strict=True)))
    frame.to_csv(tmp_path / "schedule.csv", index=False)
    frame.to_excel(tmp_path / "schedule.xlsx")
    frame.to_json(tmp_path / "schedule.json", orient="records", double_precision=15)
    for path in tmp_path.iterdir():
        assert (audit(CASE, path).verdict, audit(CASE, path).note) == ("holds", "")


@pytest.mark.parametrize("orient", [list, transposed])
@pytest.mark.parametrize(
    ("row", "column", "found"),
    [
        (2, 1, ("demand", 2)),
        (3, 7, ("loss", 3)),
        (4, 8, ("cost", 4)),
        (5, 7, ("loss", None)),
        (5, 8, ("cost", None)),
    ],
)
def test_each_printed_claim_is_checked(orient, row, column, found):
    wrong = with_cell(TOTALS, row, column, f"{float(TOTALS[row][column]) + 2:.2f}")
    assert located_findings(CASE, as_text(orient(wrong), " ")) == [(*found, None)]


def test_causes_are_named_for_a_schedule():
    lossless = replace(CASE, loss=None).known_feasible[0].round(4)
    assert located_findings(CASE, lossless)[-1][0] == "losses_left_out"
    heavier = replace(CASE, loss=replace(CASE.loss, B00=1.0))
    assert located_findings(heavier, as_text(FULL))[-1][0] == "other_loss"


def test_a_cost_alone_is_compared_with_the_bound_and_the_best_schedule():
    low, between, high = (audit(DED10, claimed_cost=cost) for cost in (1_010_123, 1_015_123, 1_020_123))
    assert (low.verdict, "no feasible schedule" in str(low.findings[0])) == ("below the proven bound", True)
    assert (between.findings, codes(between.diagnostics)) == ((), ["audit.below_best_known"])
    assert "only its schedule can tell" in between.note
    above = diagnostic(high.diagnostics, "audit.above_best_known").fields
    assert (high.findings, above["excess"], "the cheapest" in above["best"]) == ((), "3923.00", True)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (as_text(FULL[:-1]), "3 x 5 outputs, but the case has 4 hours of 5 units"),
        (as_text([row[1:] for row in FULL[1:]]), "4 x 8 outputs"),
        (as_text(with_cell(FULL, 3, 0, "2")), "'2' follows '2'"),
        (as_text(with_cell(FULL, 2, 3, "")), "line 3, column 4: the cell is empty"),
        (as_text(with_cell(FULL, 2, 3, "4O.1")), "line 3, column 4: '4O.1' is not a finite number"),
        (as_text(with_cell(FULL, 0, 3, "P1")), "'P1' comes twice"),
        (as_text(with_cell(FULL, 0, 3, "P2 (kW)")), "not in plain MW"),
        (as_text(FULL) + "\nTotal cost,5,432.10", "thousands separators"),
        (OUTPUTS.ravel(), "but the case has 4 hours"),
        (with_cell(BARE, 1, 2, None), "Output 3 of hour 2"),
        ("", "has 0 x 0 outputs"),
    ],
)
def test_a_table_that_does_not_fit_is_refused(table, message):
    with pytest.raises(EldlabError, match=message):
        audit(CASE, table)


@pytest.mark.parametrize("claim", ["cost 150,000 $", "mean cost 9000 $", "9000 $", "loss 12.5 MW"])
def test_a_captions_claim_that_is_not_checked_gets_a_note(claim):
    check = audit(CASE, f"Table 3 ({claim})\n{as_text(FULL)}")
    assert (check.claimed_cost, codes(check.diagnostics)) == (None, ["schedule.unchecked_caption"])
