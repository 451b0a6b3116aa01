"""Refuse the work that a project's copy of analysis/ is too old to do safely."""

import sys

_CURE = (
    "Run `hoomd-biofilm new` in an empty folder, copy its analysis/ and workspace_templates/ over "
    "yours, and redo your own edits. Your jobs stay as they are."
)


def check_copy(for_a_report: bool) -> None:
    """Raise a ValueError that names the upgrade step, if the loaded analysis/ needs one."""
    analysis = sys.modules.get("analysis")
    if hasattr(analysis, "WRITTEN_FOR") or not hasattr(analysis, "summary_rows"):
        return
    if "analysis.stamp" not in sys.modules:
        raise ValueError(f"This analysis/ is of version 0.1, which can erase results. {_CURE}")
    if for_a_report:
        raise ValueError(
            "This analysis/ is of version 0.2, whose report pools unlike runs and can delete your "
            f"own files in results/. {_CURE}"
        )
