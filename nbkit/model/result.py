"""What an engine is asked for, and what it returns."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Generic, Literal, cast

from nbkit.model.priors import Values
from nbkit.model.types import Data, Details
from nbkit.stats.reweight import Kept
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array, Estimate

type Status = Literal["ok", "warn", "fail", "skipped"]
type Bias = Literal["low", "high", "either"]

EXACT_DRAWS = 20_000  # unless the caller asks for another number


@dataclass(frozen=True)
class Doubt:
    """The parts of a caveat about bias. `bias.flaw_found` describes them."""

    cause: str
    bias: Bias
    at_stake: float
    figure: str


@dataclass(frozen=True)
class Check:
    """One test of the data or of a fit, with its verdict in a sentence. One that could not run is `skipped`.

    One that implies bias is made by `flaw_found` or `no_flaw_found`, which hold every design to one rule.
    """

    name: str
    status: Status
    message: str
    caveat: str = ""  # a short sentence with no jargon, for a finding that must stand beside the estimate
    rejects_model: bool = False  # the data could hardly have come from this model, though the status may be `warn`
    bias: Bias | None = None  # the side on which the headline, or the figure that the caveat names, may be wrong
    doubt: Doubt | None = None

    @property
    def needs_a_look(self) -> bool:
        return self.status in ("warn", "fail")


@dataclass(frozen=True)
class Request(Generic[Data]):
    """What an engine is asked for."""

    data: Data  # what the design's `prepare` returned
    priors: Values  # the numbers of every prior that applies
    seed: int
    draws: int | None  # None leaves it to the engine

    def streams(self) -> Streams:
        """Random numbers for exact draws. Each part of a model takes its own, as in `streams / "mortality"`."""
        return Streams(self.seed, self.draws or EXACT_DRAWS)


class LazySamples(Mapping[str, Array]):
    """Draws by name, of which some are made only when asked for. A repaint reads little but the headline."""

    def __init__(self, ready: dict[str, Array], make_rest: Callable[[], dict[str, Array]]) -> None:
        self._ready = ready
        self._make_rest = make_rest

    @cached_property
    def _all(self) -> dict[str, Array]:
        return self._ready | self._make_rest()

    def __getitem__(self, name: str) -> Array:
        return self._ready[name] if name in self._ready else self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


@dataclass(frozen=True)
class Redraw:
    """An engine's offer to make its result again from the same chains, for a model of which part is drawn exactly."""

    variables: frozenset[str]  # each `Prior.variable` that the chains do not depend on
    # The result under other priors, from the chains' draws at these positions, or from all of them for None.
    draw: Callable[[Values, Kept | None], "Result"]


@dataclass(frozen=True)
class Result(Generic[Details]):
    """What an engine returns. Every array has one entry for each draw, chain after chain.

    A classical method gives its `estimates`, and bootstrap or Normal draws for charts and chances.
    """

    # The draws of each quantity, by a name such as `run_upper` or `marked_fraction[450-580]`.
    samples: Mapping[str, Array]
    # The draws of each variable that has a prior, by `Prior.variable`. The shape is (draws,) or (draws, k).
    parameters: Mapping[str, Array] = field(default_factory=dict)
    # By `Prior.variable`, the log likelihood of the data that inform it. The power-scaling test asks for it.
    log_likelihood: Callable[[], Mapping[str, Array]] = dict
    # Summaries to report in place of those of the draws.
    estimates: Mapping[str, Estimate] = field(default_factory=dict)
    # The engine's own checks, such as convergence.
    checks: tuple[Check, ...] = ()
    # The number of MCMC chains, or 0 for independent draws. Where there are chains, a slider reweights the draws.
    chains: int = 0
    # What the sampler recorded at each draw, such as `diverging`.
    sample_stats: Mapping[str, Array] = field(default_factory=dict)
    # Whatever else the design's checks and sections need. Without `redraw`, reweighting leaves it as it is.
    details: Details = cast(Details, None)  # noqa: RUF009  a design that has none declares `Result[None]`
    # With it, a slider draws the exact part of the model afresh, and reweights only the chains.
    redraw: Redraw | None = None
