"""Voila, cut down to the pages of a catalogue."""

import ipaddress
import logging
import secrets
import socket
import sys
import webbrowser
from typing import Any
from urllib.parse import urlencode

from tornado.ioloop import IOLoop
from traitlets.config import Config
from voila.app import Voila

from nbkit import workers
from nbkit.dashboards.server.catalogue import Entry, entries
from nbkit.dashboards.server.handlers import TEMPLATES, DashboardHandler, HomeHandler, Site
from nbkit.dashboards.server.kernels import Kernels
from nbkit.errors import InputError
from nbkit.project.kernel import OwnPython

# Of Voila's routes, those that a page needs. The rest list and send files.
KEPT_ROUTES = (
    "/api/kernels/",
    "/voila/static/",
    "/voila/api/themes/",
    "/voila/api/shutdown/",
    "/voila/labextensions/",
)
LARGEST_MESSAGE = 60_000_000  # bytes; an uploaded workbook is one message
WARM_UP = """\
import nbkit.dashboards.served

nbkit.dashboards.served.warm_up({data!a}, {design!a})
"""


class Server(Voila):
    name = "voila"

    def __init__(self, site: Site, **traits: Any) -> None:
        super().__init__(token=site.token, **traits)
        self.site = site

    def load_config_file(self, *_: Any, **__: Any) -> None:
        """Read nothing: a stray voila.json must not loosen what is set here."""

    def init_settings(self) -> dict[str, Any]:
        return super().init_settings() | {
            "nbkit_site": self.site,
            # Without a token, only a request that names this machine is answered, so no other site can reach it.
            "allow_remote_access": bool(self.token),
            "websocket_max_message_size": LARGEST_MESSAGE,
        }

    def init_handlers(self) -> list[Any]:
        routes = []
        for pattern, *handler in super().init_handlers():
            if any(kept in pattern for kept in KEPT_ROUTES):
                routes.append((pattern, *handler))
        for_voila = {
            "template_paths": [str(TEMPLATES)],
            "config": self.config,
            "voila_configuration": self.voila_configuration,
        }
        routes.append((f"{self.base_url}voila/render/(.*)", DashboardHandler, for_voila))
        routes.append((f"{self.base_url}?(.*)", HomeHandler))
        return routes

    @property
    def link(self) -> str:
        """The address of the list of dashboards, as someone would be sent it."""
        if self.ip in ("0.0.0.0", "::"):  # every address of this machine
            host = socket.gethostname()
        elif ":" in self.ip:  # IPv6
            host = f"[{self.ip}]"
        else:
            host = self.ip
        address = f"http://{host}:{self.port}{self.base_url}"
        return f"{address}?{urlencode({'token': self.token})}" if self.token else address

    def listen(self) -> None:
        """Serve until Ctrl-C, and then stop every kernel."""
        try:
            self.app.listen(self.port, self.ip)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {self.ip} port {self.port}: {error.strerror}. Try another --port or --host."
            ) from None
        invitation = "Share this link" if self.token else "The dashboards are at"
        print(f"{invitation}: {self.link}", flush=True)
        print("Press Ctrl-C to stop.", file=sys.stderr, flush=True)
        self.ioloop = IOLoop.current()
        self.ioloop.add_callback(self.kernel_manager.refill)
        if self.open_browser:
            self.ioloop.run_in_executor(None, webbrowser.open, self.link)
        try:
            self.ioloop.start()
        except KeyboardInterrupt:
            pass
        finally:
            self.ioloop.run_sync(self.kernel_manager.shutdown_all)  # on the loop that started them
            self.stop()


def _on_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def _between_slashes(path: str) -> str:
    """`/salmon/` for `salmon`, and `/` for nothing."""
    parts = [part for part in path.split("/") if part]
    return "/" + "".join(f"{part}/" for part in parts)


def _configuration(warm_up_for: Entry) -> Config:
    config = Config()
    config.Kernels.warm_up_code = WARM_UP.format(data=warm_up_for.data, design=warm_up_for.design)
    voila = config.VoilaConfiguration
    voila.multi_kernel_manager_class = Kernels
    voila.kernel_spec_manager_class = OwnPython
    voila.allow_template_override = "NO"
    voila.allow_theme_override = "NO"
    voila.show_tracebacks = True  # our template shows an InputError's message, and nothing else
    voila.extension_denylist = ["jupyterlab_pygments"]
    return config


def serve(
    data: str | None, *, host: str, port: int, open_browser: bool, token: str | None, base_url: str, most_viewers: int
) -> None:
    """Serve a study's dashboards, or the bundled examples', until the process is stopped."""
    catalogue = entries(data)
    if not token:
        token = None if _on_loopback(host) else secrets.token_urlsafe(24)
    server = Server(
        Site(catalogue, token, most_viewers),
        config=_configuration(warm_up_for=next(iter(catalogue.values()))),
        ip=host,
        port=port,
        open_browser=open_browser,
        base_url=_between_slashes(base_url),
        log_level="ERROR",
    )
    logging.getLogger("tornado").setLevel(logging.ERROR)
    server.initialize([])
    sampled = [entry for entry in catalogue.values() if entry.needs_compiling]
    with workers.in_background(Entry.fit_ahead, sampled):
        server.start()
