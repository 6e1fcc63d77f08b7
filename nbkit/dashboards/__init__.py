"""The live dashboard of a fit, and the server that offers it.

`page.Page` puts a dashboard together. `state.State` holds one viewer's settings and answer, and the other parts draw
it. The package is not called `dashboard`, since importing it would hide the function of that name.
"""

from functools import cached_property
from typing import Any

from nbkit.model import Fit, context


class Dashboard:
    """What `nbkit.dashboard` returns. Its widgets are slow to import, so they are built only when it is displayed."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @cached_property
    def widget(self) -> Any:
        """The ipywidgets box that holds the whole dashboard."""
        from nbkit.dashboards.page import Page

        return Page(self.fit).box

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if not context.current().unattended:
            display(self.widget)
