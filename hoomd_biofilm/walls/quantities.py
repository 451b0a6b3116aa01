"""What is measured between walls."""

from hoomd_biofilm.measure.quantities import Quantity

OF_FILMS = (
    Quantity("attached", "Share of the mass attached", panel="attached", legend="attached"),
    Quantity("washed_out", "Share of the mass washed out"),
    Quantity("thickness", "Thickness of the attached film", "length", "thickness", "thickness"),
    Quantity("detachment_stress", "Wall stress at detachment", "stress"),
    Quantity("detachment_time", "Time of detachment, in its stage", "time"),
    Quantity("peak_stress", "Highest wall stress under the film", "stress"),
    Quantity("load", "Net push of the film on the plate", "stress"),
    Quantity("tack", "Highest pull on the rising plate", "stress"),
    Quantity("work", "Work of that pull, per area"),
    Quantity("pieces", "Pieces that came off"),
    Quantity("piece_mass", "Mean beads in a piece"),
    Quantity("largest_piece", "Beads in the largest piece"),
    Quantity("reynolds", "Reynolds number"),
    Quantity("kT_channel", "Temperature across the flow"),
    *(
        Quantity(
            f"{kind}_{side}_{origin}",
            f"{kind.title()} stress on the {side} wall, {origin}",
            "stress",
        )
        for kind in ("shear", "normal")
        for side in ("lower", "upper")
        for origin in ("total", "repulsion", "thermostat", "collisions", "plate", "links")
    ),
)
