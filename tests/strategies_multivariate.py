"""Hypothesis strategies for multivariate parameters and maps."""

import numpy as np
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays


def floats(shape, bound):
    return arrays(float, shape, elements=st.floats(-bound, bound, allow_subnormal=False))


@st.composite
def mixings(draw, d):
    """Any matrix whose singular values lie between 0.1 and 10."""
    left, right = (np.linalg.qr(draw(floats((d, d), 1)))[0] for _ in range(2))
    return left * 10 ** draw(floats(d, 1)) @ right


@st.composite
def parameters(draw, min_d=1):
    """A location, a scale matrix and a slant."""
    d = draw(st.integers(min_d, 5))
    root = draw(mixings(d))
    return draw(floats(d, 10)), root @ root.T, draw(floats(d, 30))
