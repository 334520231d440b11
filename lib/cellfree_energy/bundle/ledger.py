"""The account that keeps a figure from being saved with the sweeps of an earlier run."""

from .record import Values


class Ledger:
    """Which sweeps have finished, and which of them each saved figure has."""

    def __init__(self, earlier: "Ledger | None" = None) -> None:
        self.finished: dict[str, Values] = {}
        # These carry over, so a run that is started again owes the sweeps of the one before.
        self.begun: list[str] = earlier.begun if earlier else []
        self.behind: dict[str, list[str]] = earlier.behind if earlier else {}

    def for_saving(self, figure: str) -> list[Values]:
        """The sweeps since the figure before. Raise unless they and all before have finished."""
        figures = list(self.behind)
        before = figures[: figures.index(figure) + 1] if figure in figures else None
        owed = self.begun if before is None else [s for one in before for s in self.behind[one]]
        if missing := [name for name in owed if name not in self.finished]:
            raise RuntimeError(
                f"the sweep {missing[0]!r} has not finished in this run, so its numbers would be "
                "those of an earlier one. Run its cell, and then those below it. If you have "
                "removed it, restart the kernel"
            )
        taken = [name for names in self.behind.values() for name in names]
        own = self.behind.setdefault(figure, [])
        own += [name for name in self.finished if name not in taken]
        return [self.finished[name] for name in own or self.finished]
