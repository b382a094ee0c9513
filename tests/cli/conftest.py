import pytest

from timbre_gui.launcher import main


@pytest.fixture
def timbre(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder; gives its status, stdout and stderr."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        try:
            status = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            status = stop.code
        return status, *capsys.readouterr()

    return run
