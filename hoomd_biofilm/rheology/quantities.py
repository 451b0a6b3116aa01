"""What the drives that shear a box measure."""

from functools import partial

from hoomd_biofilm.measure.quantities import Quantity

response = partial(Quantity, is_response=True)

TEMPERATURE = response("kT", "Temperature against the flow")
VISCOSITY = response("viscosity", "Viscosity", "viscosity", "viscosity", has_origins=True)
OF_STEADY_SHEAR = (
    VISCOSITY,
    response("N1", "First normal stress difference", "stress"),
    response("N2", "Second normal stress difference", "stress"),
    TEMPERATURE,
)
OF_OSCILLATION = (
    response("storage", "G'", "stress", "$G'$, $G''$", "$G'$", has_origins=True),
    response("loss", "G''", "stress", "$G'$, $G''$", "$G''$", has_origins=True),
    response("third_storage", "G' of the third harmonic", "stress"),
    response("third_loss", "G'' of the third harmonic", "stress"),
    response("stiffening", "Stiffening within a cycle"),
    response("thickening", "Thickening within a cycle"),
    TEMPERATURE,
)
OF_CREEP = (
    VISCOSITY,
    response("compliance", "Compliance at the end of the load", "compliance", "$J$", "compliance"),
    response("recovered", "Share of the strain recovered"),
    response("ringing", "Time until which the controller rings", "time"),
    response("burgers_modulus", "Burgers: instant modulus", "stress"),
    response("burgers_viscosity", "Burgers: viscosity", "viscosity"),
    response("burgers_delayed_modulus", "Burgers: delayed modulus", "stress"),
    response("burgers_delay", "Burgers: delay", "time"),
    response("burgers_misfit", "Burgers: misfit"),
    response("jeffreys_viscosity", "Jeffreys: viscosity", "viscosity"),
    response("jeffreys_delayed_modulus", "Jeffreys: modulus", "stress"),
    response("jeffreys_delay", "Jeffreys: delay", "time"),
    response("jeffreys_misfit", "Jeffreys: misfit"),
    TEMPERATURE,
)
