"""A real browser for tests: the system's Chromium, driven by Playwright."""

import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import pytest
from playwright.sync_api import Page, sync_playwright

# Chromium calls home by itself unless told not to; the last rule leaves it no name to look up but loopback.
_OFFLINE = (
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-sync",
    "--no-pings",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
)


@dataclass
class Tab:
    """A browser tab in a test, with its console errors, uncaught exceptions and requested addresses."""

    page: Page
    errors: list[str] = field(default_factory=list)
    requests: list[str] = field(default_factory=list)


@contextmanager
def open_tab(width: int = 1280, height: int = 900) -> Iterator[Tab]:
    """Open a blank tab that reaches only files and 127.0.0.1. Skip the test if there is no Chromium."""
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    if program is None:
        pytest.skip("chromium is not on PATH; install it, as with `apt-get install chromium`")
    with (
        sync_playwright() as playwright,
        playwright.chromium.launch(executable_path=program, args=_OFFLINE) as browser,
    ):
        tab = Tab(browser.new_page(viewport={"width": width, "height": height}))
        tab.page.on(
            "console", lambda message: tab.errors.append(message.text) if message.type == "error" else None
        )
        tab.page.on("pageerror", lambda error: tab.errors.append(str(error)))
        tab.page.on("request", lambda request: tab.requests.append(request.url))
        yield tab
