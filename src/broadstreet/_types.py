"""Array types."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]
# Kernels wrap a constant in np.int64, or Numba would compile the callee once for each value.
Whole: TypeAlias = int | np.int64
Array: TypeAlias = NDArray[Any]
