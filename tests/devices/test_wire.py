"""Any message that the schema allows, whole and damaged."""

import json
from typing import get_args

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pydantic import ValidationError

from devices import wire
from devices.store import Pairing
from devices.uplink.link import Link
from tests.support.damage import damaged

COMMANDS, REPORTS = get_args(wire.Command), get_args(wire.Report)


def allowed_by(schema, known):
    if "$ref" in schema:
        return allowed_by(known[schema["$ref"].rpartition("/")[2]], known)
    if "anyOf" in schema:
        return st.one_of([allowed_by(each, known) for each in schema["anyOf"]])
    if "const" in schema or "enum" in schema:
        return st.sampled_from(schema.get("enum") or [schema["const"]])
    low, high = schema.get("minimum"), schema.get("maximum", schema.get("exclusiveMaximum"))
    match schema:
        case {"properties": fields}:
            return st.fixed_dictionaries({k: allowed_by(v, known) for k, v in fields.items()})
        case {"additionalProperties": dict(values)}:
            return st.dictionaries(st.text(max_size=4), allowed_by(values, known), max_size=2)
        case {"type": "object"}:
            return st.dictionaries(st.text(max_size=4), st.integers(), max_size=2)
        case {"prefixItems": items}:
            return st.tuples(*(allowed_by(each, known) for each in items)).map(list)
        case {"items": items}:
            return st.lists(
                allowed_by(items, known), min_size=schema.get("minItems", 0), max_size=2
            )
        case {"format": "uuid"}:
            return st.uuids().map(str)
        case {"pattern": pattern}:
            return st.from_regex(pattern, fullmatch=True)
        case {"type": "string"}:
            return st.text(min_size=schema.get("minLength", 0), max_size=8)
        case {"type": "integer"}:
            return st.integers(low, high)
        case {"type": "number"}:
            low = schema.get("exclusiveMinimum", low)
            inside = {"exclude_min": low is not None, "exclude_max": high is not None}
            return st.floats(low, high, allow_nan=False, allow_infinity=False, **inside)
    return {"boolean": st.booleans(), "null": st.none()}[schema["type"]]


def messages(kind):
    schema = kind.model_json_schema()
    return allowed_by(schema, schema.get("$defs", {}))


@pytest.mark.parametrize("kind", [*COMMANDS, *REPORTS])
def test_a_message_arrives_as_it_was_sent_and_a_later_field_is_ignored(kind):
    @settings(max_examples=5)
    @given(messages(kind))
    def send(fields):
        reader = wire.COMMANDS if kind in COMMANDS else wire.REPORTS
        received = reader.validate_json(json.dumps(fields | {"later": 1}))
        assert type(received) is kind
        assert json.loads(received.model_dump_json()) == fields

    send()


@given(st.one_of([messages(each) for each in COMMANDS]), st.data())
def test_the_gateway_answers_a_damaged_command_with_a_notice(fields, data):
    text, obeyed, answers = data.draw(damaged(json.dumps(fields).encode())), [], []
    link = Link(Pairing(server="http://localhost", token=""), obeyed.append)
    link.send = answers.append
    link._receive(text)
    if obeyed:
        assert (answers, obeyed[0].type) == ([], json.loads(text)["type"])
    else:
        assert (
            "cannot read a command" in wire.REPORTS.validate_json(answers[0].model_dump_json()).text
        )


@given(st.one_of([messages(each) for each in (wire.Frame, wire.Marked)]), st.data())
def test_a_damaged_report_raises_only_what_the_server_hangs_up_on(fields, data):
    text = data.draw(damaged(json.dumps(fields).encode())).decode(errors="replace")
    try:
        report = wire.REPORTS.validate_json(text)
    except ValidationError:
        return
    assert report.type == json.loads(text)["type"] == fields["type"]
