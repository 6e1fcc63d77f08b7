"""The `nbkit run` command that repeats a report."""

import os
import shlex
import subprocess
from collections.abc import Mapping
from pathlib import Path

from nbkit.model import Fit
from nbkit.model.options import spell

SPECIAL_ON_WINDOWS = set("&|<>^();'")  # to cmd.exe or PowerShell, unless they are in quotes


def command_for(fit: Fit) -> str:
    """The command that reports this fit from its design's notebook, with each setting that is off its default."""
    return run_command(fit, data=fit.study.name, priors=fit.changed_priors, options=fit.changed_options)


def run_command(
    fit: Fit,
    *,
    data: str | None,
    priors: Mapping[str, object],
    options: Mapping[str, object],
    target: str | None = None,
    scenario: Path | None = None,
) -> str:
    """A command for this fit's species, year, draws and seed, quoted for this machine's shell.

    Args:
        fit: The fit to repeat.
        data: The study to name, or None to leave that to the notebook.
        priors: The numbers to set with --prior.
        options: The options to set with --option.
        target: A review or a notebook's path. By default, DESIGN/SPECIES.
        scenario: A scenario file to start from.
    """
    words = ["nbkit", "run"]
    if target is None:
        words += [f"{fit.design.name}/{fit.species}"]
    else:
        words += [target, "--species", fit.species]
    words += ["--years", str(fit.year)]
    if data is not None:
        words += ["--data", data]
    if scenario is not None:
        words += ["--scenario", str(scenario)]
    for name, value in priors.items():
        words += ["--prior", f"{name}={spell(value)}"]
    for name, value in options.items():
        words += ["--option", f"{name}={spell(value)}"]
    if fit.requested_draws is not None:
        words += ["--draws", str(fit.requested_draws)]
    words += ["--seed", str(fit.seed)]
    quote = quote_for_windows if os.name == "nt" else shlex.quote
    return " ".join(quote(word) for word in words)


def quote_for_windows(word: str) -> str:
    """One word of a command, as the shells of Windows read it. Python's own quoting minds only spaces and quotes."""
    quoted = subprocess.list2cmdline([word])
    if SPECIAL_ON_WINDOWS.isdisjoint(word) or quoted.startswith('"'):
        return quoted
    return f'"{quoted}"'
