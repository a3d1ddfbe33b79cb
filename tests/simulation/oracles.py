"""Teams by other means: a Markov chain for exponential repairs, and Ciw."""

import itertools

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


class HandOver(ciw.routing.NodeRouting):
    """Sends a call from a member's inbox, which takes no time, to the taker's queue."""

    def __init__(self, rule, home, size):
        self.rule, self.home, self.size = rule, home, size

    def next_node(self, ind):
        queues = self.simulation.nodes[1 + self.size : 1 + 2 * self.size]
        return queues[taker(self.rule, self.home, [each.number_of_individuals for each in queues])]


def ciw_queue(rate, service, servers=1):
    """One queue."""
    return ciw.create_network(
        arrival_distributions=[ciw.dists.Exponential(rate)],
        service_distributions=[service],
        number_of_servers=[servers],
    )


def ciw_team(rates, service, rule):
    """Nodes 1 to n are the members' inboxes, and the next n their queues."""
    size = len(rates)
    routers = [HandOver(rule, home, size) for home in range(size)]
    return ciw.create_network(
        arrival_distributions=[*map(ciw.dists.Exponential, rates), *[None] * size],
        service_distributions=[*[ciw.dists.Deterministic(0)] * size, *[service] * size],
        number_of_servers=[*[float("inf")] * size, *[1] * size],
        routing=ciw.routing.NetworkRouting([*routers, *(ciw.routing.Leave() for _ in rates)]),
    )


def ciw_calls(network, calls, seed=0):
    """For each finished call in order: its first node, its last, and its wait there."""
    ciw.seed(seed)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(calls)
    finished = sorted(simulation.nodes[-1].all_individuals, key=lambda each: each.id_number)
    records = (each.data_records for each in finished)
    return np.array([(each[0].node, each[-1].node, each[-1].waiting_time) for each in records]).T
