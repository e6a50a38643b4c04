"""Other tools, each in an environment of its own, since they pin other libraries."""

import json
import subprocess
import sys
import venv
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
PEERS = {"libemg": ["libemg==2.0.3"], "muniverse": ["muniverse-emg==0.1.4", "torch==2.13.0"]}


def python_with(peer: str) -> Path:
    home = HERE.parent / f".venv-{peer}"
    python, stamp = home / "bin" / "python", home / "installed"
    if not stamp.exists():
        print(f"  Installing {PEERS[peer][0]} into {home}.", file=sys.stderr)
        venv.create(home, with_pip=True, clear=True)
        pip = [python, "-m", "pip", "--disable-pip-version-check", "install", "--quiet"]
        subprocess.run([*pip, *PEERS[peer]], check=True)
        stamp.touch()
    return python


def script(python: Path | str, name: str, file: Path) -> Any:
    """What a script of this folder prints last, as JSON."""
    done = subprocess.run(
        [python, HERE / name, file], check=True, stdout=subprocess.PIPE, text=True
    )
    return json.loads(done.stdout.splitlines()[-1])
