"""task=ui: MLflow's pages on the runs."""

import signal
from contextlib import suppress

from eldlab.errors import UnavailableError
from eldlab.support import console, limits
from eldlab.tasks import terminal
from eldlab.tasks.job import Job
from eldlab.tasks.settings import Takes, plain
from eldlab.tracking.store import Store
from eldlab.tracking.ui import links, serving

TAKES = Takes({"ui": plain})


def run(job: Job) -> None:
    port = limits.whole_number("ui.port", job.config["ui"]["port"], 0, 65535)
    store = Store(for_writing=False)
    if store.uri.startswith("http"):
        _show(links(store, store.uri))
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the server ends with this process
    console.status("Starting MLflow, which takes a few seconds.")
    with suppress(KeyboardInterrupt), serving(store, port) as (address, server):
        _show(links(store, address))
        terminal.say("Ctrl-C stops the server.")
        raise UnavailableError(f"The MLflow server ended with status {server.wait()}. See mlruns/ui.log.")


def _show(named_links: dict[str, str]) -> None:
    width = max(map(len, named_links)) + 3
    for name, link in named_links.items():
        terminal.say(f"{name + ':':<{width}}{link}")
