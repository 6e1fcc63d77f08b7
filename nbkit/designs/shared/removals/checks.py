"""The checks of the tag removals."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from nbkit.designs.shared.checks import predictive
from nbkit.designs.shared.removals import tables
from nbkit.designs.shared.removals.data import SOURCES, Rate, Reach, Removals
from nbkit.designs.shared.removals.domestic import reaches_under
from nbkit.designs.shared.removals.ledger import CHECK_DRAWS, rate_posterior, study_logits
from nbkit.model import Check, flaw_found
from nbkit.model.bias import SERIOUS, UNKNOWN
from nbkit.model.priors import Values
from nbkit.stats.evidence import Count, predictive_p
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array
from nbkit.tables import Season
from nbkit.tables.absences import how_to_state
from nbkit.wording import capital, listed, p_value, species_name

TABLE_OF_SOURCE = {**tables.STUDIES, "domestic_harvest": tables.DOMESTIC_HARVEST, "other_removals": tables.TAG_REMOVALS}
EXPECTED_SOURCES = ("mortality", "domestic_harvest")  # no species is taken to be free of these
NO_FIGURE = "The study has no figure for"
WIDE_OPEN_SD = 5  # of the logit between years; with this much, a year's rate could be almost anything


def removal_checks(season: Season, removals: Removals) -> Iterator[Check]:
    """The checks that no prior can change."""
    yield missing_removal(season, removals)
    yield from replaced_studies(season, removals)


def replaced_studies(season: Season, removals: Removals) -> Iterator[Check]:
    """A warning where the rates table takes the place of studies that the study has."""
    replaced = []
    for name, rate in removals.rates.items():
        if rate.literature and len(season.peek(tables.STUDIES[name])):
            replaced.append(name)
    if replaced:
        rates = listed(SOURCES[name] for name in replaced)
        studies = listed(tables.STUDIES[name].name for name in replaced)
        message = f"The rates table gives {rates}, so the rows of {studies} are not used."
        yield Check("rate_replaces_studies", "warn", message)


def _left_out_on_purpose(season: Season, source: str) -> bool:
    """Whether a source's table has rows for other species, and none in any year for this one."""
    species = set(season.study.read(TABLE_OF_SOURCE[source]).rows["species"])
    return source not in EXPECTED_SOURCES and bool(species) and season.species not in species


def missing_removal(season: Season, removals: Removals, share_found: float = 0) -> Check:
    """A removal without rows is zero, so this warns of each that does not seem to be left out on purpose.

    `share_found` is the share of the tags that were found again, which no removal can have taken.
    """
    absent = [source for source in SOURCES if source not in removals.sources]
    stated = [source for source in absent if season.river_has_no(source)]
    left_out = [source for source in absent if source not in stated and _left_out_on_purpose(season, source)]
    missing = [source for source in absent if source not in stated + left_out]

    notes = []
    if stated:
        notes.append(f"The study states that the river has no {listed((SOURCES[each] for each in stated), 'or')}.")
    if left_out:
        notes.append(
            f"{capital(listed(SOURCES[source] for source in left_out))}: taken as zero, since the study has rows for "
            f"other species and none for {species_name(season.species)}. If that is wrong, the run is too high."
        )
    if not missing:
        return Check("missing_removal", "ok", " ".join(notes) or "Every way of losing tags has rows this year.")

    named = listed((f"{SOURCES[source]} ({TABLE_OF_SOURCE[source].name})" for source in missing), "or")
    finding = f"There are no rows for {named} in {season.year}, so no tags are removed for that."
    remedy = " ".join(["Add the rows.", how_to_state(*missing), *notes])
    expected = [SOURCES[source] for source in missing if source in EXPECTED_SOURCES]
    if not expected:  # many rivers have none of the others, so their absence is no evidence of a flaw
        message = f"{finding} If any were lost that way, the run is too high. {remedy}"
        return Check("missing_removal", "warn", message, bias="high")
    return flaw_found(
        "missing_removal",
        finding,
        cause=f"{NO_FIGURE} {listed(expected, 'or')} this year",
        bias="high",
        at_stake=1 - share_found if 1 - share_found <= SERIOUS else UNKNOWN,
        remedy=remedy,
        always_warn=share_found < 1,
    )


def predictive_check(name: str, what: str, misfits: list[Array]) -> Check:
    """The check `predictive_<name>` of some data, from the `Evidence.misfit` of each. With none it is skipped."""
    if not misfits:
        return Check(f"predictive_{name}", "skipped", f"There are no {what} to compare the model with.")
    p = predictive_p(misfits)
    return predictive(
        f"predictive_{name}",
        what,
        p,
        evidence=f"The posterior predictive test gives {p_value(p)}.",
        advice="Look for a slip in a row, or a prior that disagrees with the data.",
    )


def ledger_checks(removals: Removals, priors: Values, seed: int) -> Iterator[Check]:
    """The checks that depend on the priors."""
    rng = (Streams(seed, CHECK_DRAWS) / "replicates").rng()
    for name in tables.STUDIES:
        rate = removals.rates.get(name)
        misfits = []
        if rate and rate.studies:
            yield from _between_years(rate, priors)
            misfits = _study_misfits(rate, priors, seed, rng)
        yield predictive_check(name, f"studies of {SOURCES[name]}", misfits)

    misfits = [_monitoring_misfit(reach, rng) for reach in reaches_under(removals, priors) if reach.monitored]
    yield predictive_check("domestic_harvest", "monitored samples of the domestic harvest", misfits)


def _between_years(rate: Rate, priors: Values) -> Iterator[Check]:
    """A warning where the year has no study of its own, and the others leave the SD between years open."""
    if rate.own_study or rate_posterior(rate, priors).chance_of_sd_above(WIDE_OPEN_SD) <= 0.05:
        return
    words = SOURCES[rate.name]
    yield Check(
        f"{rate.name}_between_years",
        "warn",
        f"The studies cannot tell how much {words} varies between years, so this year's rate could be almost "
        f"anything. Set the prior {rate.name}.spread (0.5 is moderate), or use the rates table.",
        caveat=f"Too little is known of {words}, so the range is very wide.",
    )


def _study_misfits(rate: Rate, priors: Values, seed: int, rng: np.random.Generator) -> list[Array]:
    logits = study_logits(rate, rate_posterior(rate, priors), seed).studies
    return [study.misfit(logit, rng) for study, logit in zip(rate.studies, logits, strict=True)]


def _monitoring_misfit(reach: Reach, rng: np.random.Generator) -> Array:
    tagged_share = rng.beta(*reach.posterior_shapes, CHECK_DRAWS)
    return Count(reach.monitored_tags, reach.monitored).misfit(special.logit(tagged_share), rng)
