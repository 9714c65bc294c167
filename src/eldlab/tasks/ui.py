"""task=ui: serve MLflow's web pages for the tracked runs, and print links to their charts."""

import signal
from contextlib import suppress

from eldlab.errors import ResourceUnavailableError
from eldlab.support import console, input_limits
from eldlab.tasks import terminal
from eldlab.tasks.job_config import HydraJobConfig
from eldlab.tasks.setting_parsers import AcceptedSettings, parse_value
from eldlab.tracking.store import MlflowStore
from eldlab.tracking.ui_server import chart_links, running_server

ACCEPTED_SETTINGS = AcceptedSettings({"ui": parse_value})


def run(job: HydraJobConfig) -> None:
    """Run an MLflow server until Ctrl-C. If the store is a server already, only print the links."""
    port = input_limits.whole_number("ui.port", job.config["ui"]["port"], 0, 65535)
    store = MlflowStore(for_writing=False)
    if store.uri.startswith("http"):
        _show_links(chart_links(store, store.uri))
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server ends with this process
    console.status("Starting MLflow, which takes a few seconds.")
    with suppress(KeyboardInterrupt), running_server(store, port) as (address, server):
        _show_links(chart_links(store, address))
        terminal.print_line("Ctrl-C stops the server.")
        raise ResourceUnavailableError(
            f"The MLflow server ended with status {server.wait()}. See mlruns/ui.log."
        )


def _show_links(links: dict[str, str]) -> None:
    width = max(map(len, links)) + 3
    for name, link in links.items():
        terminal.print_line(f"{name + ':':<{width}}{link}")
