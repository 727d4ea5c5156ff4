"""Writing to the temporary folder, which can be full. Children load this, but no web library."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.connection import Connection
from pathlib import Path

from core.errors import RatecastError
from core.messages import worded
from schemas.problems import internal_error
from service.exports import Written
from worker.logs import configure_logs, log


def temporary_folder_full() -> RatecastError:
    return RatecastError(worded("temporary_folder_full.writing"))


@contextmanager
def writing_temporary_files() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if _is_lack_of_space(error):
            raise temporary_folder_full() from error
        raise


def write_export(parent: Connection, form: Written, path: Path, log_level: str) -> None:
    configure_logs(log_level)
    try:
        with writing_temporary_files():
            kept = form.write(parent.recv_bytes(), path)
    except RatecastError as error:
        parent.send(error)
    except Exception:
        log.exception("writer raised")
        parent.send(internal_error())
    else:
        parent.send(kept)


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
