"""``napari-acuity evaluate``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import click

import napari_acuity as na
from napari_acuity.cli.options import FILE, overwrite_option
from napari_acuity.cli.terminal import reporting
from napari_acuity.core.errors import FileError, InputError
from napari_acuity.io.destinations import check_destinations, replacing
from napari_acuity.io.tables.spreadsheets import Sheet, column_key, read_sheet
from napari_acuity.io.tables.writing import TABLE_FORMATS, table_format, table_text, write_table
from napari_acuity.metrics.evaluation.plot import PANEL_INCHES

_SUBJECTIVE_NAMES = ("subjective", "dmos", "mos")
_STD_NAMES = ("std", "sd", "stdev", "std_dev")  # alone, or joined to the subjective column's name
_NOT_METRICS = {  # the other numbers that `score` writes, and row numbers
    *("file", "series", "t", "z", "c", "label", "shape", "guessed_black", "guessed_white"),
    *("well", "field"),
    *("", "#", "id", "index", "no", "image", "name", "unnamed_0", "level", "pristine"),
    *_SUBJECTIVE_NAMES,
}
_DECIMAL_MARKS = {"point": ".", "comma": ","}
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")
_PANELS_A_ROW = 3
_PLOT_DPI = 150
_VERDICTS = {1: "better than", 0: "not distinguishable from", -1: "worse than"}


@click.command()
@click.argument("table", type=FILE, metavar="SCORES.csv")
@click.option(
    "-m",
    "--metric",
    "metrics",
    multiple=True,
    metavar="COLUMN",
    help="A column of scores. It may be repeated. By default, every other column of numbers.",
)
@click.option(
    "--subjective",
    metavar="COLUMN",
    help="The subjective scores. By default the column named subjective, dmos or mos.",
)
@click.option(
    "--std",
    metavar="COLUMN",
    help="The ratings' standard deviations, for outliers. By default std, dmos_std or the like.",
)
@click.option("--pristine", metavar="COLUMN", help="1 for undistorted images, for the D-test.")
@click.option("--level", metavar="COLUMN", help="The level of distortion, for the L-test.")
@click.option(
    "--group",
    multiple=True,
    metavar="COLUMN",
    help="The column that is the same for all versions of one picture, for the L-test. It may be "
    "repeated.",
)
@click.option(
    "--pair-gap",
    type=click.FloatRange(0),
    metavar="GAP",
    help="The P-test takes pairs whose ratings differ by more than this.  [default: 40% of "
    "the ratings' range]",
)
@click.option(
    "--logistic",
    type=click.Choice([5, 4]),
    default=5,
    show_default=True,
    help="The number of parameters of the fitted curve.",
)
@click.option("-o", "--output", type=FILE, metavar="OUT", help="A .csv, .tsv or .json file.")
@click.option(
    "--format",
    "kind",
    type=click.Choice(["text", *TABLE_FORMATS]),
    default="text",
    show_default=True,
    help="The format of standard output.",
)
@click.option("--plot", type=FILE, metavar="FILE", help="Scatter plots, as .png, .svg or .pdf.")
@click.option("--decimal", type=click.Choice(list(_DECIMAL_MARKS)), help="The decimal mark.")
@click.option("--encoding", metavar="NAME", help="The encoding, such as cp1250, if not Unicode.")
@overwrite_option
def evaluate(
    table: Path,
    output: Path | None,
    kind: str,
    plot: Path | None,
    decimal: str | None,
    encoding: str | None,
    overwrite: bool,
    **columns: Any,
) -> None:
    """Measure how well metrics agree with subjective scores.

    SCORES.csv has a row for each image, a column of subjective scores, and a column for each
    metric.
    """
    settings = {name: columns.pop(name) for name in ("logistic", "pair_gap")}
    with reporting(str(table)):
        _check_outputs(table, output, plot, overwrite)
        given = columns.pop("subjective")
        sheet, subjective = _open(table, given, encoding, _DECIMAL_MARKS.get(decimal or ""))
        scores, known = _read_columns(sheet, subjective, **columns)
    found = {}
    for metric, values in scores.items():
        with reporting(f"{table}, column {metric}"):
            found[metric] = na.evaluate(values, **known, **settings)
    with reporting(str(table)):
        if plot is not None:
            _save_plots(plot, found, subjective)
        if output is not None:
            write_table(output, _rows(found))
        else:
            click.echo(
                _report(found) if kind == "text" else table_text(_rows(found), kind), nl=False
            )


def _check_outputs(table: Path, output: Path | None, plot: Path | None, overwrite: bool) -> None:
    if output is not None:
        table_format(output)
    if plot is not None and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise FileError(f"{plot} cannot hold a plot; end its name in .png, .svg or .pdf.")
    check_destinations([path for path in (output, plot) if path], [table], overwrite=overwrite)


def _open(
    table: Path, subjective: str | None, encoding: str | None, decimal: str | None
) -> tuple[Sheet, str]:
    """Read the table, and find its column of subjective scores."""
    names = [subjective] if subjective else _SUBJECTIVE_NAMES
    sheet = read_sheet(table, names, encoding=encoding, decimal=decimal)
    if sheet is None:
        raise FileError(
            f"{table} has no table with numbers under {' or '.join(names)}; add the subjective "
            "scores to it, or name their column with --subjective."
        )
    first, *others = (sheet.name_of(name) for name in names if sheet.has(name))
    if others:
        raise FileError(f"{table} has both {first} and {others[0]}; choose one with --subjective.")
    return sheet, first


def _read_columns(
    sheet: Sheet,
    subjective: str,
    metrics: Sequence[str],
    std: str | None,
    pristine: str | None,
    level: str | None,
    group: Sequence[str],
) -> tuple[dict[str, list[float]], dict[str, Any]]:
    """Return each metric's scores, and the other arguments of `evaluate`."""
    stds = [n for s in _STD_NAMES for n in (f"{subjective}_{s}", f"{s}_{subjective}", s)]
    std = std or next(filter(sheet.has, stds), None)
    taken = {column_key(name) for name in (subjective, std, pristine, level, *group, *stds) if name}
    others = [name for name in sheet.header if column_key(name) not in taken | _NOT_METRICS]
    metrics = [*map(sheet.name_of, metrics)] or [*filter(sheet.holds_numbers, others)]
    if not metrics:
        raise InputError("There is no column of a metric's scores; name one with --metric.")
    groups = zip(*map(sheet.texts, group), strict=True)
    return {metric: sheet.numbers(metric) for metric in metrics}, {
        "subjective": sheet.numbers(subjective),
        "std": sheet.numbers(std) if std else None,
        "pristine": sheet.flags(pristine) if pristine else None,
        "level": sheet.numbers(level) if level else None,
        "group": [repr(names).casefold() for names in groups] if group else None,
    }


def _rows(found: Mapping[str, na.Evaluation]) -> list[dict[str, Any]]:
    """Make a row for each metric, with its F-test against each metric if there are several."""
    rivals = found if len(found) > 1 else {}
    return [
        {"metric": metric, **own.figures()}
        | {f"f_test_{name}": own.f_test(other).verdict for name, other in rivals.items()}
        for metric, own in found.items()
    ]


def _report(found: Mapping[str, na.Evaluation]) -> str:
    """Lay the statistics out as text, with a column for each metric, and explain the F-tests."""
    statistics = {metric: evaluation.figures() for metric, evaluation in found.items()}
    columns = [["", *next(iter(statistics.values()))]]
    for metric, values in statistics.items():
        columns.append(
            [metric, *(f"{v:.4f}" if isinstance(v, float) else f"{v}" for v in values.values())]
        )
    widths = [max(map(len, column)) for column in columns]
    lines = [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])])
        for name, *cells in zip(*columns, strict=True)
    ]
    if len(found) > 1:
        lines += ["", "F-test at 5%:"]
    for first, second in itertools.combinations(found, 2):
        test = found[first].f_test(found[second])
        lines.append(
            f"  {first} is {_VERDICTS[test.verdict]} {second} "
            f"(F = {test.ratio:.3f}, p = {test.p_value:.2g})"
        )
    return "\n".join(lines) + "\n"


def _save_plots(path: Path, found: Mapping[str, na.Evaluation], subjective: str) -> None:
    from matplotlib.figure import Figure

    rows, columns = math.ceil(len(found) / _PANELS_A_ROW), min(len(found), _PANELS_A_ROW)
    figure = Figure((PANEL_INCHES[0] * columns, PANEL_INCHES[1] * rows), layout="constrained")
    for number, (metric, evaluation) in enumerate(found.items(), 1):
        evaluation.plot(figure.add_subplot(rows, columns, number), metric, subjective)
    with replacing(path) as draft:
        figure.savefig(draft, dpi=_PLOT_DPI)
