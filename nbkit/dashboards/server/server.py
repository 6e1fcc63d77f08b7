"""Voila, cut down to the pages of a catalogue."""

import ipaddress
import logging
import secrets
import socket
import sys
import webbrowser
from collections.abc import Mapping
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

import jinja2
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler
from tornado.ioloop import IOLoop
from traitlets.config import Config
from voila.app import Voila
from voila.handler import VoilaHandler

from nbkit.dashboards.server.catalogue import Entry, entries
from nbkit.dashboards.server.kernels import Kernels
from nbkit.errors import InputError
from nbkit.files import bundled
from nbkit.project.kernel import OwnPython

TEMPLATES = bundled("templates") / "dashboard"
PAGES = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)
# Of Voila's routes, those that a page needs. The rest list and send files.
KEPT = ("/api/kernels/", "/voila/static/", "/voila/api/themes/", "/voila/api/shutdown/", "/voila/labextensions/")


class Site(JupyterHandler):
    """The list of dashboards, and the page for any address that is not one."""

    @property
    def server(self) -> "Server":
        return self.settings["voila"]

    def address(self, path: str = "", **query: str) -> str:
        """Links keep the token, so that a copied address opens for whoever it is sent to."""
        query |= {"token": self.server.token} if self.server.token else {}
        return f"{self.base_url}{quote(path)}{'?' * bool(query)}{urlencode(query)}"

    def say(self, status: int, title: str, message: str, **more: Any) -> None:
        self.set_status(status)
        home = self.address() if self.current_user else self.base_url
        self.finish(PAGES.get_template("frame.html").render(title=title, message=message, home=home, **more))

    def admitted(self) -> bool:
        if not self.current_user:
            self.say(403, "A token is needed", "Ask for the full link, or type its token here.", ask_token=True)
        return bool(self.current_user)

    def write_error(self, status_code: int, **_: Any) -> None:
        self.say(status_code, "This page cannot be shown", f"The server answered with error {status_code}.")

    @allow_unauthenticated  # `admitted` decides, and answers with a page of our own
    async def get(self, path: str = "") -> None:
        if not self.admitted():
            return
        if path:
            self.say(
                404,
                "There is no such page",
                "The link may be an old one. The list of dashboards is under nbkit, above.",
            )
            return
        rivers: dict[str, dict[tuple[str, str], list[Entry]]] = {}
        for entry in sorted(self.server.catalogue.values(), key=lambda entry: entry.review):
            rivers.setdefault(entry.river, {}).setdefault(entry.group, []).append(entry)
        page = PAGES.get_template("home.html").render(
            title="How many salmon returned?",
            home=self.address(),
            rivers=rivers,
            link=lambda entry, **query: self.address(f"voila/render/{entry.route}", **query),
        )
        self.finish(page)


class Dashboard(Site, VoilaHandler):
    @property
    def contents_manager(self) -> Any:
        return self._contents

    @allow_unauthenticated  # `admitted` decides, and answers with a page of our own
    async def get(self, path: str = "") -> None:
        if (entry := self.server.catalogue.get(path)) is None or not self.current_user:
            await super().get(path or "?")
            return
        server, kernels = self.server, self.server.kernel_manager
        if kernels.viewers() + server.waiting >= server.most_viewers:
            self.set_header("Retry-After", "60")
            message = f"It serves {server.most_viewers} viewers at once. Try again in a minute or two."
            self.say(503, "This server is full", message)
            return
        pairs = parse_qsl(self.request.query, keep_blank_values=True)
        try:
            notebook = entry.read(urlencode([pair for pair in pairs if pair[0] != "token"]))
        except (InputError, OSError, ValueError) as error:
            self.log.error("%s: %s", entry.notebook, error)
            self.say(
                500,
                "This notebook cannot be opened",
                str(error) if isinstance(error, InputError) else "The server's log says why.",
            )
            return
        notebook.metadata.nbkit.home = self.address()
        self._contents = OneNotebook(path, notebook)
        _ = self.xsrf_token  # sets the cookie with which a closing page stops its kernel
        server.waiting += 1
        counted = False
        try:
            async for html in self.get_generator(path=path):
                if not counted and "kernelId" in html:  # from here on the kernel counts
                    server.waiting, counted = server.waiting - 1, True
                self.write(html)
                self.flush()
        finally:
            server.waiting -= not counted


class OneNotebook:
    """In place of Jupyter's contents manager, so that a request can read nothing else."""

    def __init__(self, path: str, notebook: Any) -> None:
        self.path, self.notebook = path, notebook

    def get(self, path: str, **_: Any) -> dict[str, Any]:
        return {"type": "notebook", "content": self.notebook, "path": self.path}

    def file_exists(self, path: str) -> bool:
        return False


class Server(Voila):
    name = "voila"
    catalogue: Mapping[str, Entry]
    most_viewers = 0
    waiting = 0  # viewers who have no kernel yet
    warm_up = ""

    def load_config_file(self, *_: Any, **__: Any) -> None:
        """A voila.json that lies about must not loosen what is set here."""

    def init_settings(self) -> dict[str, Any]:
        settings = super().init_settings()
        self.kernel_manager.warm_up = self.warm_up
        # Without a token, only a request that names this machine is answered, so no other site can reach it.
        return settings | {
            "allow_remote_access": bool(self.token),
            "websocket_max_message_size": 60_000_000,
        }

    def init_handlers(self) -> list[Any]:
        kept = [route for route in super().init_handlers() if any(part in route[0] for part in KEPT)]
        page = {
            "template_paths": [str(TEMPLATES)],
            "config": self.config,
            "voila_configuration": self.voila_configuration,
        }
        return [*kept, (f"{self.base_url}voila/render/(.*)", Dashboard, page), (f"{self.base_url}?(.*)", Site)]

    def listen(self) -> None:
        try:
            self.app.listen(self.port, self.ip)
        except OSError as error:
            raise InputError(
                f"Cannot listen on {self.ip} port {self.port}: {error.strerror}. Try another --port or --host."
            ) from None
        host = socket.gethostname() if self.ip in ("0.0.0.0", "::") else f"[{self.ip}]" if ":" in self.ip else self.ip
        link = f"http://{host}:{self.port}{self.base_url}" + (
            f"?{urlencode({'token': self.token})}" if self.token else ""
        )
        print(f"{'Share this link' if self.token else 'The dashboards are at'}: {link}", flush=True)
        print("Press Ctrl-C to stop.", file=sys.stderr, flush=True)
        self.ioloop = IOLoop.current()
        self.ioloop.add_callback(self.kernel_manager.refill)
        if self.open_browser:
            self.ioloop.run_in_executor(None, webbrowser.open, link)
        try:
            self.ioloop.start()
        except KeyboardInterrupt:
            pass
        finally:
            self.ioloop.run_sync(self.kernel_manager.shutdown_all)  # on the loop that started them
            self.stop()


def on_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def serve(
    data: str | None, host: str, port: int, browser: bool, token: str | None, base_url: str, viewers: int
) -> None:
    catalogue = entries(data)
    config = Config()
    config.VoilaConfiguration.multi_kernel_manager_class = Kernels
    config.VoilaConfiguration.kernel_spec_manager_class = OwnPython
    config.VoilaConfiguration.allow_template_override = config.VoilaConfiguration.allow_theme_override = "NO"
    config.VoilaConfiguration.show_tracebacks = True  # our template shows an InputError's message, and nothing else
    config.VoilaConfiguration.extension_denylist = ["jupyterlab_pygments"]
    server = Server(
        config=config,
        ip=host,
        port=port,
        open_browser=browser,
        token=token or (None if on_loopback(host) else secrets.token_urlsafe(24)),
        base_url="/".join(["", *filter(None, base_url.split("/")), ""]),
        log_level="ERROR",
    )
    first = next(iter(catalogue.values()))
    server.catalogue, server.most_viewers = catalogue, viewers
    server.warm_up = (
        f"__import__('nbkit.dashboards.served').dashboards.served.warm_up({first.data!a}, {first.design!a})"
    )
    logging.getLogger("tornado").setLevel(logging.ERROR)
    server.initialize([])
    server.start()
