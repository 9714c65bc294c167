"""Check many cases whose values coincide in decimal: scripts/check_corners.py [count] [kind ...]

The kinds are `periods`, and on a lattice `loads`, `days`, `caps` and `fronts`. `loads` only asks whether the
cases of `days` are rightly accepted or refused, and is much quicker. By default it checks 2,000 of each kind.
"""

import sys
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from cap_checks import check_lattice_cap, check_lattice_front
from corner_cases import check_corner
from multi_period_checks import check_lattice_load, check_lattice_multi_period

from eldlab import EldlabError

CHECKS = {
    "periods": check_corner,
    "loads": check_lattice_load,
    "days": check_lattice_multi_period,
    "caps": check_lattice_cap,
    "fronts": check_lattice_front,
}

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 2000
    all_faults = 0
    for kind in sys.argv[2:] or CHECKS:
        outcomes = Counter()
        faults = 0
        for seed in range(count):
            try:
                outcomes[CHECKS[kind](seed) or "proven"] += 1
            except (AssertionError, EldlabError) as error:
                faults += 1
                print(f"{kind}, seed {seed}: {error}", flush=True)
        print(f"{kind}: {faults} faults in {count:,} cases", flush=True)
        for outcome, times in outcomes.most_common():
            print(f"  {times:,} {outcome}", flush=True)
        all_faults += faults
    sys.exit(all_faults > 0)
