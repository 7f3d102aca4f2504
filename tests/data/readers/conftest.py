import pytest

import minmaxroute as mmr


@pytest.fixture
def read(tmp_path):
    """Read a problem from a text or bytes, by way of a file called input."""

    def read(content, **options):
        path = tmp_path / "input"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return mmr.read(path, **options)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """Return the one-line message with which a file is refused, after the file's name."""

    def refusal(content, **options):
        with pytest.raises(mmr.InputError) as caught:
            read(content, **options)
        message = str(caught.value)
        assert "\n" not in message
        assert message.startswith(str(tmp_path / "input"))
        return message.removeprefix(str(tmp_path / "input"))

    return refusal
