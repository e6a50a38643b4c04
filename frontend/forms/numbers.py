from typing import Any

from django import forms

from decoding.errors import InputError
from sessions.spreadsheets import number_in


class NumberField(forms.FloatField):
    """Takes a decimal comma. A browser's own number box would drop it, and make 12,5 into 125."""

    widget = forms.TextInput({"inputmode": "decimal"})

    def to_python(self, value: Any) -> Any:
        try:
            return number_in("" if value is None else str(value).strip(), "this")
        except InputError as error:
            raise forms.ValidationError(f"{str(error).capitalize()}.") from error
