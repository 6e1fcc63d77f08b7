"""The one error that bad input raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. Each problem names its place and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)

    def _render_traceback_(self) -> list[str]:
        """Make Jupyter show the message alone."""
        return list(self.problems)


def unknown(kind: str, name: object, choices: Iterable[object]) -> InputError:
    """The error for a name that is not among `choices`, with the nearest one."""
    valid = [str(choice) for choice in choices]
    near = get_close_matches(str(name), valid, n=1)
    sentences = [f"Unknown {kind} '{name}'."]
    if near:
        sentences.append(f"Did you mean '{near[0]}'?")
    if valid:
        sentences.append(f"Choose from: {', '.join(valid)}.")
    else:
        sentences.append("There are none to choose from.")
    return InputError(" ".join(sentences))
