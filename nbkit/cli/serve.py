"""`nbkit serve`."""

import re
from typing import Annotated

import typer

from nbkit.cli.shared import Data, app
from nbkit.errors import InputError


@app.command()
def serve(
    data: Data = None,
    port: Annotated[int, typer.Option(min=1, max=65535, metavar="N")] = 8866,
    host: Annotated[str, typer.Option(metavar="H", help="Any but a loopback address needs a token.")] = "127.0.0.1",
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Only print the link.")] = False,
    token: Annotated[str | None, typer.Option(envvar="NBKIT_TOKEN", help="By default one is made if needed.")] = None,
    base_url: Annotated[str, typer.Option(metavar="PATH", help="The path under which a proxy offers it.")] = "/",
    viewers: Annotated[int, typer.Option(min=1, metavar="N", help="The most at once, at about 200 MB each.")] = 20,
) -> None:
    """Serve the dashboards of the project or of --data, or else of the bundled examples."""
    from nbkit.dashboards.server import server
    from nbkit.project import folder as project

    if not re.fullmatch(r"[\w/-]*", base_url, re.ASCII):
        raise InputError(f"--base-url '{base_url}' must be a plain path, such as /salmon/.")
    server.serve(
        data or project.own_data(),
        host=host or "0.0.0.0",
        port=port,
        open_browser=not no_browser,
        token=token,
        base_url=base_url,
        most_viewers=viewers,
    )
