"""The door for a user's own figures."""

from collections.abc import Callable
from typing import Any

# Given a matplotlib figure and the report's tables by name, draws and returns what it has drawn.
type Drawing = Callable[[Any, dict[str, Any]], Any]

# By the name of its files: a figure's caption, and the function that draws it.
OWN_FIGURES: dict[str, tuple[str, Drawing]] = {}


def figure(caption: str) -> Callable[[Drawing], Drawing]:
    """Add a figure to the report, as NAME.png, NAME.pdf and NAME.csv for the function's name.

    The function gets an empty matplotlib figure, and the report's tables by the names of their
    files, such as ``tables["points"]``. It returns the pandas table that it has drawn, or None if
    these jobs have nothing for it.
    """
    if not isinstance(caption, str):
        raise TypeError('A figure needs a caption. Write @hb.figure(caption="What it shows").')

    def declare(function: Drawing) -> Drawing:
        OWN_FIGURES[function.__name__] = caption, function
        return function

    return declare
