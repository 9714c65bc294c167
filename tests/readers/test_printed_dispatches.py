"""Reading dispatches as people type them, and as they are copied from a PDF."""

import openpyxl
import pytest

from eldlab import EldlabError
from eldlab.readers.dispatches.printed_dispatches import PrintedDispatch, read_dispatches

FIRST, SECOND = ("310.250", "95.5", "120", "74.25"), ("300.1", "99.90", "125.0", "75")


@pytest.mark.parametrize(
    "text",
    [
        "310.250,95.5,120,74.25",
        "310.250, 95.5, 120, 74.25,",
        "310.250 95.5 120 74.25",
        "310,250 95,5 120 74,25",
        "310,250; 95,5; 120; 74,25",
        "310,250, 95,5, 120, 74,25",
        "310,250\n95,5\n120\n74,25\n",
        "P = [310.250; 95.5; 120; 74.25];",
        "array([3.10250e2, 95.5,\n 120., 74.25])",
        "Output (MW)\n310.250\n95.5\n120\n74.25",
        "310.250 95.5 120\n74.25",
        "P1 (MW) 310.250\nP2 (MW) 95.5\nP3 (MW) 120\nP4 (MW) 74.25",
        "P1=310.250, P2=95.5, P3=120, P4=74.25",
        "Unit 1: 310.250 MW\nUnit 2: 95.5 MW\nUnit 3: 120 MW\nUnit 4: 74.25 MW",
        "P1\n310.250\nP2\n95.5\nP3\n120\nP4\n74.25",
        "P1\nP2\nP3\nP4\n310.250\n95.5\n120\n74.25",
        "P1 P2 P3 P4\n310.250 95.5 120 74.25",
        "P1 P2\n310.250 95.5\nP3 P4\n120 74.25",
        "Unit 1 2 3 4\nMW 310.250 95.5 120 74.25",
        "P1 310.250 P3 120\nP2 95.5 P4 74.25",
        "Unit\tMW\tUnit\tMW\n1\t310.250\t3\t120\n2\t95.5\t4\t74.25",
        "1 310.250 2 95.5\n3 120 4 74.25",
        "$P_{G1}$,310.250\n$P_{G2}$,95.5\n$P_{G5}$,120\n$P_{G8}$,74.25",
        "No,Unit,MW,Remark\n1,P1,310.250,at limit\n2,P2,95.5,ok\n3,P3,120,ok\n4,P4,74.25,ok",
        "310.250,P1\n95.5,P2\n120,P3\n74.25,P4",
        "Bus,Output\n1,310.250\n2,95.5\n5,120\n8,74.25",
        "North,310.250\nSouth,95.5\nEast,120\nWest,74.25\nTotal,600",
        ",0\n0,310.250\n1,95.5\n2,120\n3,74.25",
    ],
)
def test_one_dispatch(write, text):
    for source in (text, write(text, "table 4.txt")):
        assert [(d.outputs, d.cost, d.loss) for d in read_dispatches(source, 4)] == [(FIRST, None, None)]


DOWN = """Table 3. Best cost of 4 units
Unit power output\tGA [12]\tPSO
P_1 (MW)\t310.250\t300.1
P_2 (MW)\t95.5\t99.90
P_3 (MW)\t120\t125.0
P_4 (MW)\t74.25\t75
Total power output (MW)\t600\t600
Power loss (MW)\t-\t4.10
<b>Total generation cost (\\$/h)</b>\t5,812.40\t<b>5809.9</b>
Mean cost (\\$/h)\t5900\t5850
Time (s)\t3.6\t0.4
"""
ACROSS = """Method\tP1\tP2\tP3\tP4\tPloss\tTotal cost\tTime
GA [12]\t310.250\t95.5\t120\t74.25\t-\t5812.40\t3.6
PSO\t300.1\t99.90\t125.0\t75\t4.10\t5809.9\t0.4
"""
TWO_UP = """Unit\tGA [12]\tPSO\tUnit\tGA [12]\tPSO
P1\t310.250\t300.1\tP4\t74.25\t75
P2\t95.5\t99.90\tPL\t-\t4.10
P3\t120\t125.0\tFT ($/h)\t5812.40\t5809.9
"""
BOTH = [PrintedDispatch("GA [12]", FIRST, "5812.40", None), PrintedDispatch("PSO", SECOND, "5809.9", "4.10")]


@pytest.mark.parametrize("delimiter", ["\t", " ", "     ", ";", " | "])
@pytest.mark.parametrize("table", [DOWN, ACROSS, TWO_UP], ids=["down", "across", "two-up"])
def test_several_methods_with_their_claims(table, delimiter):
    assert read_dispatches(table.replace("\t", delimiter), 4) == BOTH


def test_a_row_of_units_does_not_name_the_methods():
    assert read_dispatches(DOWN.replace("PSO\n", "PSO\n-\tMW\tMW\n"), 4) == BOTH


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    for line in DOWN.splitlines():
        book.active.append([None, *line.split("\t")])
    book.save(tmp_path / "table.xlsx")
    assert read_dispatches(str(tmp_path / "table.xlsx"), 4) == BOTH


def test_a_runs_own_dispatches():
    text = "seed,cost,loss,mismatch,feasible,P1,P2\n7,81.5,0.0,-1e-13,True,1e-05,20.5\n"
    text += "8,82.0,0.0,0.0,False,3.0,4.5"
    assert read_dispatches(text, 2) == [
        PrintedDispatch("seed 7", ("0.00001", "20.5"), "81.5", "0.0"),
        PrintedDispatch("seed 8", ("3.0", "4.5"), "82.0", "0.0"),
    ]


WITH_LIMITS = """Unit\tPmin (MW)\tPmax (MW)\tOptimal Generation (MW)\tFuel Cost ($/h)
1\t10\t90\t60.5\t700.1
2\t20\t80\t39.5\t500.2
Total Generation & Total Cost\t\t\t100\t1200.3
"""


def test_limits_and_unit_costs_are_no_dispatches():
    assert [(d.outputs, d.cost) for d in read_dispatches(WITH_LIMITS, 2)] == [(("60.5", "39.5"), "1200.3")]


@pytest.mark.parametrize(
    ("text", "count", "message"),
    [
        ("1.5 2.5 3.5", 4, "has 3 outputs, but the case has 4 units"),
        (DOWN, 5, "has 4 outputs, but the case has 5 units"),
        (DOWN.replace("99.90", "99.9O"), 4, "line 4, column 3: '99.9O'"),
        (DOWN.replace("\t99.90", ""), 4, r"line 4: 'P_2 \(MW\)' has 1 numbers"),
        (DOWN.replace("99.90", "#DIV/0!"), 4, "line 4, column 3: '#DIV/0!'"),
        (DOWN.replace("P_3", "P_2"), 4, "comes twice"),
        (DOWN.replace("P_3", "P_5"), 4, "no P3"),
        (DOWN.replace("(MW)", "(p.u.)"), 4, "not in plain MW"),
        (DOWN.replace("Mean cost", "Cost"), 4, "could be the claimed cost"),
        (WITH_LIMITS.replace("1200.3", "1200. 3"), 2, "1200. 3|3 numbers"),
        ("10.5 20.5\n30.5 40.5", 2, "across or down"),
        ("10.5 20.5\n30.5 40.5\n50.5 60.5", 6, "across or down"),
        ("table4.txt", 4, "There is no file 'table4.txt'"),
        ("", 4, "has 0 outputs"),
    ],
)
def test_refusals(text, count, message):
    with pytest.raises(EldlabError, match=message):
        read_dispatches(text, count)


CONSOLE = {
    "column": ">> P\n\nP =\n\n  300.3\n  149.7\n  400.0\n\ncost =\n\n   8.2341e+03\n",
    "factor": "x =\n 1.0e+03 *\n Columns 1 through 2\n 0.3003 0.1497\n Column 3\n 0.4000\n"
    "fval =\n 8234.1\nk =\n 12",
    "scalars": "P1 =\n 300.3\nP2 =\n 149.7\nP3 =\n 400.0\nlambda =\n 9.1\nTotalCost =\n 8234.1",
    "unit costs": "P =\n 300.3 149.7 400.0\nF =\n 3087.5 1379.4 3767.1\nFT =\n 8234.1",
    "words": "P =\n 300.3 149.7 400.0\nThe total cost is 8234.1 $/h\nElapsed time is 0.2 seconds.",
    "disp": "P =\n 300.3 149.7 400.0\nMinimum cost ($/h):\n   8.2341e+03",
    "live editor": "P = 1\xd73\n 300.3 149.7 400.0\ncost = 8.2341e+03",
    "struct": "ans =\n struct with fields:\n P: [300.3 149.7 400.0]\n Cost: 8.2341e+03",
    "table": "T =\n\n  3\xd72 table\n\n Unit      P\n ____  _____\n"
    "    1  300.3\n    2  149.7\n    3  400.0\nCost 8234.1",
    "printed": "Unit 1: P = 300.3 MW, Cost = 3087 $/h\nUnit 2: P = 149.7 MW, Cost = 1379 $/h\n"
    "Unit 3: P = 400.0 MW, Cost = 3767 $/h\nTotal cost: $8234.1/h",
}


@pytest.mark.parametrize("form", CONSOLE)
def test_matlabs_console(form):
    (found,) = read_dispatches(CONSOLE[form], 3)
    assert (found.outputs, found.cost) == (("300.3", "149.7", "400.0"), "8234.1")
