"""Start the app."""

import socket
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path

import uvicorn
from fastapi import FastAPI
from nicegui import app, ui
from starlette.formparsers import MultiPartParser

from spanwise.files.locations import MODEL_FILE, scenarios
from spanwise.models.errors import InputError
from spanwise.web.folder import Folder
from spanwise.web.guard import LARGEST_REQUEST, Guard
from spanwise.web.home import home_page
from spanwise.web.page import asset_page
from spanwise.web.project import Project
from spanwise.web.worker import Worker

_ADDRESS, _USUAL_PORT = "127.0.0.1", 8080
_STYLE = Path(__file__).with_name("app.css")


def _listening(port: int | None) -> socket.socket:
    try:
        return socket.create_server((_ADDRESS, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _listening(0)
        reason = str(error.strerror).partition(" (")[0]
        raise InputError(f"cannot use port {port}: {reason}. Choose another with --port.") from None


def _root(given: Path | None, say: Callable[[str], None]) -> Folder:
    path = given or Path()
    if path.is_file():
        if path.name != MODEL_FILE:
            raise InputError(f"{path} is a file. Put it in a folder as {MODEL_FILE}, and name that folder.")
        return Folder(path.parent)
    if not path.exists() and str(path) in scenarios():
        name = Folder(Path()).copy_scenario(str(path))
        say(f"Copied the scenario to the folder {name}, where your changes are kept.")
    elif not path.exists():
        say(f"There is no folder {path} yet. It will be made for the first asset.")
    return Folder(path)


def _application(root: Folder, opens_at_once: bool) -> FastAPI:
    workers: list[Worker] = []

    @app.on_shutdown
    def stop_work() -> None:
        for worker in workers:
            worker.cancel()

    @cache
    def project(name: str) -> Project:
        worker = Worker()
        workers.append(worker)
        return Project(root.child(name), worker)

    @ui.page("/")
    def page(asset: str | None = None) -> None:
        ui.add_css(_STYLE.read_text(encoding="utf-8"))
        ui.colors(primary="#0b5c8e", negative="#b3261e", positive="#1b6e53")
        for kind in (ui.input, ui.select, ui.textarea):
            kind.default_props("dense outlined stack-label hide-bottom-space no-error-icon")
        ui.button.default_props("no-caps unelevated")
        ui.table.default_props("dense flat bordered")
        name = "." if opens_at_once else asset
        if name in root.assets():
            asset_page(project(name), has_home=not opens_at_once)
        else:
            home_page(root)

    application = FastAPI(openapi_url=None)
    ui.run_with(
        application,
        title="Spanwise",
        favicon="🌉",
        language="en-US",
        tailwind=False,
        reconnect_timeout=60,  # the first girder compiles its kernels, and unsaved changes must outlast that
        gzip_middleware_factory=None,
        show_welcome_message=False,
    )
    return application


def run_server(folder: Path | None, port: int | None, say: Callable[[str], None]) -> None:
    """Serve until interrupted."""
    with _listening(port) as listener:
        root, port = _root(folder, say), int(listener.getsockname()[1])
        MultiPartParser.spool_max_size = (
            LARGEST_REQUEST  # or uploads would pass through the system's temp folder
        )
        application = Guard(_application(root, folder is not None and "." in root.assets()), port)
        say(f"Spanwise is serving {root.path}\nOpen http://{_ADDRESS}:{port} in a browser. Stop with Ctrl+C.")
        config = uvicorn.Config(
            application, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=2
        )
        with suppress(KeyboardInterrupt):
            uvicorn.Server(config).run([listener])
