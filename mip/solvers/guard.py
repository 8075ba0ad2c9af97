"""A script that outlives its parent just long enough to end a solver: ``guard.py PID FOLDER``.

A solver busy in native code cannot notice that its parent was killed. This can: it only waits for
a line on its standard input, or for the end of it, which comes however the parent ends. Then it
kills the process with all that it started, and removes their temporary folder.
"""

import contextlib
import os
import shutil
import signal
import subprocess
import sys

if __name__ == "__main__":
    process, folder = sys.argv[1:]
    sys.stdin.readline()
    with contextlib.suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(int(process), signal.SIGKILL)
        else:
            subprocess.run(["taskkill", "/F", "/T", "/PID", process])
    shutil.rmtree(folder, ignore_errors=True)
