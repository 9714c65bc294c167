"""Check proofs with emission on many random cases: scripts/check_caps.py [count, by default 1000]

The least emission and the combined cost of each case are compared with a grid, and one cap with a grid and
SCIP.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from cap_checks import capped_case, check_cap, check_objective

from eldlab import EldlabError

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    compared = []
    faults = 0
    for seed in range(count):
        try:
            case, cap = capped_case(seed)
            check_objective(case.with_objective("emission"))
            check_objective(case.with_objective("combined", 2))
            compared.append(check_cap(case, cap))
        except (AssertionError, EldlabError) as error:
            faults += 1
            print(f"seed {seed}: {error!r}", flush=True)
        else:
            if not compared[-1].proven:
                print(f"seed {seed}: not proven", flush=True)
    print(f"{faults} faults in {count:,} cases, and {sum(one.proven for one in compared):,} proven")
    print(f"{sum(one.binds for one in compared):,} have a cap that costs more than 0.01 $/h")
    for label, most in (("within 0.01 $/h of the proof's", 0.01), ("at all", 1e300)):
        print(f"{sum(one.excess <= most for one in compared):,} have an independent solution {label}")
    sys.exit(faults > 0)
