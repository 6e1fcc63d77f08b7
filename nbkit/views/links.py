"""Links that open a scenario on a dashboard."""

from collections.abc import Mapping
from urllib.parse import quote, urlencode

from nbkit.model import Fit, context
from nbkit.model.options import spell
from nbkit.model.scenario import rows_of, to_query

DEFAULT_SERVER = "http://127.0.0.1:8866/"  # where `nbkit serve` listens unless it is told otherwise


def link_to(scenario: Fit, start: Fit, view: str, controls: Mapping[str, object]) -> str:
    """The address of a view of `scenario`, with that view's controls set. `start` is the notebook's own fit.

    A served page knows its own address. Anywhere else, the link is to the page that `nbkit serve` would offer.
    """
    more = {"view": view}
    more |= {f"{view}.{name}": spell(value) for name, value in controls.items() if value is not None}
    more["rows"] = rows_of(scenario)
    query_on_page = context.current().query_to
    if query_on_page:
        return f"?{query_on_page(scenario)}&{urlencode(more)}"
    page = quote(f"voila/render/{scenario.design.name}/{scenario.species}.ipynb")
    return f"{DEFAULT_SERVER}{page}?{to_query(scenario, start)}&{urlencode(more)}"
