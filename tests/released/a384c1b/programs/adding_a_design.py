from nbkit.model import Check, Design, Number, Prior, Quantity, Result
from nbkit.model.families import BETA, SHARE
from nbkit.tables import SPECIES, YEAR, Column, Table

COUNTS = Table(
    "stream_counts",
    "Spawners seen, by stream.",
    (SPECIES, YEAR, Column("stream", "label", "The stream."), Column("seen", "count", "Fish seen.", minimum=1)),
    key=("species", "year", "stream"),
    required=True,
)
EFFICIENCY = Prior(
    "efficiency",
    "Observers",
    "share of fish seen",
    BETA,
    (
        Number("efficiency.a", "Seen (a)", "As if so many fish were seen.", 16.0, (1, 1e4), (8, 32), log=True),
        Number("efficiency.b", "Missed (b)", "As if so many were missed.", 4.0, (0.1, 1e4), (2, 8), log=True),
    ),
    SHARE,
)


def prepare(season, options):
    return int(season.use(COUNTS)["seen"].sum())


def engine(request):
    seen, streams = request.data, request.streams()
    efficiency = (streams / "efficiency").beta(*EFFICIENCY.of(request.priors))
    missed = (streams / "missed").rng().negative_binomial(seen, efficiency)
    return Result({"escapement": seen + missed.astype(float)}, {"efficiency": efficiency})


def data_checks(seen):
    yield Check("few_fish", "warn" if seen < 20 else "ok", f"{seen:,} fish were seen.")


DESIGN = Design(
    "stream_walk",
    "Stream walks",
    "Observers count spawners on foot.",
    example="stream_walk",
    tables=(COUNTS,),
    priors=(EFFICIENCY,),
    options=(),
    quantities=(Quantity("escapement", "escapement"),),
    headlines=("escapement",),
    prepare=prepare,
    engines={"exact": engine},
    data_checks=data_checks,
)
