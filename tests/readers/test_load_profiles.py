"""Reading hourly load profiles as people save them, and not taking other lists for one in silence."""

import json
from dataclasses import astuple
from datetime import datetime, time

import numpy as np
import pandas as pd
import pytest
from diagnostic_checks import codes, diagnostic, warning_codes
from reading_checks import workbook
from scipy.io import savemat
from suggestions import suggested
from three_units import SEARCH, SMOOTH, VECTORS, curves

from eldlab import EldlabError, load_case
from eldlab.cases.case_file import case_to_json
from eldlab.readers.ambiguous_files import NoDemandError

LOAD = (410, 435.5, 475, 530, 558)
PROFILE = tuple(400 + 10 * min(hour, 24 - hour) for hour in range(24))
TWO_DAYS = "hour,load\n" + "".join(f"{index % 24 + 1},410\n" for index in range(48))
RAMPS = "UR = [50 50 50]; DR = [60 60 60];\n"
SCRIPT, TYPED = VECTORS + RAMPS, " ".join(map(str, PROFILE))
UNITS = [["pmin", "pmax", "c2", "c1", "c0", "UR", "DR"], *([*astuple(c)[:5], 50, 60] for c in SMOOTH)]


def rows(form, first=1, header=""):
    return header + "".join(form.format(hour, load) + "\n" for hour, load in enumerate(LOAD, start=first))


FORMS = {
    "row.csv": "410,435.5,475,530,558",
    "named_row.txt": "Load (MW) 410 435.5 475 530 558",
    "column.csv": rows("{1}"),
    "titled_column.csv": rows("{1}", header="Load of the 5 unit system\nDemand\n") + "Total 2408.5",
    "comma_column.csv": rows("{1}", header="Last\n").replace(".", ","),
    "bare_hours.csv": rows("{},{}"),
    "from_zero.csv": rows("{};{}", 0, "Saat;Yük\n").replace(".", ","),
    "total.csv": rows("{},{}", header="Table 3. Load\nHour,Load\n,(MW)\n") + "Total,2408.5\nSource: a paper",
    "pandas.csv": ",hour,load\n"
    + "".join(f"{index},{index + 1},{load}\n" for index, load in enumerate(LOAD)),
    "clock.csv": rows("{:02}:00,{}", 0, "time,MW\n"),
    "midnight.csv": rows("{}:00,{}", 22).replace("24:", "0:").replace("25:", "1:").replace("26:", "2:"),
    "spans.txt": rows("{0}:00-{0}:59\t{1}"),
    "am.txt": rows("{} AM {}", header="Time Load demand (MW)\n"),
    "stamps.csv": rows("2024-03-01 {:02}:00:00+01:00,{}", header="timestamp,load\n"),
    "us_stamps.csv": rows("Mar 1 2024 {}:00,{}"),
    "date_and_hour.csv": rows("01/03/2024,{},{}", header="Date,Hour,Load\n"),
    "stamped_spans.csv": rows("01.03.2024 {0:02}:00 - 01.03.2024 {0:02}:59,{1}", header="Time,Load\n"),
    "iso_hours.csv": rows("2024-03-01T{:02},{}", header="period,value\n"),
    "epoch.csv": "time,load\n"
    + "".join(f"{1704067200 + 3600 * index},{x}\n" for index, x in enumerate(LOAD)),
    "date_in_parts.csv": rows("2024,3,1,{},{}", header="Year,Month,Day,Period,1\n"),
    "unit.json": json.dumps({"unit": "kW", "load": [1000 * load for load in LOAD]}),
    "across.csv": "Hour,1,2,3,4,5,Total\nLoad,410,435.5,475,530,558,2408.5",
    "bare_across.txt": "1 2 3 4 5\n410 435.5 475 530 558",
    "worded_across.csv": "H1,H2,H3,H4,H5\n410,435.5,475,530,558",
    "folded.txt": "Hour Load (MW) Hour Load (MW)\n1 410 4 530\n2 435.5 5 558\n3 475",
    "folded_across.csv": "Hour,Load,Hour,Load\n1,410,2,435.5\n3,475,4,530\n5,558,-,-",
    "bare_folded.txt": "1 410 4 530\n2 435.5 5 558\n3 475",
    "across_folded.txt": "Hour 1 2 3 4\nLoad 410 435.5 475 530\nHour 5\nLoad 558",
    "pages.csv": "hour,load\n1,410\n2,435.5\n3,475\nhour,load\n4,530\n5,558",
    "latex.tex": rows("{} & {} \\\\", header="Hour & $P_D$ (MW) \\\\\n\\hline\n"),
    "kw.csv": "hour,load (kW)\n" + "".join(f"{index},{load * 1000:.0f}\n" for index, load in enumerate(LOAD)),
    "gw.csv": "load_GW\n0.41\n0.4355\n0.475\n0.53\n0.558",
    "list.json": json.dumps(LOAD),
    "keyed.json": json.dumps({"load": dict(enumerate(LOAD, start=1))}),
    "columns.json": json.dumps({"hour": [1, 2, 3, 4, 5], "MW": LOAD}),
    "records.json": json.dumps([{"hour": index, "load": load} for index, load in enumerate(LOAD)]),
    "list.yaml": f"name: winter\ndemand: {list(LOAD)}",
    "vector.m": f"T = 5; w = [1 2 3]; PD = {list(LOAD)}';",
    "matrix.m": "data = [" + rows("{} {};") + "];",
    "array.py": f"import numpy as np\nhourly_load = np.array({list(LOAD)})",
    "dict.py": f"demand = {dict(enumerate(LOAD, start=1))}",
    "parameter.gms": "Set t /t1*t5/;\nParameter load(t) /" + rows("t{} {}") + "/;",
}


@pytest.mark.parametrize("name", FORMS)
def test_a_load_as_people_save_it(write, name):
    case = load_case("ded5", demand=write(FORMS[name], name))
    assert (case.demand, case.warnings) == (LOAD, ())
    assert diagnostic(case, "load.source").fields["size"] == "5 hours"


def test_a_load_from_python_and_from_binary_files(write, tmp_path):
    stamps = pd.date_range("2024-03-01", periods=5, freq="h")
    savemat(tmp_path / "a.mat", {"Pd": np.array(LOAD)})
    stored = write(case_to_json(load_case("ded5", demand=LOAD)), "case.json")
    clocks = [["Time", "Load"], *([time(index), load] for index, load in enumerate(LOAD))]
    dates = [[datetime(2024, 3, 1, index), load] for index, load in enumerate(LOAD)]
    books = [
        workbook(tmp_path / f"{index}.xlsx", Sheet1=cells) for index, cells in enumerate((clocks, dates))
    ]
    tables = pd.Series(LOAD), pd.Series(LOAD, stamps), pd.DataFrame({"load": LOAD})
    for demand in (list(LOAD), np.array([LOAD]), *tables, tmp_path / "a.mat", str(stored), *books):
        assert load_case("ded5", demand=demand).demand == LOAD
    with pytest.raises(EldlabError, match="equal steps"):
        load_case("ded5", demand=pd.Series(LOAD, stamps).drop(stamps[2]))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("hour,load\n1,410\n2,435\n4,475", "line 4, column 1: '4' follows '2'"),
        ("1,410\n2,435\n2,475\n3,480", "'2' follows '2'"),
        ("hour,load\n3,410\n2,435\n1,475", "'2' follows '3'"),
        ("2024-03-01 23:00,410\n2024-03-03 00:00,435\n2024-03-03 01:00,440", "equal steps"),
        ("hour,load\n1,410\n2,\n3,475", "line 3, column 2: the cell is empty"),
        ("hour,load\n1,410\n2,435\n3,", "line 4, column 2: the cell is empty"),
        ("hour,load\n1,410\n2,435\n,845", "the hour is missing"),
        ("410\n435\n\n475", "no number follows '435'"),
        ('{"load": [null, 435, 475]}', "3 entries, but 2 numbers"),
        ("410,435,,475", "no number follows '435'"),
        ("410\n435\nO75\n475\n480", "line 3, column 1: 'O75' is not a finite"),
        ("hour,load\n1,410\n2,435,5\n3,475", "more cells than its header"),
        ("bus,load\n1,410\n2,435", "by 'bus', not by hour"),
        ("Bus,Pd\n4,410\n9,435", "by 'Bus', not by hour"),
        ("case,demand\nlow,410\nhigh,435", "by 'case', not by hour"),
        ("hour,load (p.u.)\n1,0.7\n2,0.8", "not in plain MW"),
        ("410 435 475\n530 558 608", "all in one row"),
        ("load\n1,036\n1,110", "decimal='?point"),
        ("hour,load\n1,410\n2,700", "cannot follow the load in hour 2"),
    ],
)
def test_an_unclear_load_is_refused(write, text, message):
    with pytest.raises(EldlabError, match=message):
        load_case("ded5", demand=write(text))


@pytest.mark.parametrize(
    ("text", "code", "fields"),
    [
        ("time,load\n0:00,410\n0:15,420\n0:30,430", "load.step_length", {"minutes": 15}),
        ("410\n420\n#N/A", "load.stray_cell", {"cell": "'#N/A'", "line_word": "line", "line": 3}),
        ("load\n\n410\n420", "load.missing_end", {"count": 2}),
        ("load\n#DIV/0!\n410\n420", "load.missing_end", {"count": 2}),
        ("410," * 23, "load.missing_end", {"count": 23}),
        ("hour,load\n2,410\n3,420", "load.first_hour", {"hour": "2"}),
        (TWO_DAYS, "load.hours_restart", {"hours": 48}),
        ("hour,load,wind\n1,410,20\n2,420,30", "load.other_series", {"names": "wind"}),
    ],
)
def test_what_may_not_be_meant_is_warned_of(write, text, code, fields):
    case = load_case("ded5", demand=write(text))
    assert warning_codes(case) == [code]
    assert fields.items() <= diagnostic(case, code).fields.items()
    assert case.warnings[0].removeprefix("Warning: ").startswith("The load ")  # how a case file knows it


def test_one_of_several_loads_is_chosen(write, tmp_path):
    path = write("hour,winter load,summer load\n1,410,420\n2,435,445")
    with pytest.raises(EldlabError, match="several series") as refusal:
        load_case("ded5", demand=path)
    cases = [load_case("ded5", demand=path, **more) for more in suggested(refusal.value)]
    assert [(case.demand, case.warnings) for case in cases] == [((410, 435), ()), ((420, 445), ())]
    book = workbook(tmp_path / "a.xlsx", Winter=[[410], [435]], Summer=[[420], [445]])
    assert [load_case("ded5", demand=book, demand_sheet=s).demand[0] for s in ("Winter", 2)] == [410, 420]
    with pytest.raises(EldlabError, match="Did you mean 'Summer'"):
        load_case("ded5", demand=book, demand_sheet="Sumer")
    with pytest.raises(EldlabError, match="names no file"):
        load_case("ded5", demand=400, demand_sheet="Winter")


def test_a_file_of_units_may_state_its_load_profile(write, tmp_path):
    hours = [["Day ahead"], ["Time (h)", "Load (MW)"], *enumerate(PROFILE, start=1)]
    for path in (
        write(f"{SCRIPT}PD = [{TYPED}];\nfor t = 1:24\n Pd = PD(t);\nend\n{SEARCH}", "a.m"),
        write(json.dumps({"units": UNITS, "demand": PROFILE}), "a.json"),
        workbook(tmp_path / "a.xlsx", Units=UNITS, Sheet2=hours),
    ):
        for demand in (None, path):
            case = load_case(path, demand=demand)
            assert (case.demand, curves(case), case.warnings) == (PROFILE, SMOOTH, ())
            assert diagnostic(case, "load.source").fields["size"] == "24 hours"
            assert "ramps.no_effect" not in codes(case)
            assert not any(name in " ".join(case.notes) for name in ("Sheet2.", ": PD"))  # not as left out
        assert "ramps.no_effect" in codes(load_case(path, demand=450))


@pytest.mark.parametrize(
    ("text", "offers"),
    [
        ("Pd = [400 450 500];", 1),
        ("Pd = 300:10:530;", 1),
        (f"Pd = [{' '.join(str(load / 24) for load in PROFILE)}];", 0),
        (f"Pd = 450; Load = [{TYPED}];", 1),
        (f"Load = [{TYPED}]; wind = 20; Pd = Load - wind;", 2),
    ],
)
def test_a_list_that_may_be_no_load_profile_is_asked_about(write, text, offers):
    path = write(SCRIPT + text, "a.m")
    with pytest.raises(NoDemandError, match=r"as in demand=400\.") as refusal:
        load_case(path)
    assert [load_case(path, **more).is_multi_period for more in suggested(refusal.value)] == [True] * offers


def test_a_load_profile_beside_a_single_demand_is_warned_of(write):
    path = write(f"{SCRIPT}Load = [{TYPED}]; Pd = Load(1);", "a.m")
    case = load_case(path)
    assert (case.demand, warning_codes(case)[0]) == (400, "load.left_out")
    assert load_case(path, **suggested(diagnostic(case, "load.left_out"))[0]).demand == PROFILE


def test_a_net_load_is_warned_of(write):
    path = write(f"{SCRIPT}Load = [{TYPED}]; Pnet = Load - 20;", "a.m")
    derived = diagnostic(load_case(path), "load.derived_series")
    assert (derived.is_warning, derived.fields["names"]) == (True, "Pnet")
    net = load_case(path, demand_sheet="Pnet")
    assert (net.demand[0], net.warnings) == (380, ())


def test_notes_follow_the_demand(write):
    case = load_case("ieee3", demand=write("time,load\n0:00,800\n0:30,850"))
    assert warning_codes(case) == ["load.step_length", "load.no_ramps"]
    assert load_case(write(case_to_json(case), "case.json"), demand=850).warnings == ()
    assert load_case("ieee3", demand=write("Demand\n800")).demand == 800


def with_ramps(write, title, ramp=50):
    table = [[*UNITS[0][:5], f"UR {title}", f"DR {title}"], [*UNITS[1][:5], ramp, ramp], *UNITS[2:]]
    return write("\n".join(",".join(map(str, row)) for row in table), "ramps.csv")


@pytest.mark.parametrize(
    ("title", "minutes"),
    [("(MW/5min)", 5), ("(MW/10 min)", 10), ("[MW per 30 minutes]", 30), ("(MW/0.25h)", 15)],
)
def test_ramps_for_part_of_an_hour_are_warned_of_unless_the_load_steps_so(write, title, minutes):
    path = with_ramps(write, title)
    for demand in (450, PROFILE):
        interval = diagnostic(load_case(path, demand=demand), "ramps.interval")
        assert (interval.is_warning, interval.fields["minutes"]) == (True, minutes)
    same_steps = load_case(path, demand=write(f"0:00,410\n0:{minutes:02},420"))
    assert "ramps.interval" not in warning_codes(same_steps)
    with pytest.raises(EldlabError, match=f"(?s)cannot follow.*given per {minutes} min"):
        load_case(path, demand=[400, 650])


def test_a_ramp_of_zero_is_warned_of_only_with_several_periods(write):
    path = with_ramps(write, "(MW/h)", 0)
    assert warning_codes(load_case(path, demand=PROFILE)) == ["load.zero_ramp"]
    assert load_case(path, demand=450).warnings == ()


@pytest.mark.parametrize("sheet", ["Sheet2", "Profile"])
def test_a_second_sheet_needs_only_hours_and_megawatts(tmp_path, sheet):
    units = [[*row, zone] for row, zone in zip(UNITS, ("POZ", "200-230", None, "60-75"), strict=True)]
    hours = [["Hour", "MW"], *enumerate(PROFILE, start=1)]
    path = workbook(tmp_path / "a.xlsx", Units=units, **{sheet: hours})
    assert load_case(path).demand == load_case(path, demand=path).demand == PROFILE
    assert sheet in " ".join(load_case(path, demand=450).notes)
    with pytest.raises(NoDemandError, match="Wind is the load"):
        load_case(workbook(path, Units=units, Wind=hours))


def test_any_title_can_be_chosen_as_it_is_suggested(write):
    path = write("hour;Load [MW] - BZN|X;Tom's load, é\n1;410;420\n2;435;445")
    with pytest.raises(EldlabError) as refusal:
        load_case("ded5", demand=path)
    assert [load_case("ded5", demand=path, **s).demand[0] for s in suggested(refusal.value)] == [410, 420]


@pytest.mark.parametrize("date", ["2024-01-{}", "{}/01/2024", "1/{}/24"])
@pytest.mark.parametrize("is_wide", [False, True])
def test_dates_must_follow_one_another(write, date, is_wide):
    def days(*numbers):
        dates = list(map(date.format, numbers))
        if is_wide:
            lines = [["Date", *(f"H{index + 1}" for index in range(24))], *([day, *PROFILE] for day in dates)]
        else:
            lines = [
                ["Date", "Hour", "Load"],
                *([d, index + 1, PROFILE[index]] for d in dates for index in range(24)),
            ]
        return load_case("ded5", demand=write("\n".join(",".join(map(str, line)) for line in lines)))

    assert (days(11, 12).demand, days(11, 12).warnings) == (2 * PROFILE, ())
    with pytest.raises(EldlabError, match="days that follow one another"):
        days(11, 15)


def test_a_series_with_a_gap_is_warned_of():
    gap = diagnostic(load_case("ded5", demand=pd.Series(PROFILE).drop(3)), "load.index_gap")
    assert (gap.is_warning, gap.fields["before"], gap.fields["after"]) == (True, 2, 4)
    stamps = pd.date_range("2024-03-01", periods=5, freq="h")
    with pytest.raises(EldlabError, match="the Series, row 3"):
        load_case("ded5", demand=pd.Series(LOAD, stamps).drop(stamps[2]))
