"""Studies and their jobs. These names are what project.py and analysis/ build on."""

from typing import TYPE_CHECKING

from hoomd_biofilm import _lazy

if TYPE_CHECKING:
    from hoomd_biofilm._files import exclusive, read_json, replacing, write_json
    from hoomd_biofilm.runs.progress import Progress
    from hoomd_biofilm.sweep import pictures, stamps, summaries
    from hoomd_biofilm.sweep.jobs import JobState, read_document
    from hoomd_biofilm.sweep.sheets import csv_text
    from hoomd_biofilm.sweep.status import describe
    from hoomd_biofilm.sweep.titles import job_titles, value_text
    from hoomd_biofilm.sweep.workspace import scan

_HOMES = {
    "JobState": "sweep.jobs",
    "Progress": "runs.progress",
    "csv_text": "sweep.sheets",
    "describe": "sweep.status",
    "exclusive": "_files",
    "job_titles": "sweep.titles",
    "pictures": "sweep.pictures",
    "read_document": "sweep.jobs",
    "read_json": "_files",
    "replacing": "_files",
    "scan": "sweep.workspace",
    "stamps": "sweep.stamps",
    "summaries": "sweep.summaries",
    "value_text": "sweep.titles",
    "write_json": "_files",
}
__getattr__ = _lazy.getter(__name__, _HOMES)
