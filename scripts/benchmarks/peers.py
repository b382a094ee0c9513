"""Times one peer on a saved signal and prints the seconds. It runs in the peers' environment.

Usage: python peers.py PEER SAMPLES.npy
"""

import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

RATE_HZ = 44_100
WINDOW = 1201
HOP = 256
FFT_SIZE = 2048
PARTIALS = 100
FLOOR_DB = -80


def best_time_s(work: Callable[[], object], repeats: int) -> float:
    """Processor time of the least disturbed of several runs."""
    times_s = []
    for _ in range(repeats):
        started = time.process_time()
        work()
        times_s.append(time.process_time() - started)
    return min(times_s)


def _peer(name: str, samples: Any) -> Callable[[], object]:
    import loristrck
    from smstools.models.harmonicModel import harmonicModelAnal
    from smstools.models.sineModel import sineModelAnal

    framing = (samples, RATE_HZ, np.blackman(WINDOW), FFT_SIZE, HOP, FLOOR_DB)
    # Loris is given a main lobe's width, from which it derives the length of its Kaiser window.
    lobe_hz = min(
        range(100, 600), key=lambda hz: abs(loristrck.kaiserWindowLength(hz, RATE_HZ, 90) - WINDOW)
    )
    loris = partial(
        loristrck.analyze, samples, RATE_HZ, 170, hoptime=HOP / RATE_HZ, ampfloor=FLOOR_DB
    )
    return {
        "sms-harmonic": partial(harmonicModelAnal, *framing, PARTIALS, 180, 1400, 7),
        "sms-sine": partial(sineModelAnal, *framing, PARTIALS, 0.02),
        "loris": partial(loris, windowsize=lobe_hz, sidelobe=90),
    }[name]


if __name__ == "__main__":
    print(best_time_s(_peer(sys.argv[1], np.load(sys.argv[2]).astype(np.float64)), 3))
