"""Teams by other means: a Markov chain for exponential repairs, and Ciw."""

import itertools
import math

import ciw
import numpy as np
from scipy.sparse import lil_array
from scipy.sparse.linalg import spsolve
from scipy.special import gammainc


def taker(rule, home, open_calls, allowed=None):
    """The rule, as its description reads."""
    size = len(open_calls)
    colleagues = [(home + step) % size for step in range(1, size)]
    colleagues = [each for each in colleagues if allowed is None or each in allowed]
    if not colleagues:
        return home
    best = min(colleagues, key=lambda each: open_calls[each])
    own, theirs = open_calls[home], open_calls[best]
    busy = own >= rule.get("min_own_calls", 1) and own - theirs >= rule["min_difference"]
    return best if busy and theirs <= rule.get("max_colleague_calls", np.inf) else home


def team_chain(sites, speeds, rule, within_hours, longest):
    """Each site's chance of a wait within the limit, and its share of hand-overs.

    A site is a rate, an owner and who else may serve it. Queues are cut off at `longest`.
    """
    states = list(itertools.product(range(longest + 1), repeat=len(speeds)))
    index = {state: position for position, state in enumerate(states)}
    takers = np.array([[taker(rule, home, each, ok) for each in states] for _, home, ok in sites])
    flows = lil_array((len(states), len(states)))
    for position, state in enumerate(states):
        moves = [(member, -1, speed) for member, speed in enumerate(speeds)]
        moves += [(takers[i, position], 1, rate) for i, (rate, _, _) in enumerate(sites)]
        for member, step, rate in moves:
            after = (*state[:member], state[member] + step, *state[member + 1 :])
            if after in index:
                flows[index[after], position] += rate
                flows[position, position] -= rate
    flows = flows.tocsc()
    chances = np.r_[1, spsolve(flows[1:, 1:], -flows[1:, [0]].toarray().ravel())]
    chances /= chances.sum()
    ahead = np.array(states)[np.arange(len(states)), takers]
    in_time = gammainc(np.maximum(ahead, 1), np.array(speeds)[takers] * within_hours)
    homes = np.array([home for _, home, _ in sites])
    return np.where(ahead > 0, in_time, 1) @ chances, (takers != homes[:, None]) @ chances


def ciw_simulation(rates, service, rule=None, seed=0):
    """A queue for each rate. With a rule they are a team."""

    class Arrivals(ciw.ArrivalNode):
        def send_individual(self, next_node, next_individual):
            queues = self.simulation.transitive_nodes
            open_calls = [each.number_of_individuals for each in queues]
            chosen = queues[taker(rule, next_node.id_number - 1, open_calls)]
            super().send_individual(chosen, next_individual)

    ciw.seed(seed)
    network = ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate) for rate in rates],
        service_distributions=[service for _ in rates],
        number_of_servers=[1 for _ in rates],
        routing=ciw.routing.NetworkRouting([ciw.routing.Leave() for _ in rates]),
    )
    return ciw.Simulation(network, arrival_node_class=Arrivals if rule else None)


def ciw_lognormal(mean, sd):
    sigma = math.sqrt(math.log1p((sd / mean) ** 2))
    return ciw.dists.Lognormal(math.log(mean) - sigma**2 / 2, sigma)


def finished_calls(simulation):
    """For the calls in order of arrival: their owners, their takers and their waits."""
    calls = sorted(simulation.nodes[-1].all_individuals, key=lambda each: each.id_number)
    records = ((each.starting_node, each.data_records[0]) for each in calls)
    return np.array([(home - 1, each.node - 1, each.waiting_time) for home, each in records]).T
