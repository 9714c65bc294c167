"""Check proofs on many random multi-period cases: scripts/check_multi_period.py [count] [reach]

`count` is 1000 by default. `reach` is the share of their ramps that the units need in the steepest loads, by
default 0.98.
"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from multi_period_checks import check_multi_period_proof
from random_multi_period_cases import random_multi_period_case

from eldlab import EldlabError

if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 1000
    reach = float(sys.argv[2]) if sys.argv[2:] else 0.98
    compared = []
    faults = 0
    for seed in range(count):
        try:
            compared.append(check_multi_period_proof(random_multi_period_case(seed, reach=reach)))
        except (AssertionError, EldlabError) as error:
            faults += 1
            print(f"seed {seed}: {error}", flush=True)
        else:
            if not compared[-1].proven:
                print(f"seed {seed}: not proven", flush=True)
    print(f"{faults} faults in {count:,} cases, and {sum(one.proven for one in compared):,} proven")
    for label, most in (("within 0.01 $ of the proof's", 0.01), ("at all", 1e300)):
        print(f"{sum(one.excess <= most for one in compared):,} have an independent solution {label}")
    sys.exit(faults > 0)
