"""Answers a browser's requests: for the list of dashboards, and for a dashboard."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

import jinja2
from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.base.handlers import JupyterHandler
from voila.handler import VoilaHandler

from nbkit.dashboards.server.catalogue import Entry, Group
from nbkit.errors import InputError
from nbkit.files import bundled

TEMPLATES = bundled("templates") / "dashboard"
PAGES = jinja2.Environment(loader=jinja2.FileSystemLoader(TEMPLATES), autoescape=True)


@dataclass
class Site:
    """What the handlers of one server share. They find it in Tornado's settings, under `nbkit_site`."""

    catalogue: Mapping[str, Entry]
    token: str | None
    most_viewers: int
    waiting: int = 0  # viewers who have been let in, and have no kernel yet

    @contextmanager
    def one_more_waiting(self) -> Iterator[None]:
        self.waiting += 1
        try:
            yield
        finally:
            self.waiting -= 1


class HomeHandler(JupyterHandler):
    """The list of dashboards, and the page for any address that is not one."""

    @property
    def site(self) -> Site:
        return self.settings["nbkit_site"]

    def address(self, path: str = "", **query: str) -> str:
        """A link within the site. It keeps the token, so that a copied address opens for whoever it is sent to."""
        if self.site.token:
            query["token"] = self.site.token
        address = f"{self.base_url}{quote(path)}"
        return f"{address}?{urlencode(query)}" if query else address

    def refuse(self, status: int, title: str, message: str, ask_token: bool = False) -> None:
        """Answer with a page that says why."""
        self.set_status(status)
        home = self.address() if self.current_user else self.base_url  # a stranger must not be given the token
        frame = PAGES.get_template("frame.html")
        self.finish(frame.render(title=title, message=message, home=home, ask_token=ask_token))

    def ask_for_token(self) -> None:
        self.refuse(403, "A token is needed", "Ask for the full link, or type its token here.", ask_token=True)

    def no_such_page(self) -> None:
        message = "The link may be an old one. The list of dashboards is under nbkit, above."
        self.refuse(404, "There is no such page", message)

    def write_error(self, status_code: int, **_: Any) -> None:
        self.refuse(status_code, "This page cannot be shown", f"The server answered with error {status_code}.")

    @allow_unauthenticated  # the token is checked here, so that the refusal is a page of our own
    async def get(self, path: str = "") -> None:
        if not self.current_user:
            self.ask_for_token()
        elif path:
            self.no_such_page()
        else:
            self.finish(self._list_of_dashboards())

    def _list_of_dashboards(self) -> str:
        rivers: dict[str, dict[Group, list[Entry]]] = {}
        reviews_last = sorted(self.site.catalogue.values(), key=lambda entry: entry.review)
        for entry in reviews_last:
            groups = rivers.setdefault(entry.river, {})
            groups.setdefault(entry.group, []).append(entry)

        def link(entry: Entry, **query: str) -> str:
            return self.address(f"voila/render/{entry.route}", **query)

        home = PAGES.get_template("home.html")
        return home.render(title="How many salmon returned?", home=self.address(), rivers=rivers, link=link)


class OneNotebook:
    """In place of Jupyter's contents manager, so that a request can read nothing else."""

    def __init__(self, path: str, notebook: Any) -> None:
        self.path = path
        self.notebook = notebook

    def get(self, path: str, **_: Any) -> dict[str, Any]:
        return {"type": "notebook", "content": self.notebook, "path": self.path}

    def file_exists(self, path: str) -> bool:
        return False


class DashboardHandler(HomeHandler, VoilaHandler):
    """Has Voila run the notebook of one entry of the catalogue."""

    _contents: OneNotebook

    @property
    def contents_manager(self) -> Any:
        return self._contents

    @allow_unauthenticated  # the token is checked here, so that the refusal is a page of our own
    async def get(self, path: str = "") -> None:
        if not self.current_user:
            self.ask_for_token()
        elif path not in self.site.catalogue:
            self.no_such_page()
        elif self.settings["kernel_manager"].viewers() + self.site.waiting >= self.site.most_viewers:
            self.set_header("Retry-After", "60")
            message = f"It serves {self.site.most_viewers} viewers at once. Try again in a minute or two."
            self.refuse(503, "This server is full", message)
        else:
            await self._open(self.site.catalogue[path])

    async def _open(self, entry: Entry) -> None:
        try:
            notebook = entry.notebook_to_run(self._query_without_token(), home=self.address())
        except (InputError, OSError, ValueError) as error:
            self.log.error("%s: %s", entry.notebook, error)
            message = str(error) if isinstance(error, InputError) else "The server's log says why."
            self.refuse(500, "This notebook cannot be opened", message)
            return
        self._contents = OneNotebook(entry.route, notebook)
        _ = self.xsrf_token  # sets the cookie with which a closing page stops its kernel

        # Voila gives the page in pieces as the cells run. It has started the kernel before it gives the first.
        pieces = self.get_generator(path=entry.route)
        with self.site.one_more_waiting():
            self._send(await anext(pieces, ""))
        async for piece in pieces:
            self._send(piece)

    def _query_without_token(self) -> str:
        parameters = parse_qsl(self.request.query, keep_blank_values=True)
        return urlencode([(name, value) for name, value in parameters if name != "token"])

    def _send(self, html: str) -> None:
        self.write(html)
        self.flush()
