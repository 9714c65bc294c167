"""Three units for the readers' tests, as cost curves and as the text of MATLAB and Python scripts."""

from dataclasses import replace

from eldlab import load_case
from eldlab.cases.curves import FuelCurve

SMOOTH = [
    FuelCurve(40, 220, 0.003, 9.125, 410),
    FuelCurve(25, 160, 0.006, 8.25, 185.5),
    FuelCurve(60, 300, 0.002, 7.6, 520),
]
VALVES = [replace(c, e=e, f=f) for c, e, f in zip(SMOOTH, (120, 90, 200), (0.071, 0.088, 0.042), strict=True)]
ROWS = "40 220 0.003 9.125 410; 25 160 0.006 8.25 185.5; 60 300 0.002 7.6 520"
TABLE = f"% Pmin Pmax a b c\ndata = [{ROWS}];\n"
LIMITS = "Pmin = [40 25 60]; Pmax = [220 160 300];\n"
VECTORS = LIMITS + "a = [0.003 0.006 0.002]; b = [9.125 8.25 7.6]; c = [410 185.5 520];\n"
RIPPLE = "e = [120 90 200]; f = [0.071 0.088 0.042];\n"
B = "[0.00012 0.00002 -0.00001; 0.00002 0.00025 0.00003; -0.00001 0.00003 0.0004]"
SEARCH = """
N = 30; D = length(Pmin); c1 = 2; c2 = 2; w = 0.9; lb = Pmin; ub = Pmax;
X = zeros(N, D); V = 0.1*rand(N, D); best = inf(1, N); P = zeros(1, D);
for it = 1:100
    for i = 1:N
        P = X(i, :);
        F = sum(a.*P.^2 + b.*P + c);   % it's the cost
        if F < best(i), best(i) = F; elseif F > 1e9, disp('x = [1]'); end
    end
end
[fmin, k] = min(best); fprintf('cost = %f\\n', fmin); plot(1:100, best');
"""
PY_ROWS = "[[40, 220, 0.003, 9.125, 410], [25, 160, 6e-3, 8.25, 185.5], [60, 300, .002, 7.6, 520]]"
PY_VECTORS = (
    "Pmin, Pmax = [40, 25, 60], (220, 160, 300)\na = 1e-3 * np.array([3, 6, 2], dtype=float)\n"
    "b = [9.125, 8.25] + [7.6]\nc = np.array([410, 185.5, 520])\n"
)
PY_RECORDS = (
    f"units = {[{'pmin': c.pmin, 'pmax': c.pmax, 'a': c.c2, 'b': c.c1, 'c': c.c0} for c in SMOOTH]}\n"
)


def curves(case):
    """Return the cost curves of all units of a case."""
    return [curve for unit in case.units for curve in unit.curves]


def loaded(write, text, name="units.m", **settings):
    """Write the text to a file and read that as a case, by default with a demand of 400 MW."""
    return load_case(write(text, name), **{"demand": 400} | settings)
