"""The studies that a batch reads."""

import pickle

from nbkit.model import Design, context
from nbkit.tables import Season, Study, load


class Studies:
    """Each is read once, so all its reports rest on the same rows even if its file is saved during the run.

    A study goes by its `data`: the path or the bundled name that a notebook is given.
    """

    def __init__(self) -> None:
        self.loaded: dict[str, Study] = {}
        self.pickled: dict[str, bytes] = {}  # for kernels, which may be on a machine that lacks the file

    def get(self, data: str) -> Study:
        if data not in self.loaded:
            self.loaded[data] = load(data)
            self.pickled[data] = pickle.dumps(self.loaded[data])
        return self.loaded[data]

    def species(self, data: str, design: Design) -> list[str]:
        """The species that a design can fit in a study."""
        return sorted({species for species, _year in design.available(self.get(data))})

    def years(self, data: str, design: Design, species: str) -> list[int]:
        """The years that a design can fit for one species, in order."""
        return [year for each, year in design.available(self.get(data)) if each == species]

    def require_season(self, data: str, design: Design, species: object, year: int | None = None) -> Season:
        """The season that a user means. If the design cannot fit it, InputError says what the study has."""
        return context.current().cases.find_season(self.get(data), design, species, year)
