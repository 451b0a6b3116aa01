"""Studies and their jobs. These names are what project.py and analysis/ build on."""

from typing import TYPE_CHECKING

from hoomd_biofilm.helpers import lazy

if TYPE_CHECKING:
    from hoomd_biofilm.helpers.files import exclusive, read_json, replacing, write_json
    from hoomd_biofilm.helpers.progress import Progress
    from hoomd_biofilm.helpers.sheets import csv_text
    from hoomd_biofilm.jobs.state import JobState, read_document
    from hoomd_biofilm.jobs.titles import describe, job_titles, value_text
    from hoomd_biofilm.jobs.workspace import scan
    from hoomd_biofilm.report import pictures
    from hoomd_biofilm.results import stamps, summaries

_HOMES = {
    "JobState": "jobs.state",
    "Progress": "helpers.progress",
    "csv_text": "helpers.sheets",
    "describe": "jobs.titles",
    "exclusive": "helpers.files",
    "job_titles": "jobs.titles",
    "pictures": "report.pictures",
    "read_document": "jobs.state",
    "read_json": "helpers.files",
    "replacing": "helpers.files",
    "scan": "jobs.workspace",
    "stamps": "results.stamps",
    "summaries": "results.summaries",
    "value_text": "jobs.titles",
    "write_json": "helpers.files",
}
__getattr__ = lazy.getter(__name__, _HOMES)
