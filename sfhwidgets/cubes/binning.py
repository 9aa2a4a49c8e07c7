"""Joining neighbouring spaxels into bins that reach a signal-to-noise ratio. No astronomy here.

The smallest bin that is still too faint joins the neighbour with which it makes the most compact
shape (Ward's criterion), and so on. So every bin is in one piece, and reaches the target. Faint
spaxels that only a long, winding bin could take in are left out.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np

from sfhwidgets.core.arrays import Array

_MOST_SPREAD = 2.0  # times that of a round bin: a rectangle of 1 by 3.5 reaches it


@dataclass(slots=True)
class _Bin:
    size: int
    signal: float
    variance: float
    y: float
    x: float
    spread: float = 1 / 6  # The sum of squared distances from its centre.
    neighbours: set[int] = field(default_factory=set)

    def joined(self, other: "_Bin") -> "_Bin":
        size = self.size + other.size
        share = other.size / size
        y, x = self.y + share * (other.y - self.y), self.x + share * (other.x - self.x)
        spread = self.spread + other.spread + self.cost(other)
        return _Bin(size, self.signal + other.signal, self.variance + other.variance, y, x, spread)

    @property
    def is_compact(self) -> bool:
        return self.spread < _MOST_SPREAD * self.size**2 / (2 * math.pi)

    def cost(self, other: "_Bin") -> float:
        """By how much joining them spreads their spaxels."""
        distance = (self.y - other.y) ** 2 + (self.x - other.x) ** 2
        return distance * self.size * other.size / (self.size + other.size)


def adaptive_bins(signal: Array, noise: Array, used: Array, target: float, excess: Array) -> Array:
    """Each spaxel's bin, or −1. Bin 0 has the highest mean signal.

    `excess[n]` is the noise of a sum of n spaxels, over that of independent ones.
    """
    places = np.argwhere(used)
    unit = np.median(noise[used]) if places.size else 1.0
    columns = (signal[used] / unit, (noise[used] / unit) ** 2, *places.T)
    bins = {i: _Bin(1, *own) for i, own in enumerate(np.transpose(columns).tolist())}
    index = np.full(used.shape, -1)
    index[used] = np.arange(len(bins))
    for here, there in ((index[1:], index[:-1]), (index[:, 1:], index[:, :-1])):
        touching = (here >= 0) & (there >= 0)
        for a, b in zip(here[touching].tolist(), there[touching].tolist(), strict=True):
            bins[a].neighbours.add(b)
            bins[b].neighbours.add(a)

    def is_faint(own: _Bin) -> bool:
        return own.signal < target * excess[own.size] * math.sqrt(own.variance)

    parent = np.arange(len(bins))
    waiting = [(1, -own.signal, i) for i, own in bins.items() if is_faint(own)]
    heapq.heapify(waiting)
    while waiting:
        size, _, i = heapq.heappop(waiting)
        if (own := bins.get(i)) is None or own.size != size:
            continue
        nearest = sorted((own.cost(bins[j]), j) for j in own.neighbours)
        # What is left over may join a finished bin, but must not swamp it.
        partners = [
            j
            for _, j in nearest
            if (both := own.joined(bins[j])).is_compact
            and (is_faint(bins[j]) or (size <= 2 * bins[j].size and not is_faint(both)))
        ]
        if not partners:
            continue
        j = next((j for j in partners if is_faint(bins[j])), partners[0])
        other, parent[i] = bins[j], j
        bins[j] = both = other.joined(bins.pop(i))
        both.neighbours = (own.neighbours | other.neighbours) - {i, j}
        for k in own.neighbours - {j}:
            bins[k].neighbours.remove(i)
            bins[k].neighbours.add(j)
        if is_faint(both):
            heapq.heappush(waiting, (both.size, -both.signal, j))

    while (parent != parent[parent]).any():
        parent = parent[parent]
    done = [i for i, own in bins.items() if not is_faint(own)]
    number = np.full(parent.size, -1)
    number[sorted(done, key=lambda i: -bins[i].signal / bins[i].size)] = np.arange(len(done))
    labels = np.full(used.shape, -1)
    labels[used] = number[parent]
    return labels
