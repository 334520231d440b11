"""Copy the notebooks and all that they link to, for those who have the package but no checkout."""

from collections.abc import Iterator
from pathlib import Path

from ..files.paths import write_atomically
from . import HOME, PACKAGE

PARTS = (
    *("notebooks/*.ipynb", "notebooks/studies/*.ipynb", "examples/*", "docs/*.md"),
    *("figures/*.*", "figures/studies/*.*"),
    *("README.md", "CONTRIBUTING.md", "CHANGELOG.md", "LICENSE", "CITATION.cff"),
)


def _sources() -> Iterator[tuple[Path, Path]]:
    """Each file, and its place in a checkout. The source is there for the docs' links."""
    for pattern in PARTS:
        yield from ((file, file.relative_to(HOME)) for file in sorted(HOME.glob(pattern)))
    for file in sorted(PACKAGE.rglob("*.py")):
        yield file, "lib" / file.relative_to(PACKAGE.parent)


def copy_bundle(folder: Path) -> list[Path]:
    """Copy what `folder` lacks. Return the files that differ from ours, which stay as they are."""
    kept = []
    for source, place in _sources():
        target = folder / place
        if not (target.exists() or target.is_symlink()):
            write_atomically(target, source.read_bytes())
        elif not target.is_file() or target.read_bytes() != source.read_bytes():
            kept.append(place)
    return kept
