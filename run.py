#!/usr/bin/env python3
"""Run Graspline from a checkout: `python3 run.py demo`, or `python3 run.py test`.

On first use this makes .venv beside it, from the versions in constraints.txt.
"""

import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
OLDEST_PYTHON = (3, 11)


def install(extra: str) -> None:
    """The stamp is written last, so an install that was interrupted is tried again."""
    stamp = VENV / f"installed{extra and '-'}{extra}"
    recipe = b"".join((ROOT / name).read_bytes() for name in ("pyproject.toml", "constraints.txt"))
    wanted = hashlib.sha256(recipe + os.fsencode(ROOT)).hexdigest()
    if PYTHON.exists() and stamp.exists() and stamp.read_text() == wanted:
        return
    print(f"Installing Graspline into {VENV}. This happens once.", file=sys.stderr)
    pip = [str(PYTHON), "-m", "pip", "--disable-pip-version-check"]
    if not PYTHON.exists() or subprocess.run([*pip, "-V"], capture_output=True).returncode:
        venv.create(VENV, with_pip=True, clear=True, symlinks=os.name != "nt")
    options = ["--quiet", "--constraint", "constraints.txt", "--editable"]
    project = f".[{extra}]" if extra else "."
    subprocess.run([*pip, "install", *options, project], cwd=ROOT, check=True, stdout=sys.stderr)
    for each in (stamp, VENV / "installed"):
        each.write_text(wanted)


def main() -> None:
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(f"Graspline needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = sys.argv[1:2] == ["test"]
    try:
        install("test" if testing else "")
    except (OSError, subprocess.CalledProcessError) as error:
        sys.exit(
            f"The install failed: {error}\nIt needs a network, and on Debian or Ubuntu the "
            "package python3-venv. Run the same command to try again."
        )
    command = [str(PYTHON), "-P", "-m", "labsite", *sys.argv[1:]]
    if testing:
        os.chdir(ROOT)
        command = [str(PYTHON), "-m", "pytest", *sys.argv[2:]]
    if os.name == "nt":
        sys.exit(subprocess.run(command).returncode)
    # Becoming the command means that a signal meant for it reaches it.
    os.execv(PYTHON, command)


if __name__ == "__main__":
    main()
