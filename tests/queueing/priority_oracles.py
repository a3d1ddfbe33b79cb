"""The service of calls with priorities, from the Laplace transform of the wait.

For a class with H ahead of it and L behind, and a_X(s) = Σ_X λ (1 − B(s)), the transform is
((1 − ρ) σ + a_L(σ)) / (s − a_own(σ)), where σ = s + a_H(σ).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import comb


class Time(NamedTuple):
    mean: float
    second_moment: float
    transform: object

    def __add__(self, other):
        return Time(
            self.mean + other.mean,
            self.second_moment + other.second_moment + 2 * self.mean * other.mean,
            lambda s: self.transform(s) * other.transform(s),
        )


class Stream(NamedTuple):
    rank: object
    rate: float
    job: Time


def atoms(values, weights):
    values = np.array(values, dtype=float)
    weights = np.array(weights) / np.sum(weights)
    return Time(
        weights @ values,
        weights @ values**2,
        lambda s: np.exp(-np.multiply.outer(s, values)) @ weights,
    )


def time_of(law):
    """From a distribution as a request gives it."""
    if law["type"] in ("fixed", "empirical"):
        values = law.get("samples") or [law["value"]]
        return atoms(values, np.ones(len(values)))
    if law["type"] == "uniform":
        low, high = law["min"], law["max"]
        return Time(
            (low + high) / 2,
            (low**2 + low * high + high**2) / 3,
            lambda s: (np.exp(-s * low) - np.exp(-s * high)) / (s * (high - low)),
        )
    mean = law["mean"]
    sd = law.get("sd", mean)
    if law["type"] == "lognormal":
        sigma = math.sqrt(math.log1p((sd / mean) ** 2))
        scores = np.linspace(-7, 7, 600)
        return atoms(mean * np.exp(sigma * scores - sigma**2 / 2), np.exp(-(scores**2) / 2))
    return Time(mean, mean**2 + sd**2, lambda s: (1 + s * sd**2 / mean) ** -((mean / sd) ** 2))


NO_TIME = atoms([0], [1])


def wait_transform(streams, rank, s):
    def arrivals(chosen, at):
        return sum(
            each.rate * (1 - each.job.transform(at)) for each in streams if chosen(each.rank)
        )

    sigma = s
    while np.max(abs((new := s + arrivals(lambda other: other < rank, sigma)) - sigma)) > 1e-10:
        sigma = new
    idle = 1 - sum(each.rate * each.job.mean for each in streams)
    behind = arrivals(lambda other: other > rank, new)
    return (idle * new + behind) / (s - arrivals(lambda other: other == rank, new))


def in_time(streams, rank, hours, extra=NO_TIME, terms=60):
    """By the Fourier series with Euler's summation. At a kink its error is about 0.1 / terms."""
    counts = np.arange(terms + 12)
    s = (18.4 + 2j * np.pi * counts) / (2 * hours)
    values = (wait_transform(streams, rank, s) * extra.transform(s) / s).real * (-1.0) ** counts
    values[0] /= 2
    sums = np.cumsum(values)[terms:] * math.exp(9.2) / hours
    return float(sums @ comb(11, np.arange(12)) / 2**11)


def cobham_wait(streams, rank):
    residual = sum(each.rate * each.job.second_moment for each in streams) / 2
    ahead = sum(each.rate * each.job.mean for each in streams if each.rank < rank)
    through = sum(each.rate * each.job.mean for each in streams if each.rank <= rank)
    return residual / ((1 - ahead) * (1 - through))
