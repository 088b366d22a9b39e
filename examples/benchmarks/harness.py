"""What the benchmarks share: the baseline, and a fresh process for each measurement."""

import multiprocessing
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np


def dense_grid(cells=1000, controls=51):
    """Build the paper's grid for Poisson rate 5 and theta 4 as a user would, with NumPy alone.

    Returns the drawdowns, rewards, probabilities and discount factor. One more state is absorbing.
    """
    eta, theta, sigma, r, d, rate = 3, 4, 2, 0.3, 5, 5
    z, q = np.linspace(0, 40, cells + 1), r + rate
    move = z - z[:, None]
    probabilities = np.zeros((cells + 2, controls, cells + 2))
    for action, b in enumerate(np.linspace(0, 1, controls)):
        mu, s = eta - (1 - b) * theta, sigma * b
        if s == 0:
            above = np.exp(q * np.maximum(move, 0) / mu)
        else:
            zeta = np.sqrt(mu**2 + 2 * q * s**2)
            fall, rise, p = (zeta + mu) / s**2, (zeta - mu) / s**2, (zeta + mu) / (2 * zeta)
            decay = np.exp(np.where(move >= 0, -fall, rise) * move)
            above = np.where(move >= 0, (1 - p) * decay, 1 - p * decay)
            above += p * np.outer(np.exp(-rise * z), np.exp(-fall * z))
        halves = np.maximum(above[:, :-1] - above[:, 1:], 0) / 2
        probabilities[:-1, action, :-2] += halves
        probabilities[:-1, action, 1:-1] += halves
        probabilities[:-1, action, -1] = above[:, -1]
    probabilities[-1, :, -1] = 1
    rewards = -np.outer(np.append(z > d, True), np.ones(controls))
    return z, rewards, probabilities, rate / q


def baseline(cells=1000, controls=51):
    """Build the grid, and solve it by QuantEcon's policy iteration. Returns z and the values."""
    from quantecon.markov import DiscreteDP

    z, *model = dense_grid(cells, controls)
    return z, -DiscreteDP(*model).solve("policy_iteration").v[:-1]


def measure(work, *arguments, repeats=3):
    """Return the least seconds of `work` in a fresh process, its peak MB, and its last result."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(_timed, work, arguments, repeats).result()


def _timed(work, arguments, repeats):
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        result = work(*arguments)
        seconds.append(time.perf_counter() - started)
    status = Path("/proc/self/status")  # Linux only
    lines = status.read_text().splitlines() if status.exists() else []
    peak = next((int(line.split()[1]) / 1000 for line in lines if "VmHWM" in line), np.nan)
    return min(seconds), peak, result


def row(*cells):
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def header(*titles):
    print()
    row(*titles)
    row(*["---"] * len(titles))
