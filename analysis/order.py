"""How well the rod-shaped cells are aligned."""

import freud
import numpy as np

import hoomd_biofilm as hb
from hoomd_biofilm.measure.structure import rod_shapes


@hb.quantity(label="Nematic order of cells", panel="")
def nematic(view: hb.View) -> dict[str, float]:
    """Give one value, or nematic_KIND where there are several kinds of cell."""
    cells = view.system.molecules_of(hb.Cells)
    return {
        kind if len(view.bodies) > 1 else "": nematic_order(rod_shapes(bodies)[0])
        for kind, bodies in view.bodies.items()
        if cells[kind].length
    }


def nematic_order(axes: np.ndarray) -> float:
    """Return 1 for parallel axes; n random ones give about 0.8 / sqrt(n)."""
    order = freud.order.Nematic()
    order.compute(axes)
    return float(order.order)
