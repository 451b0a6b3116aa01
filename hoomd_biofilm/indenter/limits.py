"""Where the law of contact does not hold. Each function returns the reason and the cure, or ""."""

import math

import numpy as np

from hoomd_biofilm.indenter.contact import Layer
from hoomd_biofilm.indenter.drives import CLEARANCE, Indent
from hoomd_biofilm.indenter.fit import Compression, Fit
from hoomd_biofilm.measure.statistics import Estimate, with_error
from hoomd_biofilm.model.parameters import System
from hoomd_biofilm.system.channel import fluid_density


def of_film(system: System, drive: Indent, attached: float, room: float, force: np.ndarray) -> str:
    """Judge a film by its least attached share, the room above it, and the approach's force."""
    if not attached >= 0.5:
        return (
            f"only {np.nan_to_num(attached):.0%} of the film is attached. Link it to the wall and "
            "to itself, and let the links form in an earlier stage."
        )
    if system.film and system.film.radius:
        return "the film is a mound, and the law is that of a layer. Leave film.radius out."
    if room < CLEARANCE:
        return "the film reaches the upper wall, and has no free surface. Use a higher box."
    if drive.adhesion:
        return "a sticky tip does not follow Hertz's law. Indent with adhesion = 0 too."
    if np.count_nonzero(force) < 10:
        return "the tip has hardly touched the film. Use a larger depth, or a lower speed."
    return ""


def of_spot(drive: Indent, thickness: float, level: float, lowest: float) -> str:
    """Judge the film's mean height under the tip, given the lowest that the tip went."""
    if abs(level - thickness) > drive.depth / 4:
        return (
            f"the film is no even layer. It is {thickness:.3g} thick, and {level:.3g} under the "
            "tip. Press a larger tip deeper into a thicker film."
        )
    if level - lowest < drive.depth / 2:
        return (
            f"the tip has pressed little but the film's loose skin: its mean surface lies at "
            f"{level:.3g}, and the tip went to {lowest:.3g}. Use a larger depth and radius."
        )
    return ""


def of_noise(name: str, modulus: Estimate) -> str:
    """Judge the error of one of the fit's moduli."""
    if modulus.error < modulus.value / 4:
        return ""
    return (
        f"the fit, with {name} {with_error(modulus)}, is lost in the noise. Use a lower speed and "
        "a longer hold, or a thicker and wider film."
    )


def of_fit(
    system: System, drive: Indent, height: np.ndarray, squeezed: Compression, layer: Layer, fit: Fit
) -> str:
    """Judge the fit of an approach through these heights."""
    G, nu, h = fit.modulus.value, fit.poisson.value, layer.thickness
    depth, swelling = fit.contact.value - height[-1], squeezed.swelling
    a = layer.contact_radius(depth, G, nu)
    sunk = layer.softness * layer.force(np.array(depth), G, nu) / (math.pi * a**2)
    sound = math.sqrt(G / fluid_density(system))
    if abs(swelling.value) > max(drive.speed / 5, 3 * swelling.error):
        return (
            f"the film's thickness drifts by {swelling.value:.2g} in a unit of time. Let it settle "
            "for longer in an earlier stage."
        )
    # A wide blur and a lower contact would together pass for any stiffening.
    widest_blur = depth / 4 if fit.contact.error else depth / 1.5
    if abs(fit.excess.value) > max(0.3, 3 * fit.excess.error) or fit.blur > widest_blur:
        return (
            "the force does not follow Hertz's law. The surface is fuzzy or rough, or the film "
            "yields or flows. Press a larger tip deeper into a thicker film, or freeze the links."
        )
    if reason := of_noise("an apparent Young's modulus of", fit.young):
        return reason
    if not 2 / 3 * h < fit.contact.value < height[0] - CLEARANCE / 5 or fit.conflict > 4:
        return (
            f"the film is no even layer. It is {h:.3g} thick, and the tip meets it at a height of "
            f"{fit.contact.value:.3g}. Press a larger tip deeper into a thicker film."
        )
    # Beyond that the strain is no longer small. At a fifth, a lattice reads 28% too soft.
    if depth > min(drive.radius / 10, h / 3):
        return (
            f"the tip went {depth:.3g} deep, which is over a tenth of its radius or a third of "
            f"the thickness, {h:.3g}. Use a smaller depth, or a larger radius on a thicker film."
        )
    if a > min(system.box[0] / 3, system.box[2] / 3, h):
        return (
            "the radius of contact is over a third of the box's width, or over the thickness. Use "
            "a smaller radius or depth, or a wider and thicker film."
        )
    if sunk > min(depth / 5, 0.2):
        return (
            f"the film is so stiff that its beads sink {sunk:.2g} into the tip. Use a shorter dt."
        )
    if depth / drive.speed < 5 * a / sound:
        return (
            "the approach is so fast that inertia adds to the force. Use a speed of at most "
            f"{depth * sound / (5 * a):.2g}."
        )
    # Solvent also leaves a dent sideways, and so sooner than it leaves the whole layer.
    if depth / drive.speed < (draining := 2 * squeezed.lag / (1 + (4 * h / (math.pi * a)) ** 2)):
        return (
            "the approach is so fast that solvent bears a part of the load. Use a speed of at most "
            f"{depth / draining:.2g}."
        )
    return ""
