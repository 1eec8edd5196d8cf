"""Run one program, and end it with its children as soon as the caller is done with it or dies.

`subprocesses.run` starts this file as a script, with the program's folder for temporary files and
then its command. The program's output goes to the files `stdout` and `stderr` in that folder. The
reply, on this script's stdout, is JSON. The caller holds stdin open for as long as it waits, and
the system closes that even for a caller that was killed.

It imports nothing of simstudy, so that it starts in a hundredth of a second.
"""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress


def main(scratch: str, command: list[str]) -> None:
    """Run the command, and print its exit status and time, or why it could not start."""
    started = time.perf_counter()
    try:
        program = _start(scratch, command)
    except OSError as error:
        print(json.dumps({"error": error.strerror}))
        return
    caller_left = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: _end(program, caller_left))
    threading.Thread(target=_end_with_caller, args=(program, caller_left), daemon=True).start()
    status = program.wait()
    seconds = time.perf_counter() - started
    _kill_family(program)  # whatever it left running
    if caller_left.is_set():
        import shutil

        shutil.rmtree(scratch, ignore_errors=True)
    else:
        print(json.dumps({"status": status, "seconds": seconds}))


def _start(scratch: str, command: list[str]) -> subprocess.Popen[bytes]:
    """Start the program in a process group of its own, to which its children will belong."""
    with (
        open(os.path.join(scratch, "stdout"), "wb") as stdout,
        open(os.path.join(scratch, "stderr"), "wb") as stderr,
    ):
        return subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=stdout, stderr=stderr, start_new_session=True
        )


def _end_with_caller(program: subprocess.Popen[bytes], caller_left: threading.Event) -> None:
    os.read(sys.stdin.fileno(), 1)
    _end(program, caller_left)


def _end(program: subprocess.Popen[bytes], caller_left: threading.Event) -> None:
    caller_left.set()
    _kill_family(program)


def _kill_family(program: subprocess.Popen[bytes]) -> None:
    if sys.platform != "win32":
        with suppress(ProcessLookupError, PermissionError):  # none of them is left
            os.killpg(program.pid, signal.SIGKILL)
    elif program.poll() is None:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(program.pid)], capture_output=True)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2:])
