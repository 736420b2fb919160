import os
import re
import shutil
import subprocess
import sys
from contextlib import ExitStack

import pytest

from spanwise.files.locations import scenarios
from spanwise.web.folder import Folder
from spanwise.web.project import Project
from spanwise.web.worker import Worker


class Server:
    """`spanwise serve` in a process of its own."""

    def __init__(self, folder, *arguments):
        self.folder = folder
        # NiceGUI behaves differently where it sees this variable.
        environment = {name: value for name, value in os.environ.items() if name != "PYTEST_CURRENT_TEST"}
        self._process = subprocess.Popen(
            [sys.executable, "-m", "spanwise", "serve", *arguments, "--port", "0"],
            cwd=folder,
            env=environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
        )
        printed = ""
        while not (match := re.search(r"http://127\.0\.0\.1:(\d+)", printed)):
            line = self._process.stdout.readline()
            assert line, f"the server did not start:\n{printed}"
            printed += line
        self.url, self.port = match[0], int(match[1])

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self._process.kill()
        assert "Traceback" not in (printed := self._process.communicate()[0]), printed


@pytest.fixture(scope="session")
def start_server():
    return Server


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("assets")) as running:
        yield running


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if path is None:
        pytest.skip("no Chromium on PATH; install it to run the browser tests")
    playwright = pytest.importorskip("playwright.sync_api")
    playwright.expect.set_options(timeout=30_000)
    with playwright.sync_playwright() as driver:
        options = ["--disable-background-networking", "--enable-unsafe-swiftshader"]
        yield driver.chromium.launch(executable_path=path, args=options)


@pytest.fixture
def visit(browser):
    """Opens a tab. No script may fail in it, and it may ask nothing of another address."""
    faults = []

    def open_tab(url):
        page = tabs.enter_context(context.new_page())
        page.on("pageerror", faults.append)
        own = re.compile(r"http://127\.0\.0\.1:|data:|blob:")
        page.on("request", lambda request: own.match(request.url) or faults.append(request.url))
        page.on(
            "console",
            lambda message: "Content Security Policy" in message.text and faults.append(message.text),
        )
        page.goto(url)
        return page

    with (
        browser.new_context(viewport={"width": 1280, "height": 800}, reduced_motion="reduce") as context,
        ExitStack() as tabs,
    ):
        yield open_tab
    assert not faults


@pytest.fixture
def project(tmp_path):
    """The illustrative bridge, with no inspections."""
    shutil.copy(scenarios()["illustrative"] / "model.toml", tmp_path)
    opened = Project(Folder(tmp_path), Worker())
    opened.refresh()
    return opened
