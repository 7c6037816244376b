"""Thin an allocation's bids until users and goods form a forest, so that few users are split.

Bids moved round a cycle change no user's spending and no good's price.
"""

import math

import numpy as np

from rrm_core.numeric.arrays import Ints
from rrm_core.numeric.jit import kernel
from rrm_core.planning.sharing.allocation.water_filling import LinkTable

# A longer branch is cut off. That leaves a few more users split, and keeps the work linear.
_DEEPEST = 48


@kernel
def cancel_cycles(user: Ints, table: LinkTable) -> None:
    """`user` is each link's cluster. Cycles are broken in the direction that gains bits."""
    starts, good, value, bid, goods = table
    users = len(starts) - 1
    # Nodes are users, then goods. Each but a root has one link upward.
    upward = np.full(users + goods, -1, np.int64)
    path = np.empty(users + goods + 1, np.int64)
    for cluster in range(users):
        bids = 0
        for link in range(starts[cluster], starts[cluster + 1]):
            bids += bid[link] > 0
        if bids < 2:
            continue
        for link in range(starts[cluster], starts[cluster + 1]):
            if bid[link] == 0:
                continue
            node, below, depth = cluster, -1, 0  # make the cluster the root of its tree
            while True:
                upward[node], below = below, upward[node]
                depth += 1
                if below < 0 or depth > _DEEPEST:
                    break
                node = user[below] + users + good[below] - node
            node, length, path[0] = users + good[link], 1, link
            while upward[node] >= 0 and length <= _DEEPEST:
                path[length] = step = upward[node]
                node, length = user[step] + users + good[step] - node, length + 1
            if node != cluster:
                upward[node] = -1
                upward[cluster] = link
                continue
            advantage = 0.0
            for k in range(0, length, 2):
                advantage += math.log(value[path[k]] / value[path[k + 1]])
            falling = emptied = int(advantage > 1e-9)
            for k in range(falling, length, 2):
                emptied = k if bid[path[k]] < bid[path[emptied]] else emptied
            moved = bid[path[emptied]]
            for k in range(length):
                bid[path[k]] += -moved if k % 2 == falling else moved
            if emptied:
                step = path[emptied]
                upward[users + good[step] if emptied % 2 else user[step]] = -1
                upward[cluster] = link
