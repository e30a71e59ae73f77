import importlib
import warnings

import numpy as np
import pytest

from replay import open_record


@pytest.fixture
def wfdb():
    """The wfdb package, without the deprecation warnings that it draws from pandas."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="wfdb")
        yield importlib.import_module("wfdb")


@pytest.fixture
def read_all():
    """Open a record, and give its info and all of its samples."""

    def read(path, block=65_536, **options):
        with open_record(path, **options) as source:
            samples = np.concatenate([piece.samples for piece in source.blocks(block)])
        assert len(samples) == source.info.length_samples
        return source.info, samples

    return read
