"""Many more of the tests' corner cases: scripts/check_corners.py [count, by default 10000]"""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from corner_cases import check_corner

from eldlab import EldlabError

if __name__ == "__main__":
    count, faults = int(sys.argv[1]) if sys.argv[1:] else 10_000, 0
    for seed in range(count):
        try:
            check_corner(seed)
        except (AssertionError, EldlabError) as error:
            faults += 1
            print(f"seed {seed}: {error}")
    print(f"{faults} faults in {count:,} cases")
    sys.exit(faults > 0)
