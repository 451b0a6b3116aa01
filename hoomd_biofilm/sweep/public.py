"""The names of lower layers that `hoomd_biofilm.sweep` offers. Its stub cannot name those."""

from hoomd_biofilm.helpers.files import exclusive, read_json, replacing, write_json
from hoomd_biofilm.helpers.progress import Progress
from hoomd_biofilm.jobs.state import JobState, read_document
from hoomd_biofilm.jobs.titles import describe, job_titles, value_text
from hoomd_biofilm.jobs.workspace import scan
