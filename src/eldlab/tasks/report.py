"""task=report: write the report on the tracked runs, as an HTML page, and export its tables and figures."""

from eldlab.support.disk import user_path
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import AcceptedSettings, parse_names, parse_text, parse_value

ACCEPTED_SETTINGS = AcceptedSettings(
    {
        "report.out": parse_text,
        "report.sweep": parse_text,
        "report.cases": parse_names,
        "report.algos": parse_names,
        "report.write_back": parse_value,
        "report.focus": parse_names,  # a label may hold commas
    },
    advice={
        "case": "Use report.cases.",
        "algo": "Use report.algos.",
        "write_back": "Use report.write_back.",
    },
)


def run(job: HydraJobConfig) -> None:
    """Write the report on the runs that pass the job's `report.*` filters, and print where it is."""
    from eldlab.pipeline.report_from_store import write_tracked_report

    settings = job.config["report"]
    command = job.command({"task": "report"}, keep_typed=("report.",))
    filters = settings["cases"], settings["algos"], settings["sweep"], settings.get("write_back")
    out = user_path(str(settings["out"]))
    page, scope = write_tracked_report(out, *filters, command, focus=settings.get("focus"))
    terminal.print_line(f"Wrote {page} from {scope}. Open {page.resolve().as_uri()}")
