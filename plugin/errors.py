"""The two ways in which the product refuses, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """The model or a file is wrong. The message names the place and the mend. Exit status 2."""


class MechanismError(InputError):
    """The structure can move without straining. The message says what can move."""


class NoBucklingError(InputError):
    """No multiple of the load buckles the structure."""


class SolverError(RuntimeError):
    """A solver is missing or failed. Exit status 3."""


def suggest(name: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known name, or else lists them."""
    names = list(known)
    folded = {each.casefold(): each for each in names}
    if near := get_close_matches(name[:200].casefold(), folded, n=1):
        return f"Did you mean {folded[near[0]]!r}?"
    if not names:
        return "None is defined."
    return "Choose from: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else ".")
