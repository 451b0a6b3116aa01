"""Stop a project whose analysis/ is a copy of the code that the library now has."""

import sys
from pathlib import Path


def refuse_old_analysis() -> None:
    """Exit with the upgrade step, if such a copy has been imported."""
    file = getattr(sys.modules.get("analysis"), "__file__", None)
    if file and all(Path(file).with_name(name).exists() for name in ("summary.py", "claims.py")):
        sys.exit(
            f"error: {Path(file).parent} is of version 0.2 or older, whose report can be wrong and "
            "can delete files. Move it away, run `hoomd-biofilm new` in an empty folder, and copy "
            "the analysis/ and workspace_templates/ from there. Your jobs stay as they are, and "
            "CHANGELOG.md says where your own edits go."
        )
