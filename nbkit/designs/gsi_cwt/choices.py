"""The choices of model that a reviewer could defend for a season's data, each with its phrase for a manager."""

from nbkit.designs.gsi_cwt.data import Data
from nbkit.designs.gsi_cwt.tables import EVERY_FISHERY


def fisheries(data: Data) -> dict[str, str]:
    """All the fisheries together and each alone, as far as each has the data. A season with only one has no choice."""
    if len(data.every_fishery) == 1:
        return {}
    offered = {}
    if all(data.has_aged_catch(fishery) for fishery in data.every_fishery):
        offered[EVERY_FISHERY] = "use all the fisheries together"
    for fishery in data.every_fishery:
        shares_an_age_with_spawners = (fishery.tags * data.spawner_tags).any()
        if data.has_aged_catch(fishery) and shares_an_age_with_spawners:
            offered[fishery.name] = f"rely on the {fishery.name} fishery alone"
    return offered
