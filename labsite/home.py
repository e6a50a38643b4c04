"""The folder that holds a lab's data, and the places within it."""

import hashlib
import os
import re
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from filelock import FileLock
from platformdirs import user_data_path

from decoding.errors import InputError
from decoding.files import replacing

_LONGEST_SOCKET_PATH = 100


@dataclass(frozen=True)
class Home:
    path: Path

    @classmethod
    def at(cls, path: Path | None = None) -> "Home":
        default = os.environ.get("GRASPLINE_HOME") or user_data_path("graspline", appauthor=False)
        return cls(Path(path or default).expanduser().resolve())

    @property
    def demo(self) -> "Home":
        return Home(self.path / "demo")

    @property
    def gateway(self) -> Path:
        return self.path / "gateway"

    @property
    def tag(self) -> str:
        """Tells this home from others on the machine."""
        return hashlib.sha256(os.fsencode(self.path)).hexdigest()[:10]

    @property
    def public_url(self) -> str | None:
        """The address at which the lab was last served."""
        file = self.path / "public-url"
        return file.read_text(encoding="utf-8") if file.exists() else None

    def keep(self, name: Literal["public-url", "secret-key"], text: str) -> None:
        with replacing(self.path / name, private=True) as draft:
            draft.write_text(text, encoding="utf-8")

    def create(self) -> None:
        try:
            self.path.mkdir(mode=0o700, parents=True, exist_ok=True)
            with tempfile.TemporaryFile(dir=self.path):
                pass
        except OSError as error:
            raise InputError(f"cannot keep data in {self.path}: {error.strerror}") from error

    def secret_key(self) -> str:
        file = self.path / "secret-key"
        with FileLock(self.path / "secret-key.lock"):
            if not file.exists():
                self.keep("secret-key", secrets.token_urlsafe(50))
        return file.read_text().strip()

    def redis_socket(self) -> Path:
        """In a folder that only this user can enter, by a path that fits a socket and a URL."""
        path = self.path / "run" / "redis.sock"
        if not re.fullmatch(rf"[\w/.-]{{1,{_LONGEST_SOCKET_PATH}}}", str(path), re.ASCII):
            path = Path(tempfile.gettempdir(), f"graspline-{self.tag}", "redis.sock")
        path.parent.mkdir(mode=0o700, exist_ok=True)
        if hasattr(os, "getuid") and path.parent.lstat().st_uid != os.getuid():
            raise InputError(f"{path.parent} belongs to another user: remove it")
        return path
