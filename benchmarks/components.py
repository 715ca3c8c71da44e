"""CPU time of the components, for a new length and for one that was seen before."""

from time import process_time

import numpy as np
from scipy.signal import lfilter

from voltick import estimate_components


def seconds(days: int, seed: int) -> float:
    slow, fast, noise = np.random.default_rng(seed).normal(size=(3, days))
    series = lfilter([0.1], [1, -0.99], slow) + lfilter([0.2], [1, -0.8], fast) + 0.3 * noise
    start = process_time()
    estimate_components(series, log=False)
    return process_time() - start


if __name__ == "__main__":
    seconds(300, 0)
    first = np.median([seconds(5500 + seed, seed) for seed in range(9)])
    again = np.median([seconds(5508, seed) for seed in range(9)])
    print(f"5,500 days: {first:.2f} s, and {again / first:.2f} of that for a length seen before")
