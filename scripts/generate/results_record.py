"""Record the results of each built-in algorithm. It refuses results that changed under the same revision."""

import json
import re
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[2] / "tests"))

from recorded_results import RECORD, changed_settings, read_record, results_of

from eldlab.algorithms import BUILT_IN


def main() -> None:
    before, now = read_record() if RECORD.exists() else {}, {name: results_of(name) for name in BUILT_IN}
    for name in before.keys() & now.keys():
        if before[name]["code"] == now[name]["code"] and (
            labels := changed_settings(before[name], now[name])
        ):
            sys.exit(
                f"{name} has other results on {', '.join(labels)}. Raise its revision, or the evaluator's."
            )
    text = re.sub(r"\[[^]]*\]", lambda figures: json.dumps(json.loads(figures[0])), json.dumps(now, indent=1))
    RECORD.write_text(f"{text}\n", encoding="utf-8")


if __name__ == "__main__":
    main()
