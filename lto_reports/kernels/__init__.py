"""Array algorithms for the joins that would be quadratic as joins. They know nothing of markets."""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.int64]

# Beyond any price, time or position, with room to add one or to negate.
LOWEST, HIGHEST = -(2**63) + 2, 2**63 - 2
