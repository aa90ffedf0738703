"""Tables and progress for people. Markup is off, so that a name in brackets stays text."""

import shlex
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import click
import msgspec
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn
from rich.table import Table
from rich.text import Text

_MOST_FITTED_ROWS = 500
STYLES = {
    "ok": "green",
    "info": "",
    "idle": "dim",
    "warning": "yellow",
    "insufficient": "yellow",
    "alarm": "bold red",
    "deviation": "bold red",
}


def console(*, stderr: bool = False) -> Console:
    stream = sys.stderr if stderr else sys.stdout
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=None if stream.isatty() else 160
    )


def say(text: str = "", style: str = "") -> None:
    """One line, left for the terminal to wrap, so that a path or a command can be copied whole."""
    console().print(Text(_printable(text), style), soft_wrap=True)


def show_json(value: object) -> None:
    click.echo(msgspec.json.format(msgspec.json.encode(value)))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    """A heading that begins with ">" aligns its column to the right."""
    cells = [[Text(_printable(cell)) if isinstance(cell, str) else cell for cell in row] for row in rows]
    if len(cells) > _MOST_FITTED_ROWS:
        _show_long_table(headings, cells)
        return
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for heading in headings:
        table.add_column(
            heading.lstrip(">"), justify="right" if heading[:1] == ">" else "left", overflow="fold"
        )
    for row in cells:
        table.add_row(*row)
    console().print(table)


def _show_long_table(headings: Sequence[str], rows: list[list[Text]]) -> None:
    """It is not fitted to the window, which would take a millisecond for each row."""
    rows = [[Text(each.lstrip(">"), "bold") for each in headings], *rows]
    widths = [max(cell.cell_len for cell in column) for column in zip(*rows, strict=True)]
    whole = Text()
    for row in rows:
        for heading, width, cell in zip(headings, widths, row, strict=True):
            gap = " " * (width - cell.cell_len)
            before, after = (gap, "") if heading[:1] == ">" else ("", gap)
            whole.append(before).append_text(cell).append(f"{after}   ")
        whole.append("\n")
    console().print(whole, soft_wrap=True, end="")


def styled(word: str, level: str | None = None) -> Text:
    return Text(_printable(word), STYLES.get(level or word, ""))


def quoted(path: Path) -> str:
    return shlex.quote(str(path))


def program() -> str:
    """How to call this command again from the same shell."""
    called = Path(sys.argv[0])
    if (found := shutil.which("cpms")) and Path(found).resolve() == called.resolve():
        return "cpms"
    return quoted(called.relative_to(Path.cwd()) if called.is_relative_to(Path.cwd()) else called)


@contextmanager
def progress(title: str) -> Iterator[Callable[[float], None]]:
    """A bar on a terminal, and a line at each quarter elsewhere. Call the result with the fraction done."""
    if sys.stderr.isatty():
        columns = (
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TimeRemainingColumn(),
        )
        with Progress(*columns, console=console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(title, total=1)
            yield lambda done: bar.update(task, completed=done)
        return
    shown = 0

    def show(done: float) -> None:
        nonlocal shown
        if int(done * 4) > shown:
            shown = int(done * 4)
            click.echo(f"{title}: {done:.0%}", err=True)

    yield show


@contextmanager
def steps() -> Iterator[Callable[[str, float | None], None]]:
    """On a terminal, one line that says what long work is doing. Elsewhere, nothing."""
    if not sys.stderr.isatty():
        yield lambda words, share: None
        return
    with console(stderr=True).status("") as line:
        yield lambda words, share: line.update(words if share is None else f"{words}: {share:.0%}")


def _printable(text: str) -> str:
    """Text from a file or another device must not be able to steer the terminal."""
    return "".join(character if character.isprintable() or character == "\n" else " " for character in text)
