import pytest

from backstock.pipelines.core.config import load_config
from backstock.pipelines.data.ingest import read_history
from backstock.pipelines.synthetic.retailer import write_sample


@pytest.fixture(scope="session")
def history(tmp_path_factory):
    """The sample retailer, with 110 weeks of sales."""
    return read_history(load_config(write_sample(tmp_path_factory.mktemp("sample"), 40, 110)))
