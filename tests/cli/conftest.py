import shlex

import pytest

from fastsurr.cli import main


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command line in an empty folder. Gives its output, or its error if `code` is not 0."""
    monkeypatch.chdir(tmp_path)

    def call(line, code=0):
        assert main(shlex.split(line)) == code, capsys.readouterr()
        out, err = capsys.readouterr()
        return err if code else out

    return call
