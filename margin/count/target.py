"""What a change must bring about."""

from typing import Any, NamedTuple

from margin.count.record import Count


class Target(NamedTuple):
    """Any of `unseat` loses, or the one of `elect` wins. With neither, the winners are any other set."""

    unseat: tuple[int, ...] = ()
    elect: tuple[int, ...] = ()

    @property
    def is_whole(self) -> bool:
        return not (self.unseat or self.elect)

    def kept(self, real: Count) -> tuple[int, ...]:
        """Those whose exclusion settles the question, one way or the other."""
        return self.unseat or self.elect or real.winners

    def is_met(self, real: Count, winners: tuple[int, ...]) -> bool:
        return set(self.kept(real)) <= set(winners) if self.elect else not set(self.kept(real)) <= set(winners)

    def to_dict(self) -> dict[str, Any] | None:
        return {name: [c + 1 for c in own] for name, own in self._asdict().items() if own} or None


WHOLE = Target()
