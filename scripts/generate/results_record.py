"""Record the results of each built-in algorithm. It refuses results that changed under the same revision."""

import json
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))

from recorded_results import RECORD, changed_settings, read_record, results_of

from eldlab.algorithms import BUILT_IN


def main() -> None:
    """Write the record again, unless some results have changed without a new revision."""
    before = read_record() if RECORD.exists() else {}
    now = {name: results_of(name) for name in BUILT_IN}
    for name in before.keys() & now.keys():
        changed = changed_settings(before[name], now[name])
        if changed and before[name]["code"] == now[name]["code"]:
            sys.exit(
                f"{name} has other results on {', '.join(changed)}. Raise its revision, or the evaluator's."
            )
    # Each list of values goes on one line.
    text = re.sub(r"\[[^]]*\]", lambda values: json.dumps(json.loads(values[0])), json.dumps(now, indent=1))
    RECORD.write_text(f"{text}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
