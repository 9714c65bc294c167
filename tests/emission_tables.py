"""Tables and scripts with emission coefficients for three units, for the readers' tests."""

from dataclasses import replace

from three_units import curves

from eldlab.cases.curves import EmissionCoefficients

COSTS = [
    "Unit,Pmin,Pmax,a,b,c",
    "G1,40,220,0.003,9.125,410",
    "G2,25,160,0.006,8.25,185.5",
    "G3,60,300,0.002,7.6,520",
]
COST_TABLE = "\n".join(COSTS) + "\n"

# Rows of emission coefficients, in the order em0, em1, em2, em_exp_coef, em_exp_rate
FALLING = ("44,-0.9,0.02", "51,-1.1,0.03", "80,-1.3,0.012")
RISING = ("14,0.33,0.004", "40,0.55,0.007", "43,0.51,0.005")
EXPONENTIAL = ("44,-0.9,0.02,0.25,0.012", "51,-1.1,0.03,0.5,0.02", "80,-1.3,0.012,1.31,0.014")
ALIKE = ("2,-5,3", "3.8,-4.2,6.1", "5,-2.1,5.7")  # the magnitudes do not tell the order
RATES = ("0.9", "0.4", "0.75")  # em1 alone
GREEK = "\u03b1,\u03b2,\u03b3"


def square_first(rows):
    """Return the rows with em0, em1 and em2 in the reverse order."""
    return [",".join(row.split(",")[2::-1] + row.split(",")[3:]) for row in rows]


def table(header, rows, costs=COSTS):
    """Return a CSV table of the three units' costs, with further columns on the right."""
    return "".join(f"{left},{right}\n" for left, right in zip(costs, [header, *rows], strict=True))


def emission_table(header, rows, order=(0, 1, 2)):
    """Return a separate CSV table with the units' names and the given rows, in the given order."""
    return f"Unit,{header}\n" + "".join(f"G{at + 1},{rows[at]}\n" for at in order)


def matrix(rows):
    """Return the rows as a MATLAB matrix."""
    return f"[{'; '.join(rows)}];\n"


def vectors(names, rows):
    """Return a script that assigns each column of the rows to a variable."""
    columns = zip(*(row.split(",") for row in rows), strict=True)
    return "".join(f"{n} = [{', '.join(c)}]\n" for n, c in zip(names.split(), columns, strict=True))


def cells(text):
    """Return the cells of CSV text, with None for an empty one."""
    return [[cell or None for cell in line.split(",")] for line in text.splitlines()]


def expected(rows):
    """Return the emission coefficients that the rows stand for."""
    return [EmissionCoefficients(*map(float, row.split(","))) for row in rows]


def emissions(case):
    """Return the emission coefficients of each curve of a case."""
    return [curve.emission for curve in curves(case)]


def costs(case):
    """Return the curves of a case without their emission."""
    return [replace(curve, emission=None) for curve in curves(case)]
