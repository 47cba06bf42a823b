"""Simulate the null distribution of α's deviance, and write the table that skewpen ships.

python nbs/measurements/null_table.py

It takes about twelve minutes on one core.
"""

from pathlib import Path

import numpy as np

from skewpen._inference.null_table import TABLE_REPLICATES, TABLE_SIZES, nodes, simulate_node
from skewpen._model.options import make_model

TABLE = Path(__file__).parents[2] / "skewpen/_datasets/null_deviance.txt"
HEADER = "Quantiles of Wp - 2Q: a line for each size and node. Made by null_table.py."

if __name__ == "__main__":
    lines = [
        simulate_node(np.empty((n, 0)), make_model(), node, TABLE_REPLICATES, seed=0)
        for n in TABLE_SIZES
        for node in range(len(nodes(n)))
    ]
    np.savetxt(TABLE, lines, "%.4g", header=HEADER)
