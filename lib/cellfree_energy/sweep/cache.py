"""Finished records on disk: FOLDER/CODE/CASE/BLOCK.json.gz, for blocks of consecutive networks.

An entry is found by everything that decides it, so it cannot be stale. It is written atomically
and carries gzip's checksum, so one that is damaged is simply missing.
"""

import gzip
import hashlib
import json
import os
import warnings
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

from ..files.atomic import write_atomically
from ..files.paths import as_path
from ..model import checks
from ..model.network import Network
from .cases import Case, Record
from .workers import signature

BLOCK = 10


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


def _digest(content: object) -> str:
    return hashlib.sha256(repr(content).encode()).hexdigest()[:24]


def _content_digest(networks: Sequence[Network]) -> str:
    digest = hashlib.sha256()
    for network in networks:
        for array in vars(network).values():
            digest.update(b"none" if array is None else f"{array.shape}".encode() + array.tobytes())
    return digest.hexdigest()


class Cache:
    """The entries of one seed, or of one list of networks. Without a folder it holds nothing."""

    def __init__(self, folder: Path | None, seed: int, networks: Sequence[Network] = ()) -> None:
        self.folder = folder and folder / _digest(signature())
        self.seed = _content_digest(networks) if folder and networks else seed

    def _path(self, case: Case, block: int) -> Path | None:
        if callable(case.method):  # nothing can tell all that a user's function depends on
            return None
        return self.folder and self.folder / _digest((case, self.seed)) / f"{block}.json.gz"

    def read(self, case: Case, block: int) -> list[Record]:
        """The records of the block's first networks, as far as they are known."""
        path = self._path(case, block)
        try:
            return json.loads(gzip.decompress(path.read_bytes())) if path else []
        except (OSError, EOFError, ValueError, zlib.error):
            return []

    def write(self, case: Case, block: int, records: list[Record]) -> None:
        if path := self._path(case, block):
            try:
                write_atomically(path, gzip.compress(json.dumps(records).encode(), 1), False)
            except OSError as error:
                warnings.warn(f"going on without the cache: {error}", stacklevel=2)
                self.folder = None
