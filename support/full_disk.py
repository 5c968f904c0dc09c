"""A disk that fills up. A limit on the size of files makes the real writes fail."""

import itertools
import resource
from contextlib import contextmanager

import pytest

from rmcore.store import files
from rmcore.store.workspace import Workspace

ROOM = 100  # Bytes, so that a write begins and then fails.


@contextmanager
def full_from(write):
    """Yields a list that is not empty if that write was reached."""
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    writes = itertools.count()
    reached = []

    def counted(function):
        def call(*arguments):
            if next(writes) == write:
                reached.append(write)
                resource.setrlimit(resource.RLIMIT_FSIZE, (ROOM, limits[1]))
            return function(*arguments)

        return call

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Workspace, "writing", counted(Workspace.writing))
        patch.setattr(files, "_naming", counted(files._naming))  # Each file, and each rename.
        try:
            yield reached
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
