from nbkit.designs.shared.fishwheel.declare import declare

DESIGN = declare(
    "unstratified",
    "Fishwheel mark-recapture",
    "Fish are tagged low in the river and inspected upriver, and some tags are lost on the way.",
)
