"""What the cells that W does not store weigh, in a model where that is not 0."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Absent:
    """Each weighs `floor` or, `by_rarity`, ln(1 / (|N_h|·|N_k|)) if both features have nodes."""

    method: str  # as a sentence names it
    term: str  # what `why` calls their sum
    floor: float
    by_rarity: bool

    def __str__(self) -> str:
        return "ln(1 / (|N_h|·|N_k|))" if self.by_rarity else str(self.floor)
