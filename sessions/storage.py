"""Where the lab's files are kept."""

import os
from pathlib import Path

from django.core.files import File
from django.core.files.storage import FileSystemStorage

from decoding.files import sync_folder


class DurableStorage(FileSystemStorage):
    """A file is on disk before the row that names it, and before a gateway gets its receipt."""

    def _save(self, name: str, content: File) -> str:
        name = super()._save(name, content)  # type: ignore[misc]
        path = Path(self.path(name))
        with path.open("rb+") as file:
            os.fsync(file.fileno())
        sync_folder(path.parent)
        return name
