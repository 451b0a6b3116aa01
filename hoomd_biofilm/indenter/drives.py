"""The indenter's drive. Nothing here needs HOOMD."""

from hoomd_biofilm.runs.drives import Drive, key


class Indent(Drive):
    """A sphere is pressed into a film, held, and drawn back."""

    kind = "indent"
    radius: float = key(at_least=1, unit="length")
    depth: float = key(above=0, unit="length")
    speed: float = key(above=0, unit="velocity")
    hold: float = key(0, at_least=0, unit="time")
    adhesion: float = key(0, at_least=0)
