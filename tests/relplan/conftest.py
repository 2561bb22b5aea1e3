import json
import shlex
import sys
from dataclasses import dataclass

import pytest

from relplan.cli.commands import app
from tests.relplan.samples import SAMPLES


@dataclass(frozen=True)
class Run:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)

    @property
    def words(self):
        """Standard output, however it was wrapped and aligned."""
        return " ".join(self.out.split())


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, holding each sample as NAME.yaml."""
    monkeypatch.chdir(tmp_path)
    for name, text in SAMPLES.items():
        (tmp_path / f"{name}.yaml").write_text(text, encoding="utf-8")
    return tmp_path


@pytest.fixture
def cli(folder, monkeypatch, capsys):
    """Runs a command line in this process, piped, at 80 columns."""
    monkeypatch.setenv("COLUMNS", "80")
    for name in ("FORCE_COLOR", "TTY_COMPATIBLE", "TTY_INTERACTIVE"):
        monkeypatch.delenv(name, raising=False)

    def run(line):
        monkeypatch.setattr(sys, "argv", ["relplan", *shlex.split(line)])
        with pytest.raises(SystemExit) as ending:
            app(prog_name="relplan")
        return Run(ending.value.code, *capsys.readouterr())

    return run


@pytest.fixture
def ctrl_c(monkeypatch):
    """Presses Ctrl-C in each search, as soon as it has a design."""
    from relplan.optimizer.search import Search

    offer = Search.offer

    def offer_then_interrupt(search, candidate):
        offer(search, candidate)
        if search.best:
            raise KeyboardInterrupt

    monkeypatch.setattr(Search, "offer", offer_then_interrupt)
