"""What light codewords add to the error rates of even the best receiver: their union bound."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from accel.memory import Array
from channels import events
from codes.graph.codewords import Orbit
from sim.chain import System

_MOST_FREE_SIGNS = 14  # of one event; in a longer one, the rest are held fixed


def distance_spectrum(places: Array, target: Sequence[float]) -> dict[float, float]:
    """The squared distances that flipping these places can make, and their chances.

    >>> distance_spectrum(np.array([4, 5, 20]), (1, 2, 1))
    {40.0: 0.5, 104.0: 0.5}
    """
    spectrum = {0.0: 1.0}
    for event in events.split(places, len(target) - 1):
        count = 1 << min(len(event) - 1, _MOST_FREE_SIGNS)
        data = 1 - 2 * (np.arange(count)[:, None] >> np.arange(len(event)) & 1)
        distances = np.einsum("di,ij,dj->d", data, events.overlaps(event, target), data)
        longer: defaultdict[float, float] = defaultdict(float)
        for distance, times in Counter(distances.tolist()).items():
            for earlier, chance in spectrum.items():
                longer[float(f"{earlier + distance:.4g}")] += chance * times / count
        spectrum = dict(sorted(longer.items()))
    return spectrum


def union_bound(system: System, orbits: Iterable[Orbit]) -> tuple[float, float]:
    """FER and BER from Σ Q(d/2σ) over the orbits' codewords, averaged over the data.

    The codeword must be sent in order, so that its cyclic shifts look alike on the channel.
    """
    from scipy.special import ndtr

    trellis, code = system.link.trellis, system.code
    fer = ber = 0.0
    for orbit in orbits:
        spectrum = distance_spectrum(np.array(orbit.support), trellis.target)
        chance = ndtr(-np.sqrt(list(spectrum)) / (2 * trellis.sigma)) @ list(spectrum.values())
        fer += chance * orbit.size
        ber += chance * np.isin(orbit.supports(), code.message_positions).sum() / code.k
    return float(fer), float(ber)
