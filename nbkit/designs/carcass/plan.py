"""The section `plan`: how precision would have fallen had fewer carcasses been tagged.

It drops tags from the season at random, and fits again.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import altair as alt
import numpy as np
import pandas as pd

from nbkit.designs.carcass import engine
from nbkit.designs.carcass.data import Data
from nbkit.model import Fit, Option, Request, Result, Section
from nbkit.model.quantity import figures
from nbkit.stats.summary import Estimate
from nbkit.views import charts
from nbkit.views.blocks import Block, Figure, Grid, Text
from nbkit.wording import figure, listed

SHARES_KEPT = (0.1, 0.25, 0.5)


class Thinned(NamedTuple):
    """A fit with a share of the season's tags."""

    share: float
    tags: int
    recaptures: int
    estimate: Estimate
    converged: bool

    @classmethod
    def of(cls, share: float, data: Data, result: Result[None]) -> "Thinned":
        return cls(
            share=share,
            tags=int(data.released.sum()),
            recaptures=int(data.recaptured.sum()),
            estimate=Estimate.of(result.samples["abundance"]),
            converged=all(check.status != "fail" for check in result.checks),
        )

    @property
    def cv(self) -> float:
        return self.estimate.sd / self.estimate.mean


def thin(data: Data, share: float, rng: np.random.Generator) -> Data:
    """The counts had only this share of the tags been put out, and the other carcasses chopped.

    The new carcasses are the same either way. Under the model, which of the tags at large turn up at a survey does
    not depend on when they were released, so the summary counts are enough to follow them.
    """
    recaptured = np.zeros_like(data.recaptured)
    released = np.zeros_like(data.released)
    later_recaptured = np.zeros_like(data.later_recaptured)
    # Tags at large that will be found again, by group: those that are kept in the study, and those dropped from it.
    kept = np.zeros(len(data.groups), int)
    dropped = np.zeros(len(data.groups), int)
    for survey in range(len(data.dates)):
        all_found = data.recaptured[survey].astype(int)
        all_released = data.released[survey].astype(int)
        all_to_find = data.later_recaptured[survey].astype(int)

        found = rng.hypergeometric(kept, dropped, all_found)
        rounded_at_random = np.floor(share * all_released + rng.random(len(data.groups)))
        tagged = np.minimum(rounded_at_random, data.maidens[survey] + found).astype(int)
        to_find = rng.hypergeometric(all_to_find, all_released - all_to_find, tagged)

        kept += to_find - found
        dropped += (all_to_find - to_find) - (all_found - found)
        recaptured[survey] = found
        released[survey] = tagged
        later_recaptured[survey] = to_find
    return replace(data, recaptured=recaptured, released=released, later_recaptured=later_recaptured, traits={})


def _thinned_fits(fit: Fit[Data, None], repeats: int) -> list[Thinned]:
    """`repeats` thinnings at each share, and then the fit itself."""
    fits = []
    for share in SHARES_KEPT:
        for repeat in range(repeats):
            data = thin(fit.data, share, np.random.default_rng([fit.seed, repeat]))
            result = engine.sample(Request(data, fit.priors, fit.seed, fit.requested_draws or engine.FEWER_DRAWS))
            fits.append(Thinned.of(share, data, result))
    return [*fits, Thinned.of(1.0, fit.data, fit.result)]


def plan(fit: Fit[Data, None], repeats: int, target_cv: float) -> Iterator[Block]:
    fits = _thinned_fits(fit, repeats)
    points = pd.DataFrame([{"share": each.share, "tags": each.tags, "cv": each.cv} for each in fits])
    means = points.groupby("share").mean()
    yield _cv_figure(points, means, target_cv)
    yield _fewest_tags(means, target_cv)
    yield _table(fits)
    unconverged = [f"{each.tags:,}" for each in fits if not each.converged]
    if unconverged:
        message = f"The sampler did not converge with {listed(unconverged)} tags, so do not rely on those points."
        yield Text(message, "warning")


def _cv_figure(points: pd.DataFrame, means: pd.DataFrame, target_cv: float) -> Figure:
    x = alt.X("tags:Q", **charts.axis("count", "Carcasses tagged", grid=False))
    y = alt.Y("cv:Q", **charts.axis("share", "CV of the abundance"))
    chart = alt.layer(
        alt.Chart(charts.data(means)).mark_line(strokeWidth=2).encode(x=x, y=y),
        alt.Chart(charts.data(points)).mark_point(filled=True, size=50, opacity=1).encode(x=x, y=y),
        *charts.reference({"target": target_cv}, "y"),
    )
    with_half, with_all = means.at[0.5, "cv"], means.at[1.0, "cv"]
    title = f"With half the tags, the CV would have been {with_half:.1%} instead of {with_all:.1%}"
    return Figure(
        charts.titled(chart, title, height=200),
        "Each point drops tags at random, with their recaptures, and fits again. The new carcasses stay the same.",
    )


def _fewest_tags(means: pd.DataFrame, target_cv: float) -> Text:
    """A sentence on the fewest tags that meet the target. Every larger number must meet it too, or it was luck."""
    fewest = None
    for point in means.sort_index(ascending=False).itertuples():
        if point.cv > target_cv:
            break
        fewest = point.tags
    target = f"a CV of {figure(target_cv, 'share')}"
    if fewest is None:
        return Text(f"Even with all its tags, this season does not reach {target}.")
    return Text(f"The fewest tags tried that still give {target} are about {fewest:,.0f}.")


def _table(fits: list[Thinned]) -> Grid:
    rows = []
    for each in fits:
        share = figure(each.share, "share")
        rows.append([share, f"{each.tags:,}", f"{each.recaptures:,}", *figures(each.estimate), f"{each.cv:.1%}"])
    columns = ["Share of the tags", "Tagged", "Recaptured", "Median", "95% interval", "CV"]
    return Grid(pd.DataFrame(rows, columns=columns), "The abundance from fewer tags.", strong=[len(rows) - 1])


PLAN = Section(
    plan,
    controls=(
        Option(
            "repeats",
            kind="whole",
            default=1,
            label="Repeats",
            description="Thinnings at each share. More smooth the curve.",
            bounds=(1, 20),
        ),
        Option(
            "target_cv",
            kind="number",
            default=0.15,
            label="Target CV",
            description="The precision that is wanted.",
            bounds=(0.01, 1),
        ),
    ),
    slow=True,
)
