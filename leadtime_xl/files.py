"""Writing a user's files without ever leaving one half written."""

import contextlib
import errno
import os
import shutil
import uuid
from pathlib import Path


class UnusableError(Exception):
    """The call or a file cannot be used at all. The message is one line: the cause, then the cure."""


def write_atomically(path: Path, data: bytes) -> None:
    """Put `data` at `path`, or raise UnusableError and leave whatever was there whole."""
    target = Path(os.path.realpath(path))
    if os.path.isdir(target):  # Windows would report it like a file that is in use.
        raise UnusableError(f"Cannot write {path}: it is a folder. Give a file name.")
    draft = target.with_name(f".leadtime-xl-{uuid.uuid4().hex}.tmp")
    try:
        if target.exists() and not os.access(target, os.W_OK):
            raise PermissionError(errno.EACCES, "read-only")
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
    except OSError as error:
        raise UnusableError(f"Cannot write {path}: {_cause_and_cure(error)}") from error
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def _cause_and_cure(error: OSError) -> str:
    if isinstance(error, PermissionError) and error.filename and not error.filename2:  # Not even the draft.
        return "its folder is protected. Choose another."
    if isinstance(error, PermissionError):
        return "it is open in Excel, or read-only. Close it, or choose another name."
    if isinstance(error, FileNotFoundError | NotADirectoryError):
        return "its folder does not exist. Create the folder, or choose another."
    if error.errno == errno.ENOSPC:
        return "the disk is full. Free some space, or choose another drive."
    return f"{error.strerror or error}. Choose another place."
