"""The latest release, in a Python of its own, to measure against."""

import functools
import io
import os
import subprocess
import sys
import sysconfig
import tarfile
import venv
from pathlib import Path

COMMIT = "4d6dd6f"
VARIABLE = "SIMSTUDY_RELEASE_PYTHON"
_REPOSITORY = Path(__file__).resolve().parents[1]


@functools.cache
def python() -> Path:
    """Return a Python that imports COMMIT as `simstudy`.

    It is the one that VARIABLE names, or else one that is made in build/. The latter borrows
    this Python's libraries, so that only simstudy differs. Start it with `-P` or outside the
    repository, or else `-c` and `-m` find the working tree's package first.
    """
    if ready := os.environ.get(VARIABLE):
        return Path(ready).absolute()
    folder = _REPOSITORY / "build" / f"release-{COMMIT}"
    source, environment = folder / "source", folder / "venv"
    if not source.exists():
        _export(source)
    venv.create(environment, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", vars={"base": environment, "platbase": environment})
    lines = "".join(f"{path}\n" for path in (source, *sys.path[1:]))
    Path(paths["purelib"], "release.pth").write_text(lines, "utf-8")
    return Path(paths["scripts"], "python")


def _export(source: Path) -> None:
    done = subprocess.run(["git", "archive", COMMIT], cwd=_REPOSITORY, capture_output=True)
    if done.returncode:
        raise SystemExit(
            f"git cannot export {COMMIT}: {done.stderr.decode().strip()}. Fetch the whole history, "
            f"or set {VARIABLE} to a Python in which that commit is installed."
        )
    unfinished = source.with_suffix(".part")
    with tarfile.open(fileobj=io.BytesIO(done.stdout)) as archive:
        archive.extractall(unfinished, filter="data")
    unfinished.rename(source)


if __name__ == "__main__":
    print(python())
