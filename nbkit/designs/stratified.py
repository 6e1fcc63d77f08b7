from nbkit.designs.shared.fishwheel.declare import declare

DESIGN = declare(
    "stratified",
    "Fishwheel mark-recapture by stratum",
    "The same study with releases and recoveries counted by stratum, such as length or sex.",
)
