"""Write docs/reference and docs/upgrading.md from the designs' declarations. Usage: python docs/generate.py"""

import math
from pathlib import Path

from nbkit import designs
from nbkit.model.options import spell
from nbkit.tables.common import COMMON
from nbkit.tables.schema import NOTE, SOURCE
from nbkit.wording import capital, listed

FOLDER = Path(__file__).parent / "reference"
STAMP = "<!-- Written by docs/generate.py from the declarations. Edit those, and run it again. -->"
OPTION_KINDS = {
    "flag": "true or false",
    "whole": "a whole number",
    "number": "a number",
    "share": "a share",
    "text": "text",
}
UNITS = {"count": "count", "share": "share, 0 to 1", "number": "number"}


def grid(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


def code(names):
    return [f"`{name}`" for name in names]


def span(bounds):
    return f"{bounds[0]:,.12g} to {bounds[1]:,.12g}" if all(map(math.isfinite, bounds)) else "any"


def columns(declared):
    return grid(["Column", "Holds", "Values"], [[f"`{c.name}`", c.description, c.expects] for c in declared])


def table(declared):
    facts = ["Required." if declared.required else "Optional.", declared.description]
    if declared.key:
        facts.append(f"One row for each {listed(code(declared.key))}.")
    if declared.all_years:
        facts.append("Rows of every year are read.")
    return f"### `{declared.name}`\n\n{' '.join(facts)}\n\n{columns(declared.columns)}"


def priors(design):
    def default(number):
        return (
            "unset"
            if number.default is None
            else "from the data"
            if callable(number.default)
            else spell(number.default)
        )

    def plausible(number):
        if callable(number.default):
            return "about the default" if callable(number.plausible) else span(number.reasonable(None))
        return span([float(f"{end:.4g}") for end in number.reasonable(number.default)])

    yield "Set one with `--prior NAME=VALUE`, in `priors={...}`, in the `priors` table or with its slider."
    for group in dict.fromkeys(prior.group for prior in design.priors):
        members = [prior for prior in design.priors if prior.group == group]
        yield f"### {group}"
        yield "\n".join(
            f"- {capital(prior.label)}: {prior.family.formula.format(*code(n.name for n in prior.numbers))}"
            for prior in members
        )
        numbers = {number.name: number for prior in members for number in prior.numbers}.values()
        rows = [[f"`{n.name}`", n.description, default(n), plausible(n), span(n.bounds)] for n in numbers]
        yield grid(["Prior", "Meaning", "Default", "Plausible", "Allowed"], rows)


def options(design):
    def allowed(option):
        if option.kind in OPTION_KINDS:
            limits = "" if span(option.bounds) == "any" else f", {span(option.bounds)}"
            return OPTION_KINDS[option.kind] + limits
        choices = listed(code(option.offered(None)), "or") or "the names in the study"
        return f"any of {choices}, with commas between" if option.kind == "list" else choices

    yield "Set one with `--option NAME=VALUE`, in `options={...}` or with its control."
    rows = [
        [f"`{o.name}`", o.description, f"`{spell(o.default)}`" if spell(o.default) else "unset", allowed(o)]
        for o in design.options
    ]
    yield grid(["Option", "Meaning", "Default", "Allowed"], rows)


def quantities(design):
    yield (
        f"The headline is {listed(code(design.headlines), 'or else')}. A fit reports the quantities that its data and "
        "options give. One that is split, by stratum for instance, is written `name[label]`."
    )
    labels = [capital(q.label.replace("{", "(").replace("}", ")")) for q in design.quantities]
    rows = [[f"`{q.name}`", label, UNITS[q.unit]] for q, label in zip(design.quantities, labels, strict=True)]
    yield grid(["Quantity", "Meaning", "Unit"], rows)


def design_page(design):
    yield f"# `{design.name}`: {design.title}"
    yield (
        f"{design.description} Example study: `{design.example}`. Engines: {listed(code(design.engines))}. "
        f"`nbkit new DIR --design {design.name}` makes a workbook of these tables."
    )
    yield "## Tables"
    yield "A study may also have the [common tables and columns](README.md#common-tables)."
    yield from (table(each) for each in design.tables if each not in COMMON)
    for heading, declared, part in (
        ("Priors", design.priors, priors),
        ("Options", design.options, options),
        ("Quantities", design.quantities, quantities),
    ):
        if declared:
            yield f"## {heading}"
            yield from part(design)


def index_page(every):
    yield "# Reference"
    yield "Each design's tables, priors, options and quantities. [Files](../files.md) says how tables are read."
    rows = [
        [f"[`{d.name}`]({d.name}.md)", d.description, ", ".join(code(t.name for t in d.tables if t.required))]
        for d in every
    ]
    yield grid(["Design", "Use", "Required tables"], rows)
    yield "## Common tables"
    yield "Any table may have these two columns:"
    yield columns([SOURCE, NOTE])
    yield "Any study may have these tables:"
    yield from map(table, COMMON)


def upgrade_page(every):
    yield "# Upgrading"
    yield (
        "Studies, projects and folders of reports open as they are. These defaults have changed since the first "
        "release, so the same data may give other figures. To have the former method, set the option."
    )
    rows = [
        [f"`{design.name}`", f"`{option.name}={spell(option.former_default.value)}`", option.former_default.why]
        for design in every
        for option in design.options
        if option.former_default
    ]
    yield grid(["Design", "The former method", "Why it is not the default"], rows)
    yield (
        "A scenario file of version 1 keeps the defaults that it was made under, and says so when it is used. An old "
        "link opens with today's, and its page says which have changed. New files and links record every setting."
    )
    yield (
        "`forecast` is now drawn exactly by default, and `--engine pymc` samples it as before. Some wrong results have "
        "been corrected, and no option brings them back, even in an old scenario. Among them are a domestic catch that "
        "was not added back, a sonar's interval where part of the day or river was seldom seen, and a forecast's "
        "lower limit where one age's draws were below zero."
    )


def pages():
    every = [designs.get(name) for name in designs.names()]
    parts = {"README.md": index_page(every)} | {f"{design.name}.md": design_page(design) for design in every}
    parts["../upgrading.md"] = upgrade_page(every)
    return {name: "\n\n".join([STAMP, *blocks]) + "\n" for name, blocks in parts.items()}


if __name__ == "__main__":
    current = pages()
    FOLDER.mkdir(exist_ok=True)
    for path in FOLDER.glob("*.md"):
        if path.name not in current:
            path.unlink()
    for name, text in current.items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
