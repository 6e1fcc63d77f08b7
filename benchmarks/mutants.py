"""Small wrong edits that Cosmic Ray makes in the estimators, their checks and the verdict: an operator or a comparison
reversed, a sign or a `not` dropped. There are 15 in each part, but 8 in the slow `carcass` and `temporal`. Each is
tried against the tests of its own part alone. One that passes them is fitted to the part's example under
each defensible choice of model, and to its simulated rivers and mishaps. It changes a result if a check's status or
caveat differs there, or a figure moves by 2% of its interval's width (15% with MCMC). Tests were added for the mutants
that were missed, so a new sample may score lower. This benchmark needs `uv run --group mutants`.

It takes about two hours. `python benchmarks/mutants.py PART` runs one part and lists
its outcomes. They are kept in build/mutants, and only those missed are tried again. Delete it to start afresh.
"""

import hashlib
import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np
from run import Row

import nbkit
from nbkit.analysis import simulation
from nbkit.analysis.departures import model_departures
from nbkit.analysis.goals import Goal
from nbkit.analysis.sensitivity import Sensitivity
from nbkit.model import registry
from nbkit.tables import Study

ROOT = Path(__file__).parent.parent
KEPT = ROOT / "build" / "mutants"
EACH_PART, EACH_SLOW_PART = 15, 8
MCMC_DRAWS = 4000
TARGET = 0.9
PATIENCE = 1200  # seconds, past which a mutant is taken to loop for ever
OPERATORS = [
    *(f"ReplaceBinaryOperator_{swap}" for swap in ("Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul")),
    *(f"ReplaceComparisonOperator_{swap}" for swap in ("Lt_Gt", "Gt_Lt", "LtE_GtE", "GtE_LtE", "Eq_NotEq", "NotEq_Eq")),
    *(f"ReplaceUnaryOperator_Delete_{sign}" for sign in ("USub", "Not")),
]
NOT_ESTIMATORS = {"simulate", "sections", "reviews", "plan", "tables", "priors", "declare", "__init__"}
VERDICT = ["alternatives", "departures", "goals", "sensitivity", "trials", "verdict"]


class Part(NamedTuple):
    designs: list[str]
    sources: list[Path]
    tests: list[str]
    mutants: int = EACH_PART


def estimators(*folders):
    paths = [path.relative_to(ROOT) for folder in folders for path in (ROOT / "nbkit/designs" / folder).rglob("*.py")]
    return sorted(path for path in paths if not NOT_ESTIMATORS & set(path.with_suffix("").parts))


def parts():
    nass = ["unstratified", "stratified"]
    found = {name: Part([name], estimators(name), [f"tests/designs/{name}"]) for name in registry.names()}
    del found["unstratified"], found["stratified"]
    for name in "carcass", "temporal":
        found[name] = found[name]._replace(mutants=EACH_SLOW_PART)
    tests = [f"tests/designs/{name}" for name in ["shared", *nass] if (ROOT / "tests/designs" / name).is_dir()]
    found["nass"] = Part(nass, estimators("shared/fishwheel", "shared/removals"), tests)
    found["verdict"] = Part(nass, [Path(f"nbkit/analysis/{name}.py") for name in VERDICT], ["tests/analysis"])
    return found


def sample_of_mutants(part):
    """Each as its path, its line's number and the whole mutated file. An edit elsewhere does not change the sample."""
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code
    from cosmic_ray.plugins import get_operator

    places = []
    for path in part.sources:
        code = (ROOT / path).read_text(encoding="utf-8")
        nodes, lines = list(ast_nodes(get_ast(code))), code.splitlines()
        for name in OPERATORS:
            operator = get_operator(f"core/{name}")()
            starts = [start for node in nodes for start, _end in operator.mutation_positions(node)]
            for occurrence, (line, column) in enumerate(starts):
                if "streams /" not in lines[line - 1] and lines[line - 1].strip() != "*,":  # a name, and no arithmetic
                    rank = hashlib.sha256(f"{path.name} {name} {lines[line - 1]} {column}".encode()).hexdigest()
                    places.append((rank, path, line, code, operator, occurrence))
    places.sort(key=lambda place: place[0])
    return [(path, line, mutate_code(*mutation)) for _rank, path, line, *mutation in places[: part.mutants]]


def fits_of(name):
    design = registry.get(name)
    example = nbkit.load(design.example)
    species, year = design.available(example)[-1]
    draws = None if design.default_engine == "exact" else MCMC_DRAWS
    fit = nbkit.fit(example, name, species=species, year=year, draws=draws)
    yield fit
    for choice in model_departures(fit):
        with suppress(nbkit.InputError):
            yield fit.refit(options=fit.options | {choice.option: choice.value})
    for settings in [{}, *design.simulator.cases.values(), *(mishap.settings for mishap in design.simulator.mishaps)]:
        season = simulation.simulate(name, settings, None, simulation.YEAR, 1)
        with suppress(nbkit.InputError):
            yield nbkit.fit(Study.from_frames("simulated", season.tables), name, options=season.options, draws=draws)


def results_of(part_name):
    """Each result as its words, its figures, and how far those may move."""
    for design in parts()[part_name].designs:
        for fit in fits_of(design):
            if part_name != "verdict":
                yield [[check.status, check.caveat] for check in fit.checks], [], 0
                for name in fit.samples:
                    low, median, high = fit.estimate(name)[2:]
                    yield name, [low, median, high], (high - low) * (0.15 if fit.result.chains else 0.02)
                for method, estimates in fit.design.classical(fit).items():
                    for name, (*_, low, value, high) in estimates.items():
                        yield [method, name], [low, value, high], (high - low) * (0.15 if fit.result.chains else 0.02)
                continue
            for level in 0.03, 0.4, 0.85:
                goal = Goal(fit.headline, float(np.quantile(fit.samples[fit.headline], level)))
                verdict = Sensitivity(fit, goal=goal).verdict
                reversal = verdict.reversal and [verdict.reversal.change.priors, verdict.reversal.change.options]
                yield [verdict.holds, reversal], list(verdict.chance_range), 0.02
            break


def differ(results, sound):
    if len(results) != len(sound):
        return True
    return any(
        words != sound_words or not np.allclose(figures, sound_figures, rtol=1e-9, atol=leeway, equal_nan=True)
        for (words, figures, _), (sound_words, sound_figures, leeway) in zip(results, sound, strict=True)
    )


def outcomes_of(name):
    """For each mutant of a part, its place and edited line, and `caught`, `missed` or `harmless`."""
    part = parts()[name]
    outcomes = []
    with tempfile.TemporaryDirectory() as folder:
        copy = Copy(name, Path(folder))
        for path, line, code in sample_of_mutants(part):
            edited = code.splitlines()[line - 1].strip()
            kept = KEPT / hashlib.sha256(f"{path} {edited}".encode()).hexdigest()[:12]
            if not kept.exists() or kept.read_text(encoding="utf-8") == "missed":
                KEPT.mkdir(parents=True, exist_ok=True)
                kept.write_text(copy.outcome(path, code), encoding="utf-8")
            outcomes.append(kept.read_text(encoding="utf-8"))
            print(f"{outcomes[-1]:9}{path}:{line}: {edited}", flush=True)
    return outcomes


class Copy:
    """A copy of the project, in which the mutants of one part are tried."""

    def __init__(self, name, folder):
        self.name = name
        self.root = shutil.copytree(ROOT, folder / "copy", ignore=shutil.ignore_patterns(".*", "build", "__pycache__"))
        search_path = os.pathsep.join([str(self.root), str(self.root / "benchmarks")])
        self.environment = os.environ | {"PYTHONPATH": search_path, "NBKIT_CACHE": str(folder / "cache")}

    def python(self, *arguments):
        """What it prints, or None if it fails."""
        command = [sys.executable, *arguments]
        with suppress(subprocess.SubprocessError):
            return subprocess.check_output(command, cwd=self.root, env=self.environment, timeout=PATIENCE)

    def tests_pass(self, *flags):
        # A test that has caught one mutant is tried first on the next.
        tests = parts()[self.name].tests
        return self.python("-m", "pytest", "-n0", "-x", "-q", "--failed-first", *flags, *tests) is not None

    def results(self):
        return json.loads(self.python("benchmarks/mutants.py", "--results", self.name) or "[]")

    @cached_property
    def is_sound(self):
        return self.tests_pass("-p", "without_mcmc")

    @cached_property
    def sound_results(self):
        return self.results()

    def outcome(self, path, code):
        if not self.is_sound:
            raise SystemExit(f"The part {self.name} fails its tests with no mutant.")
        original = (self.root / path).read_bytes()
        (self.root / path).write_text(code, encoding="utf-8")
        try:
            if not (self.tests_pass("-p", "without_mcmc") and self.tests_pass()):
                return "caught"
            results = self.results()
        finally:
            (self.root / path).write_bytes(original)
        if not self.sound_results:
            raise SystemExit(f"The part {self.name} gives no results with no mutant.")
        return "missed" if differ(results, self.sound_results) else "harmless"


def measure() -> list[Row]:
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        outcomes = [outcome for of_part in pool.map(outcomes_of, parts()) for outcome in of_part]
    caught, missed = outcomes.count("caught"), outcomes.count("missed")
    share = caught / (caught + missed)
    what = f"{len(outcomes)} mutants, of which {outcomes.count('harmless')} change no result and are left out"
    return [Row(what, f"{caught} of {caught + missed} caught, {share:.0%}", "", f"{TARGET:.0%}", share >= TARGET)]


if __name__ == "__main__":
    if sys.argv[1] == "--results":
        print(json.dumps(list(results_of(sys.argv[2]))))
    else:
        for part_name in sys.argv[1:]:
            outcomes_of(part_name)
