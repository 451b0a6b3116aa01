"""Write the input of benchmarks/device_stage.cu: `python -m benchmarks.configuration FILE`."""

import sys

import numpy as np

from benchmarks.common import MODEL, linked_frame
from hoomd_biofilm.helpers.gsd_frames import molecule_ids
from hoomd_biofilm.model.parameters import SPECIES

if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit("usage: python -m benchmarks.configuration FILE")
    frame = linked_frame()
    beads, species = frame.particles, frame.bonds.typeid.astype(int) - frame.bonds.types.index("pp")
    links = np.column_stack([np.sort(frame.bonds.group), species])[species >= 0]
    columns = [beads.position, beads.typeid, molecule_ids(frame, list(SPECIES))]
    with open(sys.argv[1], "w") as file:
        print(MODEL.L, beads.N, len(links), file=file)
        np.savetxt(file, np.column_stack(columns), "%.17g")
        np.savetxt(file, links, "%d")
