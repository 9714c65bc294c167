"""task=report: the tracked runs as one HTML page, with its tables and figures as files."""

from eldlab.support.disk import user_path
from eldlab.tasks import terminal
from eldlab.tasks.job import HydraJob
from eldlab.tasks.setting_parsers import AcceptedSettings, parse_names, parse_text, parse_value

TAKES = AcceptedSettings(
    {
        "report.out": parse_text,
        "report.sweep": parse_text,
        "report.cases": parse_names,
        "report.algos": parse_names,
        "report.write_back": parse_value,
        "report.focus": parse_names,  # a label may hold commas
    },
    instead={
        "case": "Use report.cases.",
        "algo": "Use report.algos.",
        "write_back": "Use report.write_back.",
    },
)


def run(job: HydraJob) -> None:
    from eldlab.pipeline.reports import write_tracked_report

    chosen, command = job.config["report"], job.command({"task": "report"}, kept=("report.",))
    out = user_path(str(chosen["out"]))
    filters = chosen["cases"], chosen["algos"], chosen["sweep"], chosen.get("write_back")
    page, scope = write_tracked_report(out, *filters, command, focus=chosen.get("focus"))
    terminal.say(f"Wrote {page} from {scope}. Open {page.resolve().as_uri()}")
