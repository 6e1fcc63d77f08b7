"""MCMC for a design's engine, with its convergence as checks.

A fit that is found on the disk loads neither PyMC nor ArviZ, so a model's function imports them in its body.
"""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from nbkit import files
from nbkit.model import context, fit_cache
from nbkit.model.options import to_number
from nbkit.model.progress import progress_bar
from nbkit.model.result import Check, Request, Result
from nbkit.stats import nuts
from nbkit.stats.model import Model
from nbkit.stats.reweight import Kept, take
from nbkit.stats.summary import Array

SECONDS = "NBKIT_SAMPLING_SECONDS"  # the variable of the environment that sets `nuts.Settings.seconds`
MORE_SAMPLING = f"Ask for more draws with --draws, or allow more time with {SECONDS}."

# Past these a check fails. Between them and the limits of `nuts`, it warns.
FAILING_RHAT = 1.05
FAILING_ESS = nuts.ESS_WANTED / 4
FAILING_DIVERGENT_SHARE = 0.02


@dataclass(frozen=True)
class Chains:
    """`chains[name]` gives the draws of a variable or Deterministic, chain after chain."""

    run: nuts.Run

    def __getitem__(self, name: str) -> Array:
        return self.run.posterior[name]

    def __len__(self) -> int:
        return len(self.run.sample_stats["diverging"])

    def at(self, kept: Kept | None) -> "Chains":
        """The draws at these positions, or all of them. The diagnostics stay those of the whole run."""
        run = self.run
        return Chains(run._replace(posterior=take(run.posterior, kept), sample_stats=take(run.sample_stats, kept)))

    def result(self, samples: Mapping[str, Array], *, checks: tuple[Check, ...] = (), **more: Any) -> Result:
        """A Result with these chains' statistics and checks. `more` are its other fields."""
        checks = (*convergence(self.run.diagnostics), *checks)
        return Result(samples, checks=checks, chains=nuts.CHAINS, sample_stats=self.run.sample_stats, **more)


def sample(
    build: Callable[..., Any],
    inputs: Mapping[str, Any],
    request: Request,
    *,
    fixed: Mapping[str, Any] | None = None,
    any_shape: bool = False,
    fewer_draws: int | None = None,
    **settings: Any,
) -> Chains:
    """Sample a model, or read its fit from the disk.

    Args:
        build: States the model, inside a `pm.Model`. It is given each input as a `pm.Data`, and `fixed` by keyword.
        inputs: The counts and the numbers of the priors. New values of the same shapes need no new compile.
        request: Gives the seed, and the number of draws if the caller chose one. Its priors count only as `inputs`.
        fixed: Whatever changes the model's structure.
        any_shape: Whether the model takes inputs of any length. It is then compiled once, and kept on the disk.
        fewer_draws: The default for the replicates of a simulation, where Monte Carlo error averages out.
        settings: Other fields of `nuts.Settings`.
    """
    model = Model(build, inputs, fixed or {}, any_shape)
    if request.draws:
        settings["draws"] = request.draws
    elif fewer_draws and context.current().throwaway:
        settings["draws"] = fewer_draws
    if context.current().throwaway:
        settings["seconds"] = 0
    elif os.environ.get(SECONDS):
        settings["seconds"] = to_number(SECONDS, os.environ[SECONDS], (0, 1e6))
    sampler = nuts.Settings(request.seed, **settings)
    path = fit_cache.path_for(model, sampler)
    if path is None:
        with progress_bar() as progress:
            return Chains(nuts.sample(model, sampler, progress))

    run = fit_cache.read(path)
    if run is None:
        waiting = "Waiting for the same fit in another process"
        with progress_bar() as progress, files.our_turn(path, waiting=lambda: progress(0.0, waiting)):
            run = fit_cache.read(path)  # another process may have made it while this one waited
            if run is None:
                run = nuts.sample(model, sampler, progress)
                fit_cache.write(path, run)
    return Chains(run)


class _Test(NamedTuple):
    name: str
    passed: bool
    failed: bool
    finding: str
    remedy: str


def convergence(found: nuts.Diagnostics) -> list[Check]:
    """The checks of R-hat, effective size and divergences. The first that does not pass carries the caveat."""
    tests = _convergence_tests(found)
    if any(test.failed for test in tests):
        caveat = "The sampler has not converged, so this estimate cannot be trusted."
    elif not found.converged:
        caveat = "The sampler has not fully converged, so this estimate is approximate."
    else:
        caveat = ""
    checks = []
    for test in tests:
        finding = test.finding
        if found.length > 1:
            finding += f" This is from a run {found.length} times as long as the first, thinned."
        if test.passed:
            checks.append(Check(test.name, "ok", finding))
        else:
            checks.append(Check(test.name, "fail" if test.failed else "warn", f"{finding} {test.remedy}", caveat))
            caveat = ""
    return checks


def _convergence_tests(found: nuts.Diagnostics) -> list[_Test]:
    divergent_share = found.divergences / found.draws
    return [
        _Test(
            "r_hat",
            passed=found.rhat <= nuts.RHAT_LIMIT,
            failed=found.rhat > FAILING_RHAT,
            finding=f"The largest R-hat is {found.rhat:.3f} ({found.rhat_of}); "
            f"chains agree at {nuts.RHAT_LIMIT} or less.",
            remedy=MORE_SAMPLING,
        ),
        _Test(
            "effective_size",
            passed=found.ess >= nuts.ESS_WANTED,
            failed=found.ess < FAILING_ESS,
            finding=f"The smallest effective sample size is {found.ess:,.0f} ({found.ess_of}) from {found.draws:,} "
            f"draws; {nuts.ESS_WANTED} is enough for an interval.",
            remedy=MORE_SAMPLING,
        ),
        _Test(
            "divergences",
            passed=divergent_share <= nuts.DIVERGENT_SHARE,
            failed=divergent_share > FAILING_DIVERGENT_SHARE,
            finding=f"{found.divergences:,} of {found.draws:,} draws diverged.",
            remedy="Part of the posterior may have been missed. Try tighter priors on the SDs.",
        ),
    ]
