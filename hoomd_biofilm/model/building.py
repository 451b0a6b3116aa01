"""The first frame of a Model or a System, with errors that name its own keys."""

import gsd.hoomd

from hoomd_biofilm.model.limits import check_sizes
from hoomd_biofilm.model.parameters import Model
from hoomd_biofilm.model.statepoints import Description, as_system
from hoomd_biofilm.system.building import packing
from hoomd_biofilm.system.building.first_frame import Builder


def build(model: Description) -> gsd.hoomd.Frame:
    """Return a model's or a system's frame at step 0: packed, and not relaxed.

    Beads come in the order of `System.molecules`, one molecule after another. The same system
    always gives the same frame, and systems that differ only in their sticky fractions, forces or
    links share their cells' positions.
    """
    check_sizes(as_system(model))
    try:
        return Builder(model.system()).frame()
    except packing.NoRoom as error:
        raise _with_keys(model, error) from None


def try_packing(model: Description) -> None:
    """Refuse cells that jam. Only an attempt shows whether dense ones do."""
    try:
        Builder(model.system())
    except packing.NoRoom as error:
        raise _with_keys(model, error) from None


def _with_keys(model: Description, error: packing.NoRoom) -> ValueError:
    if isinstance(model, Model):
        keys = [f"n_bacteria = {model.n_bacteria}", f"L = {model.L:g}"]
    else:
        cells = model.bodies.items()
        keys = [f"molecules.{name}.count = {each.count}" for name, each in cells]
        keys.append(f"box = {list(model.box)}")
        if model.film:
            keys += [f"film.{name} = {size:g}" for name, size in model.film.given().items()]
            return ValueError(f"{', '.join(keys)}: {error} Enlarge the film, or lower its count.")
    return ValueError(f"{', '.join(keys)}: {error} Use fewer cells or a larger box.")
