"""Where a measured force curve leaves its baseline."""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar, nnls

from hoomd_biofilm.measure.statistics import independent_samples

# Garcia and Garcia's factor on the force of a bonded film, in powers of sqrt(radius depth) over
# its thickness.
SUBSTRATE = np.polynomial.Polynomial([1, 1.133, 1.497, 1.469, 0.755])
# The power and the softening s of each term depth^power / (1 + s depth / deepest).
_HERTZ = [(1.5, 0.0)]
_ANY_SHAPE = [(power, 0) for power in (1, 1.25, 1.5, 2, 2.5, 3, 4)] + [(1.5, 0.5), (1.5, 2)]
_LONG_BASELINE = 0.3  # of the travel. Only a long one shows its tilt.
_CLEARLY = 3  # standard errors, by which another shape must fit better
_STEP = 0.005  # between the contacts that are tried


class Contact(NamedTuple):
    """A fit. Its ``doubt`` is the standard error of its ``place``, or 0 under Hertz's law."""

    place: float
    baseline: np.ndarray
    misfit: np.ndarray
    doubt: float = 0


def find_contact(x: np.ndarray, y: np.ndarray, onset: float) -> Contact:
    """Fit a baseline and a force that rises from it. Both x and y have a range of 1.

    Hertz's law would misplace the contact of a film that stiffens or softens, and so misjudge its
    force severalfold. Such a force is fitted by a sum of terms instead.

    Args:
        onset: The depth at which the contact's radius equals the film's thickness.
    """
    tilts = _Law(x, y, onset, _HERTZ, tilts=False).best().place > _LONG_BASELINE
    hertz, law = _Law(x, y, onset, _HERTZ, tilts).best(), _Law(x, y, onset, _ANY_SHAPE, tilts)
    freer = law.best()
    least = freer.misfit @ freer.misfit
    # An instrument's noise is not white, and what is left of the shape is no noise at all.
    variance = least / independent_samples(freer.misfit) + 1e-12 * len(x)
    if hertz.misfit @ hertz.misfit - least < _CLEARLY**2 * variance:
        return hertz
    likely = law.places[law.squares < least + 4 * variance]
    return freer._replace(doubt=max(abs(likely - freer.place), default=0) / 2 + 1e-9)


class _Law:
    """A baseline and a sum of some terms, of which none pulls."""

    def __init__(
        self, x: np.ndarray, y: np.ndarray, onset: float, terms: list[Any], tilts: bool
    ) -> None:
        self._x, self._y, self._onset = x, y, onset
        self._powers, self._softening = np.transpose(terms)
        self._lines = np.linalg.qr(np.vander(x, 1 + tilts))[0]
        self.places = np.arange(0, 0.99, _STEP)
        self.squares = np.array([self._squares(each) for each in self.places])

    def _at(self, place: float) -> Contact:
        depth = np.maximum(self._x - place, 0)[:, None]
        terms = SUBSTRATE(np.sqrt(depth / self._onset)) * depth**self._powers
        terms /= 1 + self._softening * depth / (1 - place)
        sizes = nnls(self._off_line(terms), self._off_line(self._y), maxiter=1000)[0]
        rest = self._y - terms @ sizes
        misfit = self._off_line(rest)
        return Contact(place, rest - misfit, misfit)

    def _off_line(self, values: np.ndarray) -> np.ndarray:
        return values - self._lines @ (self._lines.T @ values)

    def _squares(self, place: float) -> float:
        return float(np.sum(self._at(place).misfit ** 2))

    def best(self) -> Contact:
        """Return the fit with the least misfit."""
        start = self.places[self.squares.argmin()]
        bounds = start - _STEP, start + _STEP
        return self._at(minimize_scalar(self._squares, bounds=bounds, options={"xatol": 1e-7}).x)
