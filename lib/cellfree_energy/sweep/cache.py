"""Finished records on disk, by case and block of networks, kept by `joblib.Memory`."""

import os
import pickle
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import joblib
import platformdirs

from ..files.paths import as_path
from ..model import checks
from .cases import Case, Record
from .workers import signature


def cache_folder(cache: Any) -> Path | None:
    """Resolve the `cache` argument: True is $CELLFREE_CACHE, or else the user's cache folder."""
    if cache is True:
        return as_path(
            os.getenv("CELLFREE_CACHE") or platformdirs.user_cache_dir("cellfree-energy")
        )
    if cache is False:
        return None
    # `papermill -p cache false` passes text, which must not become the name of a folder.
    if not isinstance(cache, str | Path) or str(cache).lower() in ("", "true", "false", "none"):
        checks.refuse("cache", "True, False or the path of a folder", cache)
    return as_path(cache)


def _entry(case: str, networks: str, records: bytes | None = None) -> bytes:
    """What joblib remembers. The records are solved elsewhere, as cases share their networks.

    They come pickled, since joblib's own pickler takes as long as the fastest solves.
    """
    if records is None:
        raise LookupError
    return records


class Cache:
    """The entries in `folder`, under a name for our source and the libraries' versions.

    It holds nothing without a folder, and nothing of a user's method, since no key can tell all
    that a function depends on. `networks` is any text that identifies a block.
    """

    def __init__(self, folder: Path | None) -> None:
        place = folder and folder / joblib.hash(signature())
        try:
            # Compression adds a checksum, so a damaged entry is solved again.
            memory = joblib.Memory(place, compress=1, verbose=0)
        except OSError as error:
            warnings.warn(f"going on without the cache: {error}", stacklevel=3)
            memory = joblib.Memory(None)
        self.entry = memory.cache(_entry, ignore=["records"])

    def read(self, case: Case, networks: str) -> list[Record]:
        with suppress(LookupError):
            return pickle.loads(self.entry(repr(case), networks))
        return []

    def write(self, case: Case, networks: str, records: list[Record]) -> None:
        if not callable(case.method):
            self.entry(repr(case), networks, pickle.dumps(records))
