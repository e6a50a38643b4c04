from collections.abc import Sequence
from typing import Any

from django import forms

from decoding.decoders import DECODERS, DEFAULT_DECODER
from sessions.models import StoredRecording


def decoder_choices() -> list[tuple[str, str]]:
    choices = []
    for name in DECODERS.names():
        decoder = DECODERS.get(name)
        choices.append((name, decoder.title))
        choices += [
            (f"{name}:{each}", f"{decoder.title}, preset {each}") for each in decoder.presets
        ]
    return choices


class TrainForm(forms.Form):
    recordings = forms.MultipleChoiceField(
        widget=forms.CheckboxSelectMultiple,
        error_messages={"required": "Tick at least one recording to train on."},
    )
    decoder = forms.ChoiceField(choices=decoder_choices, initial=DEFAULT_DECODER)
    name = forms.CharField(max_length=120, required=False, help_text="Optional.")

    def __init__(
        self, offered: Sequence[StoredRecording], ticked: Sequence[StoredRecording], data: Any
    ) -> None:
        super().__init__(data, initial={"recordings": [str(each.pk) for each in ticked]})
        self._offered = offered
        field: Any = self.fields["recordings"]
        field.choices = [(str(each.pk), each.name) for each in offered]

    def request(self) -> dict[str, Any]:
        decoder, _, preset = self.cleaned_data["decoder"].partition(":")
        ticked = self.cleaned_data["recordings"]
        return {
            "recordings": [each for each in self._offered if str(each.pk) in ticked],
            "decoder": decoder,
            "preset": preset or None,
            "name": self.cleaned_data["name"],
        }
