"""Random test systems with every feature, written to files as people write them.

The data is split into several tables, has unusual names, and stands among unrelated code.
"""

import json
from dataclasses import dataclass, field, replace
from decimal import Decimal
from itertools import pairwise
from random import Random

import numpy as np
import openpyxl
from scipy.io import savemat

from eldlab.cases.curves import EmissionCoefficients, FuelCurve
from eldlab.cases.loss import Loss
from eldlab.cases.model import Case
from eldlab.cases.units import Unit

# For each group of columns: usual names, names with a clue, and names with none.
NAMES = {
    "limits": ["Pmin Pmax", "lb ub", "gen_min gen_max", "MinOut MaxOut", "enaz encok", "u1 u2"],
    "costs": [
        "a b c",
        "c2 c1 c0",
        "gamma beta alpha",
        "cost_a cost_b cost_c",
        "sq_term lin_term fix_term",
        "r s t",
    ],
    "formula": ["cost", "F", "curve"],
    "points": ["P1 C1 P2 C2 P3 C3", "mw1 cost1 mw2 cost2 mw3 cost3", "x1 y1 x2 y2 x3 y3", "h j l m n o"],
    "valves": ["e f", "d e", "vp_e vp_f", "rippleAmp rippleFreq", "E_val F_val", "rho sigma", "g h2"],
    "ramps": ["P0 UR DR", "Pprev ramp_up ramp_down", "last_MW RampIncr RampDecr", "once up dn", "j1 j2 j3"],
    "zones": ["poz1_min poz1_max poz2_min poz2_max", "forbidA forbidB forbidC forbidD", "zl zu yl yu"],
    "price": ["fuel_price", "FuelCost", "kappa"],
    "loss": ["loss_coeff", "Bii", "mu"],
    "emission": [
        "alpha beta gamma xi lam",
        "em0 em1 em2 em_exp_coef em_exp_rate",
        "alpha beta gamma eta delta",
        "emission_a emission_b emission_c emission_d emission_e",
        "aNOx bNOx cNOx dNOx eNOx",
        "q1 q2 q3 q4 q5",
    ],
    "aside": ["year", "startup_cost", "weight"],
}
MATLAB_CODE = [
    "clc; clear all; close all; % let's start",
    "D = 250; N = 30; c1 = 2; c2 = 2; wmax = 0.9;",
    "for it = 1:50\n  v = 0.7*rand(1, 5); if it > 3, disp('a = [1 2 3]'); end\nend",
    "F = sum(x.^2) + 1000*abs(sum(x) - 5);",
    "X = zeros(30, 40); best = inf; [fbest, at] = min(history);",
    "opts = optimset('Display', 'off'); title(['run ' num2str(3)]);",
    "while err > 1e-4\n  lambda = lambda + 0.01; err = err/2;\nend",
    "%{\nPmax = [1 2 3];\n%}",
]
PYTHON_CODE = [
    "import matplotlib.pyplot as plt",
    "D = 250; c1 = c2 = 2.0",
    "def total(x):\n    F = sum(v**2 for v in x)\n    return F",
    "for it in range(50):\n    w = 0.9 - it / 100\n    history.append(w)",
    "swarm = np.random.rand(30, 5)",
    "if __name__ == '__main__':\n    print('Pmax = [1, 2]')",
]


@dataclass
class WrittenCase:
    """A random case, with the columns and the `load_case` settings of the file that it is written to.

    `groups` has the columns of each group, such as "limits". `names` has the words by which a message would
    name the columns of each group. `B` is the loss matrix, if it is written as a matrix.
    """

    case: Case
    groups: dict[str, list[list]]
    names: dict[str, list[str]] = field(default_factory=dict)
    settings: dict = field(default_factory=dict)
    B: list | None = None


def decimal_product(value, factor):
    """Return the product of two numbers without binary rounding error, as the readers compute it."""
    return float(Decimal(str(value)) * Decimal(str(factor)))


def _random_emission(rng, pmax):
    polynomial = [rng.randint(150, 3600) / 10, rng.randint(-400, -20) / 100, rng.randint(150, 600) / 1e4]
    return [*polynomial, rng.randint(20, 140) / 100, round(rng.uniform(1, 8) / pmax, 4)]


def _random_unit(rng, number, cost_form, features, emission_terms):
    """Return a random unit, and its values for each group of columns."""
    low = -40 if rng.random() < 0.04 else rng.randint(2, 30) * 5
    high = max(low, 0) + rng.randint(30, 80) * 5
    price = rng.randint(80, 160) / 100 if "price" in features else 1
    c2 = round(10 ** rng.uniform(-3.2, -2), 5)
    c1 = round(rng.uniform(6, 14), 2)
    c0 = rng.randint(100, 900)
    row = {"limits": [low, high], "costs": [c2, c1, c0], "formula": [f"{c0} + {c1}*P + {c2}*P^2"]}
    row["valves"] = [rng.randint(10, 30) * 10, rng.randint(30, 99) / 1000] if "valves" in features else [0, 0]
    row["ramps"] = [low + rng.randint(70, 100), rng.randint(12, 20) * 5, rng.randint(12, 24) * 5]
    zone_count = rng.randint(0, 2) if number else 2
    zone_ends = [low + 25, low + 35, low + 110, low + 125][: 2 * zone_count]
    row["zones"] = [*zone_ends, 0, 0, 0, 0][:4]
    row |= {"price": [price], "loss": [rng.randint(20, 99) / 1e6], "aside": [rng.randint(1960, 2020)]}

    if cost_form == "points":
        outputs = [low, low + 64, high]
        slopes = [rng.randint(24, 40) / 4, rng.randint(41, 60) / 4]
        costs = np.cumsum([c0 + 9 * abs(low), *(np.diff(outputs) * slopes)]).tolist()
        row["points"] = [value for point in zip(outputs, costs, strict=True) for value in point]
        curves = [
            FuelCurve(
                start, end, 0, decimal_product(slope, price), decimal_product(cost - slope * start, price)
            )
            for (start, end), slope, cost in zip(pairwise(outputs), slopes, costs, strict=False)
        ]
    else:
        coefficients = [decimal_product(term, price) for term in (c2, c1, c0)]
        curves = [FuelCurve(low, high, *coefficients, *row["valves"])]
    if emission_terms:
        row["emission"] = _random_emission(rng, high)[:emission_terms]
        curves = [replace(curve, emission=EmissionCoefficients(*row["emission"])) for curve in curves]
    zones = tuple(zip(zone_ends[::2], zone_ends[1::2], strict=True)) if "zones" in features else ()
    ramps = row["ramps"] if "ramps" in features else ()
    return Unit(str(number + 1), tuple(curves), *ramps, zones=zones), row


def random_system(rng):
    """Return a random case with a random choice of features, and its data in groups of columns."""
    count = rng.randint(2, 12)
    cost_form = rng.choices(["costs", "formula", "points"], [8, 1, 1])[0]
    valve_chance = 0.5 if cost_form == "costs" else 0
    chances = {"valves": valve_chance, "ramps": 0.35, "zones": 0.35, "price": 0.2, "aside": 0.2}
    features = {name for name, chance in chances.items() if rng.random() < chance}
    emission_terms = rng.choice([0, 0, 0, 3, 5])
    if emission_terms:
        features.add("emission")
    loss_form = rng.choice([None, None, None, "loss", "matrix"])
    drawn = [_random_unit(rng, number, cost_form, features, emission_terms) for number in range(count)]
    units, rows = zip(*drawn, strict=True)
    B = np.diag([row["loss"][0] for row in rows])
    if loss_form == "matrix":
        cross = np.triu([[rng.randint(-4, 9) / 1e6 for _ in rows] for _ in rows], 1)
        B += cross + cross.T
    case = Case("random", units, sum(unit.pmin + 70 for unit in units), Loss.of(B) if loss_form else None)
    kept = [name for name in NAMES if name in {"limits", cost_form, loss_form, *features}]
    groups = {
        name: [list(column) for column in zip(*(row[name] for row in rows), strict=True)] for name in kept
    }
    matrix = B.tolist() if loss_form == "matrix" else None
    return WrittenCase(case, groups, settings={"demand": case.demand}, B=matrix)


def _name_columns(written, group, rng):
    """Return the columns of one group by randomly chosen names, and record those names."""
    options = NAMES[group]
    names = rng.choice(options[:2] if rng.random() < 0.4 else options).split()
    is_reversed = group == "costs" and rng.random() < 0.3
    if group == "emission":
        if "beta" in names and "beta" in written.names.get("costs", ()):
            names = options[1].split()
        names = names[: len(written.groups[group])]
        if names[0] != "em0" and rng.random() < 0.5:  # the first letter is then the quadratic term
            written.groups[group][:3] = written.groups[group][2::-1]
    written.names[group] = names
    columns = list(zip(names, written.groups[group], strict=True))
    return dict(reversed(columns) if is_reversed else columns)


def write_random_file(seed, folder, kinds=("csv", "bare", "m", "m", "m", "py", "gms", "xlsx", "json")):
    """Write a random case in one of the given formats, and return the file's path and what was written."""
    rng = Random(seed)
    written = random_system(rng)
    kind = rng.choice(kinds)
    if "formula" in written.groups and kind in ("bare", "gms", "mat"):
        kind = "csv"
    order = list(written.groups)
    if rng.random() < 0.5:
        order[:2] = order[1::-1]
    columns = {group: _name_columns(written, group, rng) for group in order}
    cuts = sorted({0, len(order), *(rng.randint(1, len(order)) for _ in range(rng.randint(0, 2)))})
    blocks = [_merge_blocks(columns[group] for group in order[start:end]) for start, end in pairwise(cuts)]
    path = folder / f"units.{'txt' if kind == 'bare' else kind}"
    WRITERS[kind](path, blocks, written, rng)
    if written.B and kind in ("m", "py", "mat"):
        if rng.random() < 0.7:
            written.settings["loss"] = path
        written.names["matrix"] = ["has B"]
    elif written.B:
        (folder / "B.txt").write_text("\n".join(" ".join(map(str, row)) for row in written.B))
        written.settings["loss"] = folder / "B.txt"
    return path, written


def _rows(block):
    return [list(row) for row in zip(*block.values(), strict=True)]


def _merge_blocks(blocks):
    return {name: values for block in blocks for name, values in block.items()}


def _write_csv(path, blocks, written, rng):
    table = _merge_blocks(blocks)
    delimiter = rng.choice(",;\t")
    path.write_text("\n".join(delimiter.join(map(str, row)) for row in [list(table), *_rows(table)]))


def _write_without_header(path, blocks, written, rng):
    table = _merge_blocks(blocks)
    rows, count = _rows(table), len(written.case.units)
    lines = [" ".join(map(str, row)) for row in rows]
    stacked = [str(count), *(str(value) for values in table.values() for value in values)]
    path.write_text("\n".join(rng.choice([lines, lines, [str(count), *lines], stacked])))
    places = {name: f"column {index + 1}" for index, name in enumerate(table)}
    written.names = {group: [places[name] for name in names] for group, names in written.names.items()}


def _mix_with_code(code, statements, rng):
    return "\n".join(
        line for statement in statements for line in [*rng.sample(code, rng.randint(0, 1)), statement]
    )


def _vector_statement(name, values, rng, language):
    """Return the assignment of one vector, which is sometimes typed 1000 times too large and scaled back."""
    is_scaled = not isinstance(values[0], str) and rng.random() < 0.2
    if is_scaled:
        values = [decimal_product(value, 1000) for value in values]
    statement = f"{name} = {language['vector'](values)}"
    scaling = f"\n{name} = {name} / 1e3;" if rng.random() < 0.5 else " * 0.001"
    return statement + scaling if is_scaled else statement


def _script_text(blocks, written, rng, language):
    """Return a script with each block as vectors, as a matrix under a comment, or as a sliced matrix."""
    statements = []
    for number, block in enumerate(blocks):
        form = rng.choice(["vectors", "comment", "slices"])
        has_text = any(isinstance(values[0], str) for values in block.values())
        if form == "vectors" or has_text or len(block) == 1:
            owner = rng.choice(language["owners"])
            statements += [
                _vector_statement(owner + name, values, rng, language) for name, values in block.items()
            ]
            continue
        matrix_name = f"M{'ABC'[number]}"
        assignment = f"{matrix_name} = {language['matrix'](_rows(block))}"
        if form == "comment":
            statements.append(f"{language['comment']} {' '.join(block)}\n{assignment}")
        else:
            statements.append(assignment)
            statements += [
                f"{name} = {matrix_name}{language['column'](index)}" for index, name in enumerate(block)
            ]
    if written.B:
        statements.append(f"B = {language['matrix'](written.B)}")
    # The code must not overwrite the data: that would be another case.
    names = _merge_blocks(blocks)
    code = [text for text in language["code"] if not any(f"{name} = " in text[:60] for name in names)]
    return _mix_with_code(code, statements, rng)


def _write_matlab(path, blocks, written, rng):
    language = {
        "owners": ["", "", "sys."],
        "comment": "%",
        "code": MATLAB_CODE,
        "vector": lambda values: (
            "{" + ", ".join(map(repr, values)) + "}"
            if isinstance(values[0], str)
            else "[" + rng.choice([" ", ", ", "; "]).join(map(str, values)) + "]"
        ),
        "matrix": lambda rows: (
            "[" + rng.choice([";\n", "\n", "; "]).join(" ".join(map(str, r)) for r in rows) + "];"
        ),
        "column": lambda index: f"(:, {index + 1}){rng.choice(['', chr(39)])};",
    }
    path.write_text(_script_text(blocks, written, rng, language))


def _write_python(path, blocks, written, rng):
    language = {
        "owners": [""],
        "comment": "#",
        "code": PYTHON_CODE,
        "vector": lambda values: str(values) if isinstance(values[0], str) else f"np.array({values})",
        "matrix": lambda rows: f"np.array({rows})",
        "column": lambda index: f"[:, {index}]",
    }
    path.write_text("import numpy as np\n" + _script_text(blocks, written, rng, language))


def _write_gams(path, blocks, written, rng):
    text = f"Set i / g1*g{len(written.case.units)} /;\n"
    for number, block in enumerate(blocks):
        rows = [["", *block], *([f"g{index + 1}", *row] for index, row in enumerate(_rows(block)))]
        lines = ["".join(f"{cell!s:>14}" for cell in row) for row in rows]
        text += f"Table data{'ABC'[number]}(i,*) 'units'\n" + "\n".join(lines) + ";\n"
    path.write_text(
        text + "Variables P(i), z;\nEquation k;\nk.. z =e= sum(i, P(i));\nSolve m using nlp min z;"
    )


def _write_workbook(path, blocks, written, rng):
    book = openpyxl.Workbook()
    for number, block in enumerate(blocks):
        sheet = book.create_sheet(f"Part {'ABC'[number]}")
        for row in [["Unit", *block], *([f"G{index + 1}", *row] for index, row in enumerate(_rows(block)))]:
            sheet.append(row)
    book.save(path)


def _write_json(path, blocks, written, rng):
    first = [dict(zip(blocks[0], row, strict=True)) for row in _rows(blocks[0])]
    path.write_text(json.dumps(rng.choice([{"units": first}, blocks[0]]) | _merge_blocks(blocks[1:])))


def _write_mat(path, blocks, written, rng):
    variables = {"sys": _merge_blocks(blocks)}
    if written.B:
        variables["B"] = written.B
    savemat(path, variables, do_compression=True)


WRITERS = {
    "csv": _write_csv,
    "bare": _write_without_header,
    "m": _write_matlab,
    "py": _write_python,
    "gms": _write_gams,
    "xlsx": _write_workbook,
    "json": _write_json,
    "mat": _write_mat,
}
