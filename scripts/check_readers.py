"""Check the file readers on many more random files than the tests use.

Usage: python scripts/check_readers.py [number of files of each kind, by default 10000]
"""

import logging
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1] / "tests"))

from reading_checks import check_layout, check_mutated

if __name__ == "__main__":
    logging.disable(logging.WARNING)
    count = int(sys.argv[1]) if sys.argv[1:] else 10_000
    faults = 0
    with tempfile.TemporaryDirectory() as folder:
        for check in (check_layout, check_mutated):
            outcomes = Counter[str]()
            slowest = 0.0
            for seed in range(count):
                start = time.perf_counter()
                try:
                    outcomes[check(seed, Path(folder))] += 1
                except Exception as error:
                    faults += 1
                    print(f"{check.__name__}, seed {seed}: {error!r}")
                slowest = max(slowest, time.perf_counter() - start)
            print(f"{check.__name__}: {dict(outcomes)}; the slowest took {slowest:.2f} s")
    print(f"{faults} faults in {2 * count:,} files")
    sys.exit(1 if faults else 0)
