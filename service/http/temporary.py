"""Saying so when the temporary folder has no room."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager

from core.errors import RatecastError


def temporary_folder_full() -> RatecastError:
    return RatecastError(
        "temporary_folder_full",
        "The service's temporary folder is full. Try again later, or make room there, "
        "or name a larger folder in TMPDIR.",
    )


@contextmanager
def writing_temporary_files() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if _is_lack_of_space(error):
            raise temporary_folder_full() from error
        raise


def _is_lack_of_space(error: BaseException | None) -> bool:
    """Libraries wrap the system's error in their own."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    # `tempfile` says this when it could write a trial file in no folder.
    if isinstance(error, FileNotFoundError) and "No usable temporary" in str(error):
        return True
    return _is_lack_of_space(error.__cause__ or error.__context__)
