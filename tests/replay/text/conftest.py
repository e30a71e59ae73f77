import pytest


@pytest.fixture
def write(tmp_path):
    def write_file(text, encoding="utf-8"):
        path = tmp_path / "ecg.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write_file
