"""Studies and their jobs. These names are what project.py and analysis/ build on."""

import lazy_loader

from hoomd_biofilm.helpers.files import exclusive, read_json, replacing, write_json
from hoomd_biofilm.helpers.progress import Progress
from hoomd_biofilm.jobs.state import JobState, read_document
from hoomd_biofilm.jobs.titles import describe, job_titles, value_text
from hoomd_biofilm.jobs.workspace import scan

# `pictures` is imported on first use, so that `status` does not wait for matplotlib.
__getattr__ = lazy_loader.attach(__name__, submod_attrs={"dashboard.drawing": ["pictures"]})[0]
