"""What a viewer is told when something goes wrong."""

import logging

from nbkit.errors import InputError

MOST_PROBLEMS = 8


def explain(error: Exception) -> str:
    """The message for an error. That of a bug says little, and its traceback goes to the log."""
    if not isinstance(error, InputError):
        logging.getLogger("nbkit").exception("A dashboard could not compute its answer")
        return f"nbkit could not compute this ({type(error).__name__}). Try other settings, and please report it."
    message = " ".join(error.problems[:MOST_PROBLEMS])
    if len(error.problems) > MOST_PROBLEMS:
        message += f" And {len(error.problems) - MOST_PROBLEMS} more: nbkit check lists them all."
    return message


def explain_bad_link(error: InputError) -> str:
    return f"The link cannot be followed: {explain(error)}"
