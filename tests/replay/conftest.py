import importlib
import warnings

import pytest


@pytest.fixture
def wfdb():
    """The wfdb package, without the deprecation warnings that it draws from pandas."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="wfdb")
        yield importlib.import_module("wfdb")
