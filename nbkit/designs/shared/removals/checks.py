"""The checks of the tag removals."""

from collections.abc import Iterator

from scipy import special

from nbkit.designs.shared.checks import predictive
from nbkit.designs.shared.removals import tables
from nbkit.designs.shared.removals.data import SOURCES, Removals
from nbkit.designs.shared.removals.ledger import RATE_QUANTITY, posterior, study_logits
from nbkit.model import Check
from nbkit.model.priors import Values
from nbkit.stats.evidence import Count, predictive_p
from nbkit.stats.streams import Streams
from nbkit.stats.summary import Array
from nbkit.tables import Season
from nbkit.wording import capital, listed, p_value, species_name


def removal_checks(season: Season, removals: Removals, no_harvest: bool = False) -> Iterator[Check]:
    """A removal without rows is zero. That is taken as meant only where the table leaves out the whole species."""
    homes = {**tables.STUDIES, "domestic_harvest": tables.DOMESTIC_HARVEST, "other_removals": tables.TAG_REMOVALS}
    missing: list[str] = []
    left_out: list[str] = []
    for name in (name for name in SOURCES if name not in removals.sources):
        species = set(season.study.read(homes[name]).rows["species"])
        meant = species and season.species not in species and name not in ("mortality", "domestic_harvest")
        (left_out if meant else missing).append(name)
    sentences = []
    if missing:
        named = listed((f"{SOURCES[name]} ({homes[name].name})" for name in missing), "or")
        sentences.append(
            f"There are no rows for {named} in {season.year}, so no tags are removed for that. "
            "If any were lost that way, the run is too high."
        )
    if no_harvest:
        sentences.append(
            f"There are no rows of harvest for {season.year}, so no catch is added back. "
            "If fish were caught, the run at the lower site is too low."
        )
    if left_out:
        sentences.append(
            f"{capital(listed(SOURCES[name] for name in left_out))}: taken as zero, since the study has rows for "
            f"other species and none for {species_name(season.species)}. If that is wrong, the run is too high."
        )
    serious = [SOURCES[name] for name in missing if name in ("mortality", "domestic_harvest")]
    yield Check(
        "missing_removal",
        "warn" if missing or no_harvest else "ok",
        " ".join(sentences) or "Every kind of removal has rows for this year.",
        f"The study has no figure for {listed(serious, 'or')} this year, so the run may be too high."
        if serious
        else "",
    )
    aside = [
        name for name, rate in removals.rates.items() if rate.literature and len(season.peek(tables.STUDIES[name]))
    ]
    if aside:
        message = f"The rates table gives {listed(SOURCES[name] for name in aside)}, so the rows of "
        yield Check("rate_replaces_studies", "warn", f"{message}{listed(homes[n].name for n in aside)} are not used.")


def predictive_check(name: str, what: str, misfits: list[Array]) -> Check:
    if not misfits:
        return Check(f"predictive_{name}", "skipped", f"There are no {what} to compare the model with.")
    p = predictive_p(misfits)
    advice = "Look for a slip in a row, or a prior that disagrees with the data."
    return predictive(f"predictive_{name}", what, p, f"The posterior predictive test gives {p_value(p)}.", advice)


def ledger_checks(removals: Removals, priors: Values, seed: int) -> Iterator[Check]:
    """The checks of the ledger that depend on the priors."""
    rng = (Streams(seed, 4000) / "replicates").rng()
    for name in RATE_QUANTITY:
        misfits = []
        if (rate := removals.rates.get(name)) and rate.studies:
            source = posterior(rate, priors)
            logits = study_logits(rate, source, seed)[1:]
            misfits = [study.misfit(logit, rng) for study, logit in zip(rate.studies, logits, strict=True)]
            if not rate.own and source.chance_of_sd_above(5) > 0.05:
                yield Check(
                    f"{name}_between_years",
                    "warn",
                    f"The studies cannot tell how much {SOURCES[name]} varies between years, so this year's rate "
                    f"could be almost anything. Set the prior {name}.spread (0.5 is moderate), or use the rates table.",
                    f"Too little is known of {SOURCES[name]}, so the range is very wide.",
                )
        yield predictive_check(name, f"studies of {SOURCES[name]}", misfits)
    misfits = [
        Count(reach.monitored_tags, reach.monitored).misfit(special.logit(rng.beta(*reach.shapes, 4000)), rng)
        for reach in removals.reaches
        if reach.monitored
    ]
    yield predictive_check("domestic_harvest", "monitored samples of the domestic harvest", misfits)
