"""Writes that leave either the old file or the whole new one."""

import os
from pathlib import Path

PARTIAL_SUFFIX = ".partial"


class FileInUse(PermissionError):
    """A file that cannot be replaced, as on Windows while another program has it open."""


def write_atomically(path: Path, content: bytes | str, *, durable: bool = False) -> None:
    """Replace `path` in one step. A `durable` write also survives a power cut."""
    path.parent.mkdir(parents=True, exist_ok=True)
    # The leading dot hides the file from Parquet readers that scan the folder.
    partial = path.with_name(f".{path.name}{PARTIAL_SUFFIX}")
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        if isinstance(error, PermissionError) and partial.exists() and path.is_file():
            reason = "it is open in another program, or read-only. Close it, and run this again"
            raise FileInUse(error.errno, reason, str(path)) from None
        raise OSError(error.errno, error.strerror, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
