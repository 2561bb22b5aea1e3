"""Runs the manual's examples, in order, in an empty folder."""

import doctest
import re
from pathlib import Path

import pytest

DOCS = Path(__file__).parents[2] / "docs"
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", (DOCS / page).read_text(encoding="utf-8"), re.M | re.S)


def test_the_commands_print_what_the_manual_shows(cli):
    commands = "".join(blocks("commands.md", "console")).split("$ relplan ")[1:]
    assert len(commands) > 10
    for command in commands:
        line, shown = command.split("\n", 1)
        run = cli(line)
        assert run.status == 0, line
        assert doctest.OutputChecker().check_output(shown or "...", run.out, LOOSELY), f"{line}\n{run.out}"


@pytest.mark.usefixtures("folder")
def test_the_python_examples_give_what_the_manual_shows():
    test = doctest.DocTestParser().get_doctest("\n".join(blocks("python.md", "pycon")), {}, "python.md", None, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=LOOSELY).run(test)
    assert (failed, attempted > 10) == (0, True)


def test_the_readme_plans_what_it_shows(cli, folder, capsys):
    [scenario], [command], [script] = (blocks("../README.md", language) for language in ("yaml", "console", "python"))
    (folder / "billing.yaml").write_text(scenario)
    line, shown = command.removeprefix("$ relplan ").split("\n", 1)
    assert doctest.OutputChecker().check_output(shown, cli(line).out, LOOSELY)
    exec(script, {})
    assert capsys.readouterr().out.startswith("optimal ")
