"""A field that behaves alike on SQLite and PostgreSQL."""

import json
from typing import Any

from django.db import models


class DocumentField(models.JSONField):
    """JSON kept as the text that was written, and never searched by key.

    PostgreSQL's own type would reorder keys, which here are the order of factors and counters,
    and would refuse the zero bytes that pad some files' channel names.
    """

    def db_type(self, connection: Any) -> str:
        return "text"

    def get_db_prep_value(self, value: Any, connection: Any, prepared: bool = False) -> Any:
        return value if hasattr(value, "as_sql") else json.dumps(value, allow_nan=False)
