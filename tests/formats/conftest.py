import warnings

import pytest

from spnlab import SpnlabError, SpnlabWarning, load_net


@pytest.fixture
def load(tmp_path):
    """Load text or bytes from a file whose name gives nothing away. A remark that is not expected is an error."""

    def load(content, **options):
        path = tmp_path / "model.txt"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return load_net(path, **options)

    with warnings.catch_warnings():
        warnings.simplefilter("error", SpnlabWarning)
        yield load


@pytest.fixture
def refusal(load):
    """The message with which a file is refused."""

    def refusal(content, **options):
        with pytest.raises(SpnlabError) as error:
            load(content, **options)
        assert not isinstance(error.value, SpnlabWarning)
        assert "model.txt" in str(error.value)
        return str(error.value)

    return refusal
