"""Where a measured force curve leaves its baseline."""

from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from hoomd_biofilm.measure.statistics import independent_samples

# Garcia and Garcia's factor on the force of a bonded film, in powers of sqrt(radius depth) over
# its thickness.
SUBSTRATE = np.polynomial.Polynomial([1, 1.133, 1.497, 1.469, 0.755])
FEWEST_IN_CONTACT = 4  # rows
DENSE = 100  # rows, from which on noise can be told from the curve
_LONG_BASELINE = 0.3  # of the travel. Only a long one shows its tilt.
_STEEP_GAIN = 10  # by which a tilt lessens the squares of the misfit, if it is steep
_CLEARLY = 4  # standard errors, by which a law must fit better. Each further term gains about one.
_PLACES, _ZOOMS = 200, 4  # Contacts are tried, and then tenfold closer ones near the best.
_LEAST_DIP = 0.005  # below the baseline, that shows adhesion
_OF_THE_SHIFT = 0.1  # between the contacts of two laws: so much of it counts as error
_SMALL_MISFIT = 0.02  # in contact, up to which a law stands for one that would fit better


class Term(NamedTuple):
    """sign u^power exp(-softening u), where u is the depth over the largest."""

    power: float
    softening: float = 0
    sign: int = 1


_HERTZ = [Term(1.5)]
_ANY_SHAPE = [*map(Term, (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7)), Term(1.5, 0.5), Term(1.5, 1.5)]
# Adhesion may pull evenly, ever more as the contact grows, or only at first.
_PULLS = [Term(0.75, sign=-1), *(Term(0, fading, -1) for fading in (0, 3, 7, 20))]


class Contact(NamedTuple):
    """A fit.

    Attributes:
        pull: What adhesion takes from the force at each row.
        doubt: The standard error of the ``place``.
        law: Its name.
        skin: If the force starts more gently than Hertz's, how much deeper that law's contact is.
            A loose skin of about that depth would give the same force as a film that stiffens.
    """

    place: float
    baseline: np.ndarray
    pull: np.ndarray
    misfit: np.ndarray
    doubt: float = 0
    law: str = ""
    skin: float = 0

    @property
    def squares(self) -> float:
        return float(self.misfit @ self.misfit)


def find_contact(x: np.ndarray, y: np.ndarray, onset: float) -> Contact:
    """Fit a baseline and a force that rises from it. Both x and y have a range of 1.

    Hertz's law would misplace the contact of a film that stiffens, softens or sticks, and so
    misjudge its force severalfold. The law is the simplest that fits about as well as the freest.

    Args:
        onset: The depth at which the contact's radius equals the film's thickness.
    """
    level, tilted = (_Law(x, y, onset, _HERTZ, tilts) for tilts in (False, True))
    tilts = _shows_tilt(level.best, tilted.best)
    law = partial(_Law, x, y, onset, tilts=tilts)
    hertz = tilted if tilts else level
    shaped, freest = law(_ANY_SHAPE), law(_ANY_SHAPE + _PULLS).best
    # Without a dip, the pull has only bent the shape.
    if -np.min(y - freest.misfit - freest.baseline) < _LEAST_DIP:
        freest, sticky = shaped.best, shaped
    else:
        sticky = law(_HERTZ + _PULLS)
    # An instrument's noise is not white, and what is left of the shape is no noise at all.
    variance = freest.squares / independent_samples(freest.misfit) + 1e-12 * len(x)
    enough = freest.squares + _CLEARLY**2 * variance
    if hertz.best.squares < enough:
        name, chosen, rival = "Hertz's law", hertz, hertz.best
    elif shaped.best.squares < enough and shaped.best.squares <= sticky.best.squares:
        name, chosen, rival = "a law that stiffens or softens", shaped, hertz.best
    else:
        name, chosen, rival = "Hertz's law with adhesion", sticky, freest
    best = chosen.best
    if best.squares > enough + _SMALL_MISFIT**2 * np.sum(x > best.place):
        raise ValueError(
            "its tip sticks, and its force is not Hertz's, which leaves the point of contact "
            "unclear. Delete the deepest rows, or use a tip that sticks less."
        )
    likely = chosen.places[chosen.squares < best.squares + 4 * variance]
    doubt = max(abs(likely - best.place), default=0) / 2
    doubt = np.hypot(doubt, _OF_THE_SHIFT * (best.place - rival.place))
    if chosen is not hertz:  # In noise, weak adhesion and a film that softens look much alike.
        other = (sticky if chosen is shaped else shaped).best
        chance = expit((best.squares - other.squares) / (2 * variance))
        doubt = np.hypot(doubt, np.sqrt(chance) * (best.place - other.place))
    is_gentle = chosen is shaped and best.place < hertz.best.place
    skin = hertz.best.place - best.place if is_gentle else 0
    return best._replace(doubt=doubt, law=name, skin=skin)


def _shows_tilt(level: Contact, tilted: Contact) -> bool:
    """Return whether the baseline is long enough to show a tilt, from Hertz's law on each kind."""
    if level.place > _LONG_BASELINE:
        return True
    # A steep tilt draws the contact of a level baseline far out.
    is_steep = len(level.misfit) >= DENSE and _STEEP_GAIN * tilted.squares < level.squares
    return is_steep and tilted.place > _LONG_BASELINE


class _Law:
    """A baseline, and a sum of some terms that each keep their sign.

    Attributes:
        places: Of the contact, closer together where little of the travel is left.
        squares: Of the misfit, with the contact at each.
        best: The fit with the least.
    """

    def __init__(
        self, x: np.ndarray, y: np.ndarray, onset: float, terms: list[Term], tilts: bool
    ) -> None:
        self._x, self._y, self._onset = x, y, onset
        self._powers, self._softening, self._signs = np.transpose(terms)
        self._lines = np.linalg.qr(np.vander(x, 1 + tilts))[0]
        shallowest = max(1 - np.sort(x)[1 - FEWEST_IN_CONTACT], 1e-5)
        self.places = 1 - np.geomspace(1, shallowest, _PLACES)
        self.squares = squares = np.array([self._at(each).squares for each in self.places])
        places = self.places
        for _ in range(_ZOOMS):  # A snap-in is a step, on which a minimiser would stumble.
            near = places[np.clip(squares.argmin() + np.array([-1, 1]), 0, len(places) - 1)]
            places = np.linspace(near[0], near[1], 21)
            squares = np.array([self._at(each).squares for each in places])
        self.best = self._at(places[squares.argmin()])

    def _at(self, place: float) -> Contact:
        touches = self._x > place
        depth = self._x[touches, None] - place
        u, terms = depth / (1 - place), np.zeros((len(self._x), len(self._signs)))
        factor = np.where(self._signs > 0, SUBSTRATE(np.sqrt(depth / self._onset)), -1)
        terms[touches] = factor * u**self._powers * np.exp(-self._softening * u)
        sizes = nnls(self._off_line(terms), self._off_line(self._y), maxiter=1000)[0]
        rest = self._y - terms @ sizes
        misfit = self._off_line(rest)
        return Contact(place, rest - misfit, -terms @ (sizes * (self._signs < 0)), misfit)

    def _off_line(self, values: np.ndarray) -> np.ndarray:
        return values - self._lines @ (self._lines.T @ values)
