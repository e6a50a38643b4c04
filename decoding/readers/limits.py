"""How large a file may be. Each is checked against what a file declares, before it is read."""

from decoding.errors import InputError

MOST_CHANNELS = 4096
MOST_VALUES = 1 << 34
MOST_VARIABLES = 50_000
MOST_CELLS = 50_000_000
DEEPEST = 16


def require_within(name: str, values: float = 0, channels: int = 0, variables: int = 0) -> None:
    for count, most, noun in (
        (values, MOST_VALUES, "values"),
        (channels, MOST_CHANNELS, "channels"),
        (variables, MOST_VARIABLES, "variables"),
    ):
        if count > most:
            raise InputError(
                f"{name} has {count:,.0f} {noun}, and Graspline reads at most {most:,}: split it"
            )


def require_shallow(name: str, depth: int) -> None:
    if depth > DEEPEST:
        raise InputError(f"{name} nests its data more than {DEEPEST} levels deep")
