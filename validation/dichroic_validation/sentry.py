"""The process that makes sure a command ends. It is a script, and imports nothing of ours.

Its argument is the command's process id. Its input has a byte for each signal that the command is sent, which it
passes back. Some of LAPACK's calls let no thread of Python run for a minute, and the command is then killed.
"""

import os
import signal
import sys
import threading
import time

PATIENCE_SECONDS = 1.5
SHOW_CURSOR = "\x1b[?25h\n"


def kill_later(command: int) -> None:
    time.sleep(PATIENCE_SECONDS)
    if sys.stderr and sys.stderr.isatty():
        print(SHOW_CURSOR, end="", file=sys.stderr, flush=True)
    os.kill(command, getattr(signal, "SIGKILL", signal.SIGTERM))


if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # The input closes when the command ends.
    while heard := os.read(0, 1):
        if heard[0] in (signal.SIGINT, signal.SIGTERM):
            threading.Thread(target=kill_later, args=(int(sys.argv[1]),), daemon=True).start()
            try:
                os.write(1, heard)
            except OSError:
                break
