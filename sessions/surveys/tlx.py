"""Scoring the NASA Task Load Index (Hart and Staveland, 1988). No Django."""

from collections.abc import Iterable, Mapping
from itertools import combinations

from decoding.errors import InputError, listing
from sessions.spreadsheets import Row, Table, column_key, grids, table_of

SCALES = ("mental", "physical", "temporal", "performance", "effort", "frustration")
PAIRS = tuple(combinations(SCALES, 2))


def weights_from(chosen: Iterable[str]) -> dict[str, int]:
    """How often each scale was chosen out of the 15 pairs."""
    chosen = list(chosen)
    return {scale: chosen.count(scale) for scale in SCALES}


def score(
    ratings: Mapping[str, float | None], weights: Mapping[str, float | None] | None
) -> tuple[float, float | None]:
    """The raw and the weighted score. Performance runs from perfect to failure, like the rest."""
    rated = _complete(ratings, "rating")
    for scale, rating in zip(SCALES, rated, strict=True):
        if not 0 <= rating <= 100:
            raise InputError(f"{scale} is {rating:g}, but ratings run from 0 to 100")
    if not weights:
        return sum(rated) / len(SCALES), None
    weighed = _complete(weights, "weight")
    if any(weight not in range(len(SCALES)) for weight in weighed):
        raise InputError("each weight must be a whole number from 0 to 5")
    if sum(weighed) != len(PAIRS):
        raise InputError(f"the weights add up to {sum(weighed):g}, but 15 pairs give 15")
    total = sum(weight * rating for weight, rating in zip(weighed, rated, strict=True))
    return sum(rated) / len(SCALES), total / len(PAIRS)


def answers_in(row: Row) -> dict[str, dict[str, float | None] | None]:
    def number(column: str) -> float | None:
        value = row.number(column)
        return int(value) if value is not None and value.is_integer() else value

    weights = {scale: number(f"weight_{scale}") for scale in SCALES}
    return {
        "ratings": {scale: number(scale) for scale in SCALES},
        "weights": weights if any(each is not None for each in weights.values()) else None,
    }


def read_forms(text: str, name: str, also: Iterable[str] = ()) -> Table:
    """One form a row. A sheet with the scales down its first column is turned round."""
    candidates = [_upright(grid) for grid in grids(text, name)]
    for grid in candidates:
        for row in grid[:20]:
            if {_scale_in(cell) for cell in row} >= set(SCALES):
                row[:] = [_scale_in(cell) or cell for cell in row]
    return table_of(candidates, name, (*SCALES, *also))


def _complete(values: Mapping[str, float | None], noun: str) -> list[float]:
    if missing := [scale for scale in SCALES if values.get(scale) is None]:
        raise InputError(f"there is no {noun} for {listing(missing)}")
    return [values[scale] or 0 for scale in SCALES]


def _scale_in(heading: str) -> str | None:
    key = column_key(heading).removesuffix("_demand").removesuffix("_level")
    return key if key in SCALES else None


def _upright(grid: list[list[str]]) -> list[list[str]]:
    by_scale = {scale: row for row in grid if row and (scale := _scale_in(row[0]))}
    if len(by_scale) < len(SCALES) or _scale_in(grid[0][0] if grid[0] else ""):
        return grid
    forms = {
        heading: [(by_scale[scale][place:] or [""])[0] for scale in SCALES]
        for place, heading in enumerate(grid[0])
        if place and heading
    }
    weights = next((forms.pop(h) for h in list(forms) if column_key(h).startswith("weight")), [])
    header = ["form", *SCALES, *(f"weight_{scale}" for scale in SCALES if weights)]
    return [header, *([heading, *ratings, *weights] for heading, ratings in forms.items())]
