"""The most profitable sites that fit one technician, for real-valued shares.

This is dynamic programming over an expanding core (Pisinger, 1997). It starts from the greedy
choice and considers ever less doubtful items, keeping only the choices that no other dominates and
whose bound can still win.
"""

import numpy as np

from solver_core.arrays import Bools, Floats, Ints
from solver_core.compiled import compiled

_MOST_STATES = 200
_MOST_CHANGES = 62  # the bits of a mask

WORK = (2, _MOST_CHANGES)


def workspace() -> tuple[Floats, Ints]:
    """Memory for `fill`: two generations of states and their masks.

    A third row of masks holds the items behind the bits, and at WORK the states visited so far.
    """
    return np.empty((2, 2 * _MOST_STATES, 2)), np.zeros((3, 2 * _MOST_STATES), dtype=np.int64)


@compiled
def fill(
    profits: Floats,
    shares: Floats,
    count: int,
    room: float,
    floor: float,
    chosen: Bools,
    states: Floats,
    masks: Ints,
) -> float:
    """Choose among the first `count` items, which come in falling order of profit per share.

    Gives a bound on the profit, or `floor` if no choice beats that. The bound is the profit of
    `chosen` unless the states run out.
    """
    load, profit, split = 0.0, 0.0, 0
    while split < count and load + shares[split] <= room:
        load += shares[split]
        profit += profits[split]
        split += 1
    for item in range(count):
        chosen[item] = item < split
    best, best_mask = max(profit, floor), 0
    if split == count:
        return best
    price = profits[split] / shares[split]
    relaxed = profit + (room - load) * price
    states[0, 0, 0], states[0, 0, 1], masks[0, 0] = load, profit, 0
    size, old, changes, left, right = 1, 0, 0, split - 1, split
    bound = relaxed
    while size and relaxed > best and (left >= 0 or right < count):
        if size > _MOST_STATES or changes == _MOST_CHANGES:
            break
        if left < 0 or (right < count and right - split <= split - 1 - left):
            item, sign = right, 1.0
            right += 1
        else:
            item, sign = left, -1.0
            left -= 1
        if relaxed - abs(profits[item] - price * shares[item]) <= best:
            continue
        gain = profits[right] / shares[right] if right < count else 0.0
        loss = profits[left] / shares[left] if left >= 0 else 1e300
        more_load, more_profit = sign * shares[item], sign * profits[item]
        new, kept, same, changed, top, bound = 1 - old, 0, 0, 0, -1e300, best
        while same < size or changed < size:
            if changed == size or (
                same < size and states[old, same, 0] <= states[old, changed, 0] + more_load
            ):
                load, profit, mask = states[old, same, 0], states[old, same, 1], masks[old, same]
                same += 1
            else:
                load = states[old, changed, 0] + more_load
                profit = states[old, changed, 1] + more_profit
                mask = masks[old, changed] | (1 << changes)
                changed += 1
            if profit <= top:
                continue
            top = profit
            if load <= room and profit > best:
                best, best_mask = profit, mask
            reach = profit + (room - load) * (gain if load <= room else loss)
            if reach > best:
                if kept and load - states[new, kept - 1, 0] < 1e-14:
                    kept -= 1  # The same load, but for rounding.
                states[new, kept, 0], states[new, kept, 1], masks[new, kept] = load, profit, mask
                kept += 1
                bound = max(bound, reach)
        masks[2, changes] = item
        masks[WORK] += size
        size, old, changes = kept, new, changes + 1
    for bit in range(changes):
        if best_mask >> bit & 1:
            chosen[masks[2, bit]] = not chosen[masks[2, bit]]
    return max(best, bound) if size > _MOST_STATES or changes == _MOST_CHANGES else best
