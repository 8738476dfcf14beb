"""What the core raises."""


class LeadtimeError(ValueError):
    """A fault and its cure.

    `reason` starts in lower case, so that a caller can put its own name for the place in front.
    `stage` is the index of the stage at fault, from 0, or None if the fault is in no one stage.
    """

    def __init__(self, reason: str, stage: int | None = None) -> None:
        super().__init__(reason, stage)
        self.reason = reason
        self.stage = stage

    def __str__(self) -> str:
        return self.sentence(None if self.stage is None else f"Stage {self.stage + 1}")

    def sentence(self, place: str | None) -> str:
        """The message with `place`, such as "Row 3 (Paint)", in front."""
        return f"{place}: {self.reason}" if place else self.reason[:1].upper() + self.reason[1:]


class InputError(LeadtimeError):
    """The input is not a valid problem. A worksheet shows #VALUE!."""


class NoSolutionError(LeadtimeError):
    """The problem has no finite optimum or no feasible plan, or is beyond the limits. A worksheet shows #NUM!."""
