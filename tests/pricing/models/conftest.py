import numpy as np
import pytest


@pytest.fixture(autouse=True)
def no_floating_point_faults():
    """A model may underflow, but must never overflow, divide by zero or make a NaN on the way to its answer."""
    with np.errstate(over="raise", divide="raise", invalid="raise"):
        yield
