"""What a gateway keeps between runs: its pairing, its settings and its models."""

from pathlib import Path
from typing import Literal
from uuid import UUID

from pydantic import BaseModel, ValidationError

from decoding.errors import InputError, first_problem
from decoding.files import replacing, sha256_of
from decoding.model_file import load_model
from decoding.shaping import DofShaping
from devices.wire import Mode, ModelRef, State


class Server(BaseModel, frozen=True):
    """``authority`` is a certificate to trust besides the system's, in PEM."""

    server: str
    allow_http: bool = False
    authority: str = ""


class Pairing(Server, frozen=True):
    token: str


class KeptModel(BaseModel, frozen=True):
    ref: ModelRef
    shaping: tuple[DofShaping, ...]


class Phones(BaseModel, frozen=True):
    """Where the wearer's page is served, if it is, and the hashes of the paired phones' tokens."""

    address: str = ""
    tokens: tuple[str, ...] = ()


class Parts(BaseModel, frozen=True):
    """The source, hand and map, or the file that has them. They are remembered as one."""

    source: str = "simulated"
    hand: str = "virtual"
    map: tuple[str, ...] = ()
    config: Path | None = None


class Settings(BaseModel, frozen=True):
    version: Literal[1] = 1
    pairing: Pairing | None = None
    mode: Mode = "lab"
    parts: Parts = Parts()
    revision: UUID | None = None
    session: UUID | None = None
    participant: UUID | None = None
    model: KeptModel | None = None
    previous_model: KeptModel | None = None
    halt: State | None = None
    paused: bool = False
    phones: Phones = Phones()


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.logs = folder / "logs"
        self._models = folder / "models"
        self._settings = folder / "settings.json"
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self.logs.mkdir(exist_ok=True)
            self._models.mkdir(exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot use {folder}: {error.strerror}") from error

    def load(self) -> Settings:
        if not self._settings.exists():
            return Settings()
        try:
            return Settings.model_validate_json(self._settings.read_bytes())
        except ValidationError as error:
            raise InputError(
                f"{self._settings} is damaged or from a later Graspline ({first_problem(error)}). "
                "Upgrade, or move it away and pair the gateway again"
            ) from error

    def save(self, settings: Settings) -> None:
        with replacing(self._settings, private=True) as draft:
            draft.write_text(settings.model_dump_json(indent=2), encoding="utf-8")

    def model_path(self, ref: ModelRef) -> Path:
        return self._models / f"{ref.sha256}.safetensors"

    def keep_model(self, ref: ModelRef, content: bytes) -> None:
        with replacing(self.model_path(ref)) as draft:
            draft.write_bytes(content)
            if sha256_of(draft) != ref.sha256:
                raise InputError(f"{ref.name} arrived damaged: send it again")

    def import_model(self, path: Path, name: str = "") -> ModelRef:
        load_model(path)
        ref = ModelRef(id=None, name=name or path.name, sha256=sha256_of(path))
        if not (self.model_path(ref).exists() and sha256_of(self.model_path(ref)) == ref.sha256):
            self.keep_model(ref, path.read_bytes())
        return ref
