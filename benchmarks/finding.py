"""One line of a benchmark's report."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Finding:
    what: str
    value: float
    detail: str = ""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_least is not None:
            return self.value >= self.at_least
        return None if self.at_most is None else self.value <= self.at_most

    def __str__(self) -> str:
        target = f">= {self.at_least}" if self.at_least is not None else f"<= {self.at_most}"
        verdict = {None: "", True: f" [{target}: met]", False: f" [{target}: MISSED]"}[self.met]
        return f"{self.what}: {self.value:.3g}{verdict}" + f" ({self.detail})" * bool(self.detail)
