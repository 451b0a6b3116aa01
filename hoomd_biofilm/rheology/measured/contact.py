"""Where a measured force curve leaves its baseline."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from hoomd_biofilm.measure.statistics import independent_samples

# Garcia and Garcia's factor on the force of a bonded film, in powers of sqrt(radius depth) over
# its thickness.
SUBSTRATE = np.polynomial.Polynomial([1, 1.133, 1.497, 1.469, 0.755])
FEWEST_IN_CONTACT = 4  # rows
_LONG_BASELINE = 0.3  # of the travel. Only a long one shows its tilt.
_CLEARLY = 4  # standard errors, by which a law must fit better. Each further term gains about one.
_PLACES, _ZOOMS = 200, 4  # Contacts are tried, and then tenfold closer ones near the best.
_LEAST_DIP = 0.005  # below the baseline, that shows adhesion
_OF_THE_SHIFT = 0.1  # from Hertz's contact to another law's: so much of it counts as error


class Term(NamedTuple):
    """sign u^power exp(-softening u), where u is the depth over the largest."""

    power: float
    softening: float = 0
    sign: int = 1


_HERTZ = [Term(1.5)]
_ANY_SHAPE = [*map(Term, (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 7)), Term(1.5, 0.5), Term(1.5, 1.5)]
# Adhesion may pull evenly, ever more as the contact grows, or only at first.
_PULLS = [Term(0, sign=-1), Term(0.75, sign=-1), Term(0, 7, -1), Term(0, 20, -1)]


class Contact(NamedTuple):
    """A fit.

    Attributes:
        pull: What adhesion takes from the force at each row.
        doubt: The standard error of the ``place``.
        law: Its name.
    """

    place: float
    baseline: np.ndarray
    pull: np.ndarray
    misfit: np.ndarray
    doubt: float = 0
    law: str = ""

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
    tilts = _Law(x, y, onset, _HERTZ, tilts=False).best.place > _LONG_BASELINE
    laws = {
        "Hertz's law": _HERTZ,
        "a law that stiffens or softens": _ANY_SHAPE,
        "Hertz's law with adhesion": _HERTZ + _PULLS,
        "a law that stiffens or softens, with adhesion": _ANY_SHAPE + _PULLS,
    }
    fits = {name: _Law(x, y, onset, terms, tilts) for name, terms in laws.items()}
    for name, law in list(fits.items()):
        dip = -np.min(y - law.best.misfit - law.best.baseline)
        if law.best.pull.any() and dip < _LEAST_DIP:  # Its pull only bends the shape.
            del fits[name]
    hertz = fits["Hertz's law"].best
    freest = min((each.best for each in fits.values()), key=lambda each: each.squares)
    # An instrument's noise is not white, and what is left of the shape is no noise at all.
    variance = freest.squares / independent_samples(freest.misfit) + 1e-12 * len(x)
    name = next(k for k in fits if fits[k].best.squares < freest.squares + _CLEARLY**2 * variance)
    best = fits[name].best
    likely = fits[name].places[fits[name].squares < best.squares + 4 * variance]
    doubt = max(abs(likely - best.place), default=0) / 2
    return best._replace(
        doubt=np.hypot(doubt, _OF_THE_SHIFT * (best.place - hertz.place)), law=name
    )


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
