"""Reading the loss coefficients B, B0 and B00 in the forms in which papers print them."""

from pathlib import Path

import numpy as np
import pytest
from diagnostic_checks import diagnostic

from eldlab import EldlabError, load_case

PER_MW = "0.00012,0.00002,-0.00001\n0.00002,0.00025,0.00003\n-0.00001,0.00003,0.0004\n"
PER_UNIT = "0.012,0.002,-0.001\n0.002,0.025,0.003\n-0.001,0.003,0.04\n"
WHOLE = "12 2 -1\n2 25 3\n-1 3 40\n"
B = [[0.00012, 0.00002, -0.00001], [0.00002, 0.00025, 0.00003], [-0.00001, 0.00003, 0.0004]]
NUMBERED = "i,1,2,3\n" + "".join(f"{n},{row}\n" for n, row in enumerate(PER_MW.split(), start=1))


@pytest.mark.parametrize(
    ("name", "text", "settings"),
    [
        ("B.csv", PER_MW, {}),
        ("B.csv", NUMBERED, {}),
        ("B.csv", "Loss coefficients, 3 units\n" + PER_MW.replace(",", ";").replace(".", ","), {}),
        ("B.csv", PER_UNIT.replace("-", "\u2212"), {"base_mva": 100}),
        ("B.csv", "base_mva,100\n" + PER_UNIT, {}),
        ("B.txt", "B (x 10^-5)\n" + WHOLE, {"loss_scale": 1e-5}),
        ("B.txt", WHOLE, {"loss_scale": 1e-3, "base_mva": 100}),
        ("B.m", f"B = 1e-5 * [{WHOLE}];", {}),
        ("B.m", f"basemva = 100;\nb = [1 2 3];\nB = [{WHOLE}] / 1000;", {}),
        ("B.json", str(B), {}),
        ("B.yaml", f"B: {B}\nB0: null\nbase_mva: ~", {}),
    ],
)
def test_forms_of_b(write, name, text, settings):
    loss = load_case("lossy3", loss=write(text, name), **settings).loss
    assert (loss.B.tolist(), loss.B0.tolist(), loss.B00) == (B, [0, 0, 0], 0)


@pytest.mark.parametrize(
    ("name", "text", "scale"),
    [
        ("B.csv", PER_UNIT + "0.001,-0.002,0.003\n0.004\n", None),
        ("B.csv", "B\n" + PER_UNIT + "\nB0,0.001,-0.002,0.003\nB00,0.004,,\n", None),
        ("B.txt", WHOLE + "B0\n1 -2 3\nB00 = 0.004\n", {"B": 1e-3, "B0": 1e-3}),
        ("B.m", f"B = [{PER_UNIT}]; B0 = 10^-3*[1; -2; 3]; B00 = 0.004;", None),
    ],
)
def test_per_unit_terms_give_the_loss_of_krons_formula(write, name, text, scale):
    loss = load_case("lossy3", loss=write(text, name), base_mva=100, loss_scale=scale).loss
    p = np.array([2.0, 0.8, 0.3])
    expected = 100 * (p @ (100 * np.array(B)) @ p + p @ [0.001, -0.002, 0.003] + 0.004)
    assert loss.at(100 * p) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "settings", "message"),
    [
        (PER_UNIT, {}, "implausible.*Is B per unit"),
        (PER_MW, {"base_mva": 100}, "implausible.*per MW already"),
        (WHOLE, {"base_mva": 100}, "implausible.*with loss_scale"),
        (PER_MW + "B0,0.4,0.3,0.5", {}, "implausible.*B0"),
        ("\n".join(PER_MW.split()[:2]), {}, "B is 2 x 3 for 3 units"),
        (PER_MW + "0.001,0.002,0.003", {}, "4 x 3.*label B0"),
        (PER_MW + "B0,0.001,0.002", {}, "B0 has 2 values"),
        (PER_MW + "B1,0.001", {}, "line 4: 'B1' is neither"),
        ("0.0001\n0.00002,0.0002\n0,0,0.0003", {}, "both triangles"),
        (PER_MW.replace("0.00025", "0.0OO25"), {}, "line 2, column 2: '0.0OO25'"),
        (PER_MW.replace("0.00025", ""), {}, "line 2, column 2: the cell is empty"),
        (PER_MW + "B00;0.5", {}, "line 4: 'B00;0.5' is neither"),
        (PER_MW + "B00,NaN", {}, "line 4, column 2: 'NaN'"),
        (PER_UNIT + "B00 (MW),0.5", {"base_mva": 100}, "not per unit"),
        (PER_MW.replace("0.00012", "G1,n/a"), {}, "line 1, column 2: 'n/a'"),
        (
            ",x,z,y\n"
            + NUMBERED[8:].replace("1,0", "x,0", 1).replace("\n2,", "\ny,").replace("\n3,", "\nz,"),
            {},
            "order",
        ),
        (PER_MW + "B00,", {}, "line 4: B00 has no numbers"),
        ("B x 10^-1\n" + PER_MW, {}, "seems to state a factor"),
        ("B in p.u.\n" + PER_MW, {}, "says per unit"),
        ("base_mva,50\n" + PER_UNIT, {"base_mva": 100}, "base_mva as 50"),
        (WHOLE + "B00 0.4", {"loss_scale": 1e-5}, "Give each its own"),
        (WHOLE, {"loss_scale": "big"}, "loss_scale is 'big'"),
    ],
)
def test_refusals_name_the_likely_cause(write, text, settings, message):
    with pytest.raises(EldlabError, match=message):
        load_case("lossy3", loss=write(text, "B.csv"), **settings)


def test_asymmetry_is_reported_and_kept(write):
    case = load_case("lossy3", loss=write(PER_MW.replace("\n-0.00001", "\n0.00001"), "B.csv"))
    fields = diagnostic(case, "loss.asymmetric").fields
    assert [fields[name] for name in ("row", "column", "value", "mirrored")] == [1, 3, -1e-5, 1e-5]
    assert case.loss.B[2, 0] == 1e-5


def test_the_examples_are_lossy3():
    examples = Path(__file__).parents[2] / "examples"
    case = load_case(examples / "units.csv", loss=examples / "B.csv", demand=300)
    assert case.digest == load_case("lossy3").digest
