"""What a sampler returns for one chunk of work: sums, never single samples, so that memory stays level."""

from __future__ import annotations

import attrs
import numpy as np

from desim_rel.distributions.law import Floats

LARGEST_KEPT = 100


@attrs.frozen(eq=False)
class Spread:
    """How the samples' contributions to each score are spread. Every array has one entry a score.

    `hits` counts the samples that contributed; `total`, `squares` and `largest` are the sum, the sum of
    squares and the LARGEST_KEPT largest of their absolute weighted contributions, padded with zeros.
    `plain_squares` sums weight × (unweighted contribution)², from which follows the variance that crude
    simulation would have had.
    """

    hits: Floats
    total: Floats
    squares: Floats
    plain_squares: Floats
    largest: Floats

    @classmethod
    def empty(cls, scores: int) -> Spread:
        hits, total, squares, plain_squares = np.zeros((4, scores))
        return cls(hits, total, squares, plain_squares, np.zeros((scores, LARGEST_KEPT)))

    @classmethod
    def of(cls, contributions: Floats, plain_squares: Floats) -> Spread:
        """From the weighted contributions, a row for each sample; rows of zeros may be left out."""
        sizes = np.abs(contributions)
        padded = np.vstack([sizes, np.zeros((LARGEST_KEPT, sizes.shape[1]))])
        hits = (sizes > 0).sum(axis=0).astype(float)
        return cls(hits, sizes.sum(axis=0), (sizes**2).sum(axis=0), plain_squares, _largest(padded.T))

    @classmethod
    def beside(cls, spreads: list[Spread]) -> Spread:
        """The spreads of different scores, as one."""
        fields = zip(*(attrs.astuple(spread, recurse=False) for spread in spreads), strict=True)
        return cls(*(np.concatenate(arrays) for arrays in fields))

    def __add__(self, other: Spread) -> Spread:
        return Spread(
            self.hits + other.hits,
            self.total + other.total,
            self.squares + other.squares,
            self.plain_squares + other.plain_squares,
            _largest(np.hstack([self.largest, other.largest])),
        )


def _largest(values: Floats) -> Floats:
    return np.sort(values, axis=1)[:, : -LARGEST_KEPT - 1 : -1]


@attrs.frozen(eq=False)
class Tally:
    """One chunk. `rows` has a line of sums for each batch; the experiment says what the columns mean.

    A chunk that was stopped is not `complete`, and holds only the batches that it finished.
    """

    rows: Floats
    spread: Spread
    samples: int
    events: int
    complete: bool = True
