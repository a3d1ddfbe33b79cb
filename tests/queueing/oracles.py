"""Response times by methods that share nothing with the lattice."""

import itertools
import math

import mpmath

from solver_core.evaluation import evaluate
from solver_core.queueing.models import EvaluationRequest


def one_technician(sites, within_hours, probability=0.5, *, clock="departure", **more):
    """Evaluate (rate, repair) sites that all belong to one technician."""
    contract = {
        "id": "c",
        "targets": [{"within_hours": within_hours, "probability": probability}],
        "response_to": clock,
        "max_mean_hours": more.pop("max_mean_hours", None),
    }
    request = {
        "contracts": [contract],
        "sites": [
            {"id": f"s{i}", "calls_per_hour": rate, "repair_hours": repair}
            for i, (rate, repair) in enumerate(sites)
        ],
        "technicians": [{"id": "t"}],
        "assignments": [{"site": f"s{i}", "technician": "t"} for i in range(len(sites))],
    }
    return evaluate(EvaluationRequest.model_validate(request | more))


def discrete_wait(rates, values, hours):
    """P(W ≤ hours) when calls at `rates[i]` take just `values[i]`: Erlang's sum, generalised."""
    if hours < 0:
        return 0.0
    with mpmath.workdps(30 + int(sum(rates) * hours)):
        rates, values = list(map(mpmath.mpf, rates)), list(map(mpmath.mpf, values))
        total = 0
        for counts in itertools.product(*(range(int(hours / value) + 1) for value in values)):
            left = hours - mpmath.fdot(counts, values)
            if left >= 0:
                terms = zip(rates, counts, strict=True)
                product = math.prod((-rate * left) ** n / math.factorial(n) for rate, n in terms)
                total += product * mpmath.exp(sum(rates) * left)
        return float((1 - mpmath.fdot(rates, values)) * total)


def gamma_transform(mean, sd):
    """The Laplace transform of a gamma time."""
    return lambda s: (1 + s * sd**2 / mean) ** -((mean / sd) ** 2)


def inverted_response(calls, hours, extra=lambda s: 1):
    """P(W + extra ≤ hours) for (rate, mean, transform) calls, by inverting the transform of W."""
    load = sum(mpmath.mpf(rate) * mean for rate, mean, _ in calls)

    def transform(s):
        return (1 - load) * extra(s) / (s - sum(rate * (1 - each(s)) for rate, _, each in calls))

    with mpmath.workdps(25):
        return float(mpmath.invertlaplace(transform, hours, method="cohen"))
