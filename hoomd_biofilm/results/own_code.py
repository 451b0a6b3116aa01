"""The project's own package, analysis/, whose modules declare quantities, figures and drives."""

import hashlib
import sys
from importlib import import_module
from pathlib import Path

# The checksum of each of its files as this process found it, by a path such as "analysis/mesh.py".
SOURCES: dict[str, str] = {}


def use_package(name: str) -> None:
    """Take an imported package as the project's own. Its modules are loaded when needed."""
    SOURCES.clear()
    SOURCES.update(sources_in(Path(sys.modules[name].__path__[0])))


def sources_in(folder: Path) -> dict[str, str]:
    """Return the checksums of a package's modules. A notebook's or an editor's copies are none."""
    paths = (path.relative_to(folder.parent) for path in sorted(folder.rglob("*.py")))
    return {
        str(path): hashlib.sha256((folder.parent / path).read_bytes()).hexdigest()[:12]
        for path in paths
        if not any(part.startswith(".") for part in path.parts)
    }


def load() -> None:
    """Import every module of the package."""
    for path in map(Path, SOURCES):
        if path.stem.startswith("__"):
            continue
        if "." in path.stem:
            raise ValueError(f"{path} cannot be imported. Give it a name without dots.")
        try:
            import_module(".".join(path.with_suffix("").parts))
        except Exception as error:
            raise ValueError(f"{path} cannot be imported: {error!r}") from error
