"""task=report: the tracked runs as one HTML page, with its tables and figures as files."""

from eldlab.support.disk import user_path
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import Takes, names, plain, text

TAKES = Takes(
    {
        "report.out": text,
        "report.sweep": text,
        "report.cases": names,
        "report.algos": names,
        "report.write_back": plain,
        "report.focus": names,  # a label may hold commas
    },
    instead={
        "case": "Use report.cases.",
        "algo": "Use report.algos.",
        "write_back": "Use report.write_back.",
    },
)


def run(job: Job) -> None:
    from eldlab.pipeline.reports import tracked_report

    chosen, command = job.config["report"], job.command({"task": "report"}, kept=("report.",))
    out = user_path(str(chosen["out"]))
    filters = chosen["cases"], chosen["algos"], chosen["sweep"], chosen.get("write_back")
    page, scope = tracked_report(out, *filters, command, focus=chosen.get("focus"))
    terminal.say(f"Wrote {page} from {scope}. Open {page.resolve().as_uri()}")
