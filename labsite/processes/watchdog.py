"""Ends a launcher's children once the launcher has gone, however it went.

It reads ``+GROUP`` and ``-GROUP`` lines until the pipe closes, and imports nothing of ours.
"""

import os
import signal
import sys
import time

PATIENCE_S = 6.0


def signal_group(group: int, number: int) -> bool:
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):
        return False
    return True


def main() -> None:
    groups: set[int] = set()
    for line in sys.stdin:
        (groups.add if line[0] == "+" else groups.discard)(int(line[1:]))
    groups = {group for group in groups if signal_group(group, signal.SIGTERM)}
    deadline_s = time.monotonic() + PATIENCE_S
    while groups and time.monotonic() < deadline_s:
        time.sleep(0.05)
        groups = {group for group in groups if signal_group(group, 0)}
    for group in groups:
        signal_group(group, signal.SIGKILL)


if __name__ == "__main__":
    main()
