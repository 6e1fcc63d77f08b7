"""Links that open a scenario on a dashboard."""

from collections.abc import Mapping
from urllib.parse import quote

from nbkit.model import Fit, context
from nbkit.model.options import spell
from nbkit.model.scenario import link_settings, rows_of, to_query, unchanged_priors
from nbkit.views.blocks import Link

DEFAULT_SERVER = "http://127.0.0.1:8866/"  # where `nbkit serve` listens unless it is told otherwise


def link_to(scenario: Fit, view: str, controls: Mapping[str, object]) -> Link:
    """A link to a view of `scenario`, with that view's controls set.

    A served page knows its own address. Anywhere else, the link is to the page that `nbkit serve` would offer.
    """
    whole = link_settings(scenario) | {"view": view}
    whole |= {f"{view}.{name}": spell(value) for name, value in controls.items() if value is not None}
    whole["rows"] = rows_of(scenario)
    unchanged = unchanged_priors(scenario)
    short = {parameter: value for parameter, value in whole.items() if parameter not in unchanged}

    text, page = "Open that scenario", ""
    if not context.current().has_dashboard:
        text += " (while nbkit serve is running)"
        page = DEFAULT_SERVER + quote(f"voila/render/{scenario.design.name}/{scenario.species}.ipynb")
    return Link(text, f"{page}?{to_query(whole)}", f"{page}?{to_query(short)}")
