"""Where each ballot lies during a count."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from margin.election import Election

Rows = NDArray[np.int64]  # indices of rankings


class Papers:
    def __init__(self, election: Election) -> None:
        self._election = election
        self.nobody = len(election.candidates)
        self.position = election.starts[:-1].copy()
        self.holder = election.choices[self.position]
        self.continuing = np.zeros(self.nobody, np.bool_)
        self.continuing[election.running] = True

    def pile(self, candidate: int) -> Rows:
        return np.flatnonzero(self.holder == candidate)

    def move(self, rows: Rows) -> None:
        """To their next continuing choices, or to nobody."""
        election = self._election
        self.holder[rows] = self.nobody
        while len(rows):
            self.position[rows] += 1
            rows = rows[self.position[rows] < election.starts[rows + 1]]
            choice = election.choices[self.position[rows]]
            lands = self.continuing[choice]
            self.holder[rows[lands]] = choice[lands]
            rows = rows[~lands]

    def parcels(self, rows: Rows, kinds: Rows) -> tuple[Rows, Iterator[tuple[int, int, int]]]:
        """Sort by kind and holder.

        Gives each row's parcel, and each parcel's kind, holder and number of papers.
        """
        cells, index = np.unique(
            kinds[rows] * (self.nobody + 1) + self.holder[rows], return_inverse=True
        )
        papers = np.bincount(index, self._election.counts[rows], len(cells)).astype(np.int64)
        kind, holder = np.divmod(cells, self.nobody + 1)
        return index, zip(kind.tolist(), holder.tolist(), papers.tolist(), strict=True)
