"""The project's own quantities, figures and drives. docs/extending.md shows how to add one.

Every module in this folder is found, and an edit of any of them renews the jobs' summaries.
"""

from hoomd_biofilm.sweep.analysing import is_current, report, summarize, summary_rows, use_package

__all__ = ["is_current", "report", "summarize", "summary_rows"]

use_package(__name__)
