"""Tests of reading MATLAB, Python, GAMS and .mat files: data is evaluated, and other code is never run."""

import json
import re
import zlib

import numpy as np
import pytest
from diagnostic_checks import warning_codes
from scipy.io import savemat
from three_units import (
    LIMITS,
    PY_RECORDS,
    PY_ROWS,
    PY_VECTORS,
    RIPPLE,
    ROWS,
    SEARCH,
    SMOOTH,
    TABLE,
    VALVES,
    VECTORS,
    B,
    curves,
    loaded,
)

from eldlab import EldlabError, load_case

SMOOTH_SCRIPTS = {
    "search.m": VECTORS + SEARCH,
    "sums.m": TABLE.replace("410", "400 + 10").replace("25 160", "(100/4) +160").replace("0.006", "6*10^-3"),
    "scaled column.m": TABLE.replace("0.00", "") + "k = 1000; data(:, 3) = data(:, 3) / k;",
    "scaled slice.m": TABLE.replace("0.00", "") + "a = data(:, 3) * 1e-3;",
    "slices name it.m": f"t = [{ROWS}]; Pmin = t(:,1)'; Pmax = t(:,2)'; a = t(:,3); b = t(:,4); c = t(:,end);"
    + SEARCH,
    "slices of rows.m": f"t = [{ROWS}]'; lb = t(1,:); ub = t(2,:); a = t(3,:); b = t(4,:); c = t(5,:);",
    "slice of a slice.m": f"t = [{ROWS}]; k = t(:,3:5); lb = t(:,1); ub = t(:,2);"
    "a = k(:,1); b = k(:,2); c = k(:,3);",
    "joined.m": VECTORS + "data = [Pmin' Pmax' a' b' c']; range = Pmax - Pmin; d = 2*a;",
    "rows joined.m": "".join(f"G{n} = [{row}];\n" for n, row in enumerate(ROWS.split(";")))
    + "% Pmin Pmax a b c\ndata = [G0; G1; G2];",
    "row by row.m": "".join(f"t({n + 1},:) = [{row}];\n" for n, row in enumerate(ROWS.split(";")))
    + "lb = t(:,1); ub = t(:,2); a = t(:,3); b = t(:,4); c = t(:,5);",
    "struct array.m": "".join(
        f"g({n}).Pmin = {c.pmin}; g({n}).Pmax = {c.pmax};"
        f"g({n}).a = {c.c2}; g({n}).b = {c.c1}; g({n}).c = {c.c0};\n"
        for n, c in enumerate(SMOOTH, start=1)
    ),
    "numbered.m": "".join(
        f"P{n}min = {c.pmin}; P{n}max = {c.pmax}; a{n} = {c.c2}; b{n} = {c.c1}; c{n} = {c.c0};\n"
        for n, c in enumerate(SMOOTH, start=1)
    ),
    "struct call.m": "s = struct('Pmin', [40 25 60], 'Pmax', [220 160 300]);\n"
    + VECTORS.removeprefix(LIMITS),
    "cell array.m": "% name Pmin Pmax a b c\nu = {'N', " + ROWS.replace(";", "; 'S, it''s', ") + "};",
    "function.m": f"function y = cost(P)\n{TABLE}y = sum(data(:,3).*P.^2);\nend\n"
    "function z = g(x)\nz = x;\nend",
    "switch.m": f"sys = 'b';\nswitch sys\ncase 'a'\ndata = [1 2 3 4 5];\ncase {{'b', 'c'}}\n{TABLE}"
    "otherwise\ndata = [];\nend",
    "switched off.m": f"{TABLE}valves = false;\nif valves\n{RIPPLE}else\ne = zeros(1,3); f = e;\nend",
    "heat.m": LIMITS + "H = [820 18.25 0.006; 92.75 4.125 0.003; 520 7.6 0.002]; fuel_price = [0.5 2 1];\n"
    "c = H(:,1)'.*fuel_price; b = H(:,2)'.*fuel_price; a = H(:,3)'.*fuel_price;",
    "fuel price applied once.m": VECTORS.replace("410", "205")
    .replace("9.125", "4.5625")
    .replace("0.003", "0.0015")
    + "price = [2 1 1]; a = a.*price; b = b.*price; c = c.*price;",
    "formulas.m": LIMITS + "F1 = @(P) 410 + 9.125*P + 0.003*P.^2;\nF2 = @(P) 0.006*P^2 + 8.25*P + 185.5;\n"
    "F3 = @(x) 2*(260 + 3.8*x + 1e-3*x*x);",
    "limits matrix.m": "limits = [40 220; 25 160; 60 300];\n" + VECTORS.removeprefix(LIMITS),
    "comment behind.m": f"data = [{ROWS}]; % Pmin Pmax a b c\nswarm = zeros(3, 5);",
    "comment at the top.m": f"% Format: [lower limit, upper limit, a, b, c]\nclc; n = 3;\ndata = [{ROWS}];",
    "explained.m": "".join(
        f"% Column {index + 1}: {name} - what the paper calls it ({measure})\n"
        for index, (name, measure) in enumerate(
            zip(["Pmin", "Pmax", *"abc"], ["MW", "MW", "$/MW^2h", "$/MWh", "$/h"], strict=True)
        )
    )
    + f"% a row for each unit\ndata = [{ROWS}];",
    "numbered comment.m": f"% 1) Pmin\n% 2) Pmax\n% 3) a\n% 4) b\n% 5) c\ndata = [{ROWS}];",
    "vectors.py": PY_VECTORS + "c1 = c2 = 2\nfor i in range(9):\n    f = (a * x**2).sum()\n",
    "matrix.py": f"def main():\n  # Pmin, Pmax, a, b, c\n  t = np.array({PY_ROWS})\n  t[:, 2] *= 1\n  run(t)",
    "slices.py": f"t = np.array({PY_ROWS})\nlo, hi = t[:, 0], t[:, 1]\na, b, c = t[:, 2], t[:, 3], t[:, -1]",
    "unpacked.py": f"t = np.array({PY_ROWS})\npmin, pmax, a, b, c = t.T",
    "frame.py": f"import pandas as pd\ndf = pd.DataFrame({PY_ROWS}, columns=['Pmin', 'Pmax', 'a', 'b', 'c'])",
    "records.py": PY_RECORDS,
    "objects.py": "units = []\n"
    + "".join(
        f"units.append(Gen(pmin={c.pmin}, pmax={c.pmax}, a={c.c2}, b={c.c1}, c={c.c0}))\n" for c in SMOOTH
    ),
    "class.py": "class S:\n  def __init__(self):\n"
    "    self.p_min = [40, 25, 60]\n    self.p_max = [220, 160, 300]\n"
    "    self.cost = {'a': [.003, .006, .002], 'b': [9.125, 8.25, 7.6], 'c': [410, 185.5, 520]}",
    "by unit.py": "".join(
        f"{name} = {dict(list(zip(['N', 'S', 'W'], [vars(c)[key] for c in SMOOTH], strict=True))[::step])}\n"
        for name, key, step in [
            ("a", "c2", 1),
            ("b", "c1", -1),
            ("c", "c0", 1),
            ("lb", "pmin", 1),
            ("ub", "pmax", -1),
        ]
    ),
    "nested.py": "units = "
    + str({f"G{n}": {"cost": [c.c2, c.c1, c.c0], "limits": (c.pmin, c.pmax)} for n, c in enumerate(SMOOTH)}),
    "results kept.py": PY_RECORDS
    + "for g in units:\n    g['P'] = 0\ndef f(x):\n    for a in x:\n        x[0] = a",
    "exported.py": f"!pip install pyswarms\n%matplotlib inline\n{PY_VECTORS}print 'done'",
    "cells.ipynb": json.dumps(
        {
            "cells": [
                {"cell_type": "code", "source": [PY_VECTORS]},
                {"cell_type": "markdown", "source": "b = 1"},
            ]
        }
    ),
    "quadprog.m": VECTORS
    + "H = 2*diag(a); Aeq = ones(1, 3); lb = Pmin; P = quadprog(H, b', [], [], Aeq, 400);",
    "user-defined class.py": "class unit:\n  def __init__(self, lo, hi, a, b, c):\n    self.a = a\n"
    f"fleet = [unit({ROWS.replace('; ', '),unit(').replace(' ', ',')})]",
    "saadat.m": "cost = [410 9.125 0.003; 185.5 8.25 0.006; 520 7.6 0.002];\n"
    "mwlimits = [40 220; 25 160; 60 300]; busdata = zeros(9, 11);",
    "labelled rows.m": "t = [40 25 60 % Pmin\n220 160 300 % Pmax\n.003 .006 .002 % a\n9.125 8.25 7.6 % b\n"
    "410 185.5 520 % c\n];",
    "changed view.py": f"t = np.array({PY_ROWS.replace('.00', '').replace('03', '3').replace('e-3', '')})\n"
    "pmin, pmax, a, b, c = t.T\nt[:, 2] /= 1000",
    "table.gms": "$title Dispatch; of three\n* a comment\nSet i 'units; all' / g1*g3 /;\n"
    "Table d(i,*) 'cost in $/h'\n      a      b      c\ng1  0.003  9.125    410\ng2  0.006   8.25  185.5\n"
    "g3  0.002    7.6    520\n+    Pmin   Pmax   e\ng1     40    220\ng2     25    160\ng3     60    300 ;\n"
    "Variable P(i), z;\nEquation k;\nk.. z =e= sum(i, d(i,'a')*sqr(P(i)));\nP.lo(i) = d(i,'Pmin');",
    "parameters.gms": "Parameters\n Pmin(i) least / g1 40, g2 25, g3 60 /\n"
    " Pmax(i) / g3 300, g1 220, g2 160 /;\n"
    "Table k(i,*)\n     a b c\ng1 0.003 9.125 410\ng2 0.006 8.25 185.5\ng3 0.002 7.6 520;",
}


@pytest.mark.parametrize("name", SMOOTH_SCRIPTS)
def test_a_script_gives_its_units_and_no_warning(write, name):
    case = loaded(write, SMOOTH_SCRIPTS[name], name)
    assert (curves(case), case.warnings) == (SMOOTH, ())


@pytest.mark.parametrize(
    ("text", "code", "details"),
    [
        (f"{VECTORS}B = {B};", "loss.left_out", "has B"),
        (f"{TABLE}M = {B};", "loss.left_out", "has M"),
        (f"{TABLE}B = xlsread('B.xlsx');", "loss.left_out", "line 3: B is computed"),
        (f"{TABLE}weight = [3.5 1.2 8];", "columns.left_out", "'weight'"),
        (f"{TABLE}extra = [1 2 3; 4 5 6x; 7 8 9];", "block.unevaluated", "extra.*line 3, column 3: '6x'"),
        (f"{TABLE}other = [2 90 95 0; 1 60 70 0];", "block.unaligned_table", ": other"),
        (
            f"t = [{ROWS}; 1 2 3 4 5]; n = 3; lb = t(1:n,1); ub = t(1:n,2);"
            "a = t(1:n,3); b = t(1:n,4); c = t(1:n,5);",
            "block.unaligned_table",
            r": t\..* 3 units",
        ),
        (f"{TABLE}fuel_price = 1.1;", "columns.left_out", "'fuel_price' could be a fuel price"),
        (f"{TABLE}lb = [0 0 10];", "columns.left_out", "'lb'"),
        (f"{TABLE}e = csvread('e.csv'); f = csvread('f.csv');", "block.valve_terms_unevaluated", "e and f"),
        (f"{VECTORS}for t = 1:9\n a = 2 - t/9;\nend", "columns.script_caveat", "line 4 uses a again"),
        (f"data = [1 2 3 4 5];\n{TABLE}", "columns.script_caveat", "line 3 replaces the data of line 1"),
        (f"{TABLE}other = data; other(1, 2) = 200;", "block.another_system", ": other"),
        (f"{TABLE}Pmax = data([1 2], 2);", "block.subset_of_units", "Pmax.* 2 of the 3"),
        (f"{VECTORS}T = table(Pmin, Pmax); T.Pmax(1) = 200;", "block.unevaluated", "T.Pmax"),
        (f"{VECTORS}PL = @(P) 3e-5*P(1)^2 + 9e-5*P(2)^2;", "block.loss_formula", ": PL"),
        (f"{VECTORS}B11 = 1e-4; B22 = 2e-4; B33 = 3e-4;", "loss.left_out", "has B"),
        (f"{VECTORS}F = @(P) sum(c + b.*P + 0.5*a.*P.^2);", "cost.halved_quadratic", r"0\.5\*a"),
        (f"if ask()\n{TABLE}end", "columns.script_caveat", "line 3 was read, though only running"),
    ],
)
def test_script_data_that_is_left_out_or_uncertain_gives_one_warning(write, text, code, details):
    case = loaded(write, text)
    assert curves(case) == SMOOTH
    assert warning_codes(case) == [code]
    assert re.search(details, case.warnings[0])


@pytest.mark.parametrize(
    ("name", "text", "warning"),
    [
        ("a.py", PY_RECORDS + "for g in units:\n    g['pmax'] *= 0.9", "line 3 may change units through g"),
        (
            "a.py",
            PY_RECORDS + "first = units[0]\nfirst['pmax'] = 200",
            "line 3 may change units through first",
        ),
        ("a.py", PY_VECTORS + "def derate(x):\n    x[0] = 1\nderate(c)", "line 7 passes c to derate"),
        ("a.gms", SMOOTH_SCRIPTS["table.gms"] + "\nP.up('g1') = 200;", "P.up.* sets bounds"),
        ("a.gms", SMOOTH_SCRIPTS["table.gms"] + "\nSet on(i) / g1, g2 /;", "on.* is a subset"),
    ],
)
def test_an_indirect_change_to_the_data_gives_a_warning(write, name, text, warning):
    (found,) = loaded(write, text, name).warnings
    assert re.search(warning, found)


def test_numbered_scalars_may_omit_units_and_loss_coefficients(write):
    path = write(
        SMOOTH_SCRIPTS["numbered.m"] + "e1 = 120; f1 = 0.071; B11 = 1e-4; B12 = 2e-5; B33 = 3e-4;", "a.m"
    )
    case = load_case(path, demand=400, loss=path)
    assert curves(case) == VALVES[:1] + SMOOTH[1:]
    assert case.loss.B.tolist() == [[1e-4, 2e-5, 0], [2e-5, 0, 0], [0, 0, 3e-4]]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.m", VECTORS + "for i = 1:3\n a(i) = a(i)*2;\nend", "line 4: a is changed"),
        ("a.m", VECTORS + RIPPLE + "e = sort(e);", "line 4: e is changed"),
        ("a.m", TABLE + "while x\n data = data*2;\nend", "line 4: data is changed"),
        ("a.m", TABLE + "if ask()\n data = [1 2 3 4 5];\nend", "line 4: data is changed"),
        ("a.m", TABLE + "data(data > 400) = 400;", "line 3: data is changed"),
        ("a.m", TABLE + "UR = rates(3);", "line 3: UR is computed"),
        ("a.m", TABLE + "poz = [60 70];", "poz does not have a value or a row for each of the 3"),
        ("a.m", TABLE + RIPPLE.replace("90 ", ""), "e does not have a value"),
        (
            "a.m",
            "t = xlsread('a'); Pmin = t(:,1); Pmax = t(:,2);" + VECTORS.removeprefix(LIMITS),
            "line 1: t is",
        ),
        ("a.m", TABLE + "x = f(1;\n" + RIPPLE, "line 3: a bracket is never closed"),
        ("a.m", TABLE + "MUT = [8 5 3]; MDT = [8 5 3];", "unit commitment"),
        ("a.py", PY_VECTORS + "for i in range(3):\n    c[i] += 1", "line 6: c is changed"),
        ("a.py", PY_VECTORS + "b.reverse()", "line 5: b is changed"),
        ("a.py", PY_VECTORS + "c = [x * 2 for x in c]", "line 5: c is changed"),
        ("a.py", PY_VECTORS + "poz = {1: [(60, 70)]}", "does not have a value"),
        (
            "a.m",
            TABLE + "Pmax = data(:,2);\nfor i = 1:3\n Pmax(i) = 0.9*Pmax(i);\nend",
            "line 5: Pmax is changed",
        ),
        ("a.m", VECTORS + "Pmax = rating * Pmax;", "line 3: Pmax is changed"),
        ("a.py", PY_RECORDS + "del units[2]", "line 2: units is changed"),
        ("a.py", PY_RECORDS + "units[0].update(pmax=200)", "line 2: units is changed"),
        ("a.py", PY_RECORDS + "df = pd.DataFrame(units)\nunits[0]['pmax'] = 200", "line 3: units is changed"),
        ("a.py", SMOOTH_SCRIPTS["frame.py"] + "\ndf.loc[0, 'Pmax'] = 200", "line 3: df is changed"),
        ("a.py", PY_VECTORS + "np.clip(c, 0, 500, out=c)", "line 5: c is changed"),
        ("a.py", PY_VECTORS + "e = [120, 90, 200]\nf = [x / 1e3 for x in g]", "line 6: f is computed"),
        ("a.py", "a = [1,", "not valid Python"),
        ("a.gms", SMOOTH_SCRIPTS["table.gms"] + "\nd(i,'a') = 2*d(i,'a');", "line 17: d is computed"),
    ],
)
def test_data_that_cannot_be_known_without_running_the_script_is_refused(write, name, text, message):
    with pytest.raises(EldlabError, match=message):
        loaded(write, text, name)


def test_a_mat_file_is_read_unless_it_is_damaged_or_too_large(tmp_path):
    fields = {name: np.array([vars(curve)[name] for curve in VALVES]) for name in VALVES[0].cost_parameters}
    zones = np.array([np.array([[60, 70], [90, 95]]), np.zeros((0, 0)), np.array([100, 120])], dtype=object)
    savemat(
        path := tmp_path / "a.mat", {"sys": fields, "Pd": 400, "poz": zones, "B": np.eye(3) * 1e-4, "t": "x"}
    )
    case = load_case(path, loss=path)
    assert (curves(case), case.demand, case.loss.B[1, 1]) == (VALVES, 400, 1e-4)
    assert [unit.zones for unit in case.units] == [((60, 70), (90, 95)), (), ((100, 120),)]
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(EldlabError, match=r"not a readable \.mat file"):
        load_case(path)
    packed = zlib.compress(bytes(2**28 + 1), 1)
    path.write_bytes(
        path.read_bytes()[:128] + (15).to_bytes(4, "little") + len(packed).to_bytes(4, "little") + packed
    )
    with pytest.raises(EldlabError, match="when unpacked"):
        load_case(path)


def test_a_script_is_never_run(write, tmp_path):
    mark = tmp_path / "mark"
    loaded(write, f"{PY_VECTORS}open({str(mark)!r}, 'w')\nx = __import__('os').mkdir({str(mark)!r})", "a.py")
    assert not mark.exists()


MEMORY_FILLING_CODE = {
    "doubling.m": "x = [1 2];" + "x = [x x];" * 200,
    "large.m": "x = zeros(1e5, 1e5); y = 1:1e12; z = ones(1,9e5)'.*ones(1,9e5); w(1e6,1e6) = 1; p = 9^9^9^9;",
    "deep.m": f"x = {'(' * 5000}1{')' * 5000}; y = {'[' * 5000}1{']' * 5000}; z = {'-' * 5000}1;",
    "doubling.py": "x = [1, 2]\n"
    + "x = x + x\n" * 200
    + "y = [0] * 10**12\nz = 9**9**9\nw = np.zeros((10**6, 10**6))",
}


def test_large_arrays_before_the_data_do_not_use_up_the_budget_of_cells(write):
    assert curves(loaded(write, "X = ones(400, 500); Y = X*2;\n" * 30 + VECTORS + "a = a*1;")) == SMOOTH


@pytest.mark.parametrize("name", MEMORY_FILLING_CODE)
def test_code_that_would_fill_the_memory_is_skipped(write, name):
    assert (
        curves(loaded(write, (PY_VECTORS if ".py" in name else TABLE) + MEMORY_FILLING_CODE[name], name))
        == SMOOTH
    )
