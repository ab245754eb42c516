"""Keeping persons' cells out of exceptions. Libraries quote what they fail on, and Dagster stores what it is thrown."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from errno import ENOSPC

import duckdb

from lustrum.resources.errors import InputError, OutOfMemoryError, causes


@contextmanager
def discreetly(name: str) -> Iterator[None]:
    """Around work on persons' records. An exception leaves it with our own words or the system's, and no chain."""
    try:
        yield
    except Exception as error:
        safe = _without_cells(error, name)
        try:
            raise safe.with_traceback(error.__traceback__) from None
        finally:
            # `from None` only hides the first exception, which a debugger or an error tracker would still find.
            safe.__context__ = None


def _without_cells(error: Exception, name: str) -> BaseException:
    if any(not isinstance(cause, Exception) for cause in causes(error)) or isinstance(error, duckdb.InterruptException):
        return KeyboardInterrupt()
    if isinstance(error, InputError | OutOfMemoryError):
        return error
    if isinstance(error, MemoryError | duckdb.OutOfMemoryException):
        return MemoryError()
    if isinstance(error, OSError) and error.errno:
        return OSError(error.errno, os.strerror(error.errno), error.filename)
    if isinstance(error, duckdb.IOException):
        if os.strerror(ENOSPC) in str(error):
            return OSError(ENOSPC, os.strerror(ENOSPC))
        return OSError(f"{name}: its private copy could not be written or read. Check the folder that TMPDIR names")
    return InputError(
        f"{name}: could not be read ({type(error).__name__}, whose text is withheld since it may quote a person's "
        "record). Check that each column holds plain text, numbers or dates, and write the file again."
    )
