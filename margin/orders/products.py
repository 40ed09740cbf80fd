"""Products of a transfer value and an amount of votes: exact, or relaxed to linear rows."""

from margin.solvers.builder import Builder, combine


class TransferValue:
    """A variable x from 0 to 1. With no `pieces`, its products are exact; one piece is McCormick's
    envelope.
    """

    def __init__(self, builder: Builder, pieces: int | None) -> None:
        self._builder = builder
        self.column = builder.variable(0.0, 1.0)
        self._pieces = []  # the binary that picks each, and its two ends
        if pieces:
            self._pieces = [
                (
                    builder.variable(float(pieces == 1), 1.0, whole=pieces > 1),
                    k / pieces,
                    (k + 1) / pieces,
                )
                for k in range(pieces)
            ]
            builder.require({pick: 1.0 for pick, _, _ in self._pieces}, 1.0, 1.0)
            builder.require(
                {self.column: 1.0} | {pick: -start for pick, start, _ in self._pieces}, least=0.0
            )
            builder.require(
                {self.column: 1.0} | {pick: -end for pick, _, end in self._pieces}, most=0.0
            )

    def times(self, y: int) -> int:
        """A variable z for x * y.

        The relaxed rows say that (x - start), (end - x), (y - least) and (most - y) have
        non-negative products on the chosen piece. The true product meets them, so an optimum is a
        lower bound.
        """
        builder, x = self._builder, self.column
        least, most = builder.bounds(y)
        z = builder.variable(0.0, most)
        if not self._pieces:
            builder.multiply(z, x, y)
            return z
        width = most - least
        # y - least on the chosen piece, else 0
        rises = [builder.variable(0.0, width) for _ in self._pieces]
        builder.require({y: 1.0} | dict.fromkeys(rises, -1.0), least, least)
        for rise, (pick, _, _) in zip(rises, self._pieces, strict=True):
            builder.require({rise: 1.0, pick: -width}, most=0.0)
        for side, sign in ((1, 1.0), (2, -1.0)):  # the pieces' starts, then their ends
            edge = {piece[0]: piece[side] for piece in self._pieces}
            edge_times_rise = {
                rise: piece[side] for rise, piece in zip(rises, self._pieces, strict=True)
            }
            gap = combine((sign, {z: 1.0}), (-sign, edge_times_rise))
            builder.require(combine((1.0, gap), (-sign * least, {x: 1.0})), least=0.0)
            builder.require(
                combine((1.0, gap), (-sign * most, {x: 1.0}), (sign * width, edge)), most=0.0
            )
        return z
