"""Giving each equation a variable of its own, so that the sum of the chosen entries' weights is the largest.

This is the Hungarian method. Equations are added one by one, each along the cheapest path that ends at a free variable.
Each variable has a price p and each equation a surplus u, which keep the cost of every entry at or above zero,

    cost[i, j] = p[j] - weight[i, j] - u[i],

and that of a chosen entry at zero. So Dijkstra's search finds the path.
"""

import numpy as np


def best_assignment(rows: np.ndarray, variables: np.ndarray, weights: np.ndarray, own: np.ndarray) -> bool:
    """Fill `own` (n,) with each equation's variable. False if there is no way to give each a different one.

    The entries are sorted by their `rows`. `scaling_kernel` compiles this same function, so it is written in loops.
    """
    n = len(own)
    starts = np.zeros(n + 1, np.int64)
    for row in rows:
        starts[row + 1] += 1
    for row in range(n):
        starts[row + 1] += starts[row]

    price = np.zeros(n)
    surplus = np.full(n, np.inf)
    for entry in range(len(rows)):
        surplus[rows[entry]] = min(surplus[rows[entry]], -weights[entry])
    distance = np.full(n, np.inf)
    owner = np.full(n, -1, np.int64)
    reached_from = np.zeros(n, np.int64)
    # The variables that a search has met. The first `settled` of them have their final distance.
    met = np.zeros(n, np.int64)
    for new_row in range(n):
        count = 0
        settled = 0
        length = 0.0
        row = new_row
        variable = -1
        while row >= 0:
            for entry in range(starts[row], starts[row + 1]):
                variable = variables[entry]
                cost = price[variable] - weights[entry] - surplus[row]
                through_row = length + max(cost, 0.0)  # Rounding must not reopen a settled variable.
                if through_row < distance[variable]:
                    if distance[variable] == np.inf:
                        met[count] = variable
                        count += 1
                    distance[variable] = through_row
                    reached_from[variable] = row
            if settled == count:
                return False
            for place in range(settled + 1, count):
                if distance[met[place]] < distance[met[settled]]:
                    met[place], met[settled] = met[settled], met[place]
            variable = met[settled]
            settled += 1
            length = distance[variable]
            row = owner[variable]

        surplus[new_row] += length
        for passed in met[: settled - 1]:
            surplus[owner[passed]] += length - distance[passed]
            price[passed] += length - distance[passed]
        for seen in met[:count]:
            distance[seen] = np.inf

        # Back along the path, each equation takes the variable that it led to, and frees its old one.
        while row != new_row:
            row = reached_from[variable]
            owner[variable] = row
            own[row], variable = variable, own[row]
    return True
