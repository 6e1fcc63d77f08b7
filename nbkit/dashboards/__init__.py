"""The dashboard. The package is not called `dashboard`, since importing it would hide the function of that name."""

from functools import cached_property
from typing import Any

from nbkit.model import Fit, context


class Dashboard:
    """It builds its widgets when it is displayed. `widget` is the ipywidgets box that holds them."""

    def __init__(self, fit: Fit) -> None:
        self.fit = fit

    @cached_property
    def widget(self) -> Any:
        from nbkit.dashboards.page import Page

        return Page(self.fit).box

    def _ipython_display_(self) -> None:
        from IPython.display import display

        if not context.current().unattended:
            display(self.widget)
