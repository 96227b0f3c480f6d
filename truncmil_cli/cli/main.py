"""The commands. Each function's docstring is its `--help`.

A command does its work inside `terminal.reporting`, which turns errors into messages. It imports
what it needs only then, so that `--help` does not wait for SymPy or NumPy.
"""

import enum
import gc
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import truncmil_cli as api

from ..activity import doing
from ..config import examples
from ..errors import InputError, Mistake, Place, printable, quote, suggest
from ..report.folder_names import identity, locate
from . import options, terminal
from .help import Command, Group
from .options import (
    Config,
    Fresh,
    NoMarks,
    NoPlot,
    Out,
    PathCount,
    Quiet,
    Scheduler,
    Seed,
    Settings,
    Workers,
)

if TYPE_CHECKING:
    from ..analysis.records import ResultWarning

app = typer.Typer(cls=Group, no_args_is_help=True, pretty_exceptions_enable=False)

_RESULTS = Path("results")
_ALLOCATIONS_BETWEEN_COLLECTIONS = 1_000_000  # see `launch`


class Format(enum.StrEnum):
    png = "png"
    pdf = "pdf"
    svg = "svg"
    eps = "eps"


def _version(wanted: bool) -> None:
    if wanted:
        print(f"truncmil {api.__version__}")
        raise typer.Exit


@app.callback()
def main(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Convergence studies, paths and expectations for SDEs with super-linear coefficients.

    To begin: `truncmil new figure1`, and then `truncmil run figure1.yaml`.
    """


def launch() -> None:
    """Runs the command line as a process of its own.

    The libraries make millions of lasting objects as they load. So the garbage collector is told to
    go over them so seldom that a small study ends first, and not at all at exit.
    """
    gc.set_threshold(_ALLOCATIONS_BETWEEN_COLLECTIONS)
    try:
        app(prog_name="truncmil")
    finally:
        gc.freeze()


@contextmanager
def _reading(config: Path, *, quiet: bool) -> Iterator[None]:
    """Surrounds a command's imports and the loading of its config, so that the wait shows."""
    with terminal.progress_bar(config.stem, quiet=quiet), doing("starting"):
        yield


def _load_all(configs: list[Path], overrides: dict[str, str]) -> list["api.Study"]:
    """Loads every config, so that a mistake in the last shows before the first is computed.

    Some mistakes show only in planning. A lone config is left to `run`, which plans it at once.
    """
    from ..api.convergence import plan
    from ..api.sweeping import some_of

    studies: dict[str, api.Study] = {}
    problems: list[Mistake] = []
    for config in configs:
        try:
            study = api.load(config, overrides)
            first = studies.setdefault(identity(study.name), study)
            if first is not study:
                cause = f"its results would replace those of {first.file}"
                raise Place(str(config), key="name").error(cause, "Give each its own `name`.")
            if len(configs) > 1:
                for point in some_of(study.points):
                    plan(point)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return list(studies.values())


def _check_paths_match(increments: Path, study: "api.Study") -> None:
    """Refuses a --paths that the file of increments would override in silence."""
    from ..api.increments import read_increments

    if len(read_increments(increments, study.points[0])) != study.paths:
        cause = f"{increments} holds another number of paths"
        raise Place("--paths").error(cause, "Leave it out: the file sets the number.")


def _points(study: "api.Study") -> Iterator["api.Study"]:
    """Yields the study, or each point of its sweep once that point's heading is printed."""
    from ..config.sweeps import point_text

    for index, point in enumerate(study.points):
        if study.sweep:
            heading = printable(point_text(study.sweep.settings[index]))
            terminal.output.print(f"Point {index + 1} of {len(study.points)}: {heading}\n")
        yield point


def _warn(study: "api.Study", point: "api.Study", warnings: Iterable["ResultWarning"]) -> None:
    where = f"{point.name}: " if study.sweep else ""
    terminal.warn(replace(each, message=where + each.message) for each in warnings)


def _finish(
    study: "api.Study",
    result: "api.Result | api.Estimate | api.Paths | api.Sweep",
    out: Path,
    *,
    plot: bool,
    marks: bool,
    quiet: bool,
) -> None:
    """Draws a result whose numbers are saved and shown, and then says where it is."""
    from ..report.drawing import draw
    from . import views

    if plot:
        with terminal.progress_bar(study.name, quiet=quiet):
            draw(result, out, marks=marks)
    if not quiet:
        views.show_folder(result, locate(out, study.name))


@app.command(cls=Command)
def run(
    configs: Annotated[
        list[Path],
        typer.Argument(metavar="CONFIG", help="YAML configs.", show_default=False, readable=False),
    ],
    out: Out = _RESULTS,
    paths: PathCount = None,
    seed: Seed = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    increments: Annotated[
        Path | None, typer.Option(metavar="FILE.npy", help="Use these Brownian increments.")
    ] = None,
    fresh: Fresh = False,
    no_plot: NoPlot = False,
    no_marks: NoMarks = False,
    quiet: Quiet = False,
) -> None:
    """Measure errors and orders of convergence."""
    unmet = False
    with terminal.reporting():
        with _reading(configs[0], quiet=quiet):
            from . import views

            studies = _load_all(configs, options.overrides(settings, paths=paths, seed=seed))
        for study in studies:
            if paths and increments:
                _check_paths_match(increments, study)
            with terminal.progress_bar(study.name, quiet=quiet) as progress:
                result = api.run(
                    study,
                    out=out,
                    workers=workers,
                    scheduler=scheduler,
                    increments=increments,
                    fresh=fresh,
                    plot=False,
                    marks=not no_marks,
                    progress=progress,
                )
            views.show_run(result, quiet=quiet)
            _finish(study, result, out, plot=not no_plot, marks=not no_marks, quiet=quiet)
            unmet = unmet or bool(result.unmet)
    if unmet:
        raise typer.Exit(terminal.UNMET)


@app.command(cls=Command)
def plot(
    folders: Annotated[
        list[Path] | None,
        typer.Argument(metavar="DIR", help="Default: results.", show_default=False),
    ] = None,
    formats: Annotated[
        list[Format] | None,
        typer.Option(
            "--format",
            metavar="F",
            case_sensitive=False,
            help="png, pdf, svg or eps. Repeatable. Default: png and pdf.",
        ),
    ] = None,
    overlay: Annotated[
        bool, typer.Option("--overlay", help="Also draw them in one figure.")
    ] = False,
    no_marks: NoMarks = False,
    quiet: Quiet = False,
) -> None:
    """Draw stored results again, without simulating."""
    status = 0
    with terminal.reporting(), terminal.progress_bar("", quiet=quiet), doing("drawing the plots"):
        from ..report.stored import redraw

        for outcome in redraw(
            folders or [_RESULTS],
            tuple(map(str, formats or ())),
            overlay=overlay,
            marks=not no_marks,
        ):
            if not isinstance(outcome, Path):
                status = max(status, terminal.complain(outcome))
            elif not quiet:
                terminal.note(f"Wrote {outcome}")
    raise typer.Exit(status)


@app.command(cls=Command)
def check(
    config: Config,
    settings: Settings = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Test an equation against the conditions of the convergence theorem."""
    with terminal.reporting():
        with _reading(config, quiet=False):
            from ..report.documents import to_json
            from . import views

            study = api.load(config, options.overrides(settings))
        if not as_json:
            for point in _points(study):
                found = _checked(point)
                views.show_check(found)
                _warn(study, point, found.warnings)
        elif study.sweep:
            pairs = zip(study.sweep.settings, study.points, strict=True)
            sys.stdout.write(to_json([{"point": at, "check": _checked(p)} for at, p in pairs]))
        else:
            sys.stdout.write(to_json(_checked(study)))


def _checked(study: "api.Study") -> "api.Check":
    with terminal.progress_bar(study.name, quiet=False):
        return api.check(study)


@app.command(cls=Command)
def simulate(
    config: Config,
    step: Annotated[
        str | None,
        typer.Option(metavar="S", help='Step size, such as "2^-8". Default: the one in `steps`.'),
    ] = None,
    grid: Annotated[
        str | None, typer.Option(metavar="G", help="Fill in between steps, every G.")
    ] = None,
    every: Annotated[int, typer.Option(metavar="K", help="Keep every K-th point.")] = 1,
    keep: Annotated[
        int | None, typer.Option(metavar="K", help="Store only K paths. Moments are over all.")
    ] = None,
    csv: Annotated[bool, typer.Option("--csv", help="Write paths.csv too.")] = False,
    out: Out = _RESULTS,
    paths: PathCount = None,
    seed: Seed = None,
    settings: Settings = None,
    workers: Workers = None,
    no_plot: NoPlot = False,
    no_marks: NoMarks = False,
    quiet: Quiet = False,
) -> None:
    """Sample paths and their moments: 20, unless --paths says otherwise."""
    with terminal.reporting():
        with _reading(config, quiet=quiet):
            from ..api.sampling import load_sampled, sample_sweep
            from ..api.sweeping import sweeps
            from . import views

            if step:
                step = options.number("--step", step)
            if grid:
                grid = options.number("--grid", grid)
            study = load_sampled(config, options.overrides(settings, paths=paths, seed=seed))
        sample = partial(api.simulate, keep=keep, every=every, csv=csv, workers=workers)
        with terminal.progress_bar(study.name, quiet=quiet) as progress:
            output: dict[str, Any] = {"out": out, "plot": False, "marks": not no_marks}
            found: api.Paths | api.Sweep
            if study.sweep:
                count = None if sweeps(study, "paths") else study.paths
                lean = partial(_without_paths, sample)
                found = sample_sweep(study, lean, step, grid, count, progress=progress, **output)
            else:
                found = sample(
                    study, step, paths=study.paths, grid=grid, progress=progress, **output
                )
        views.show_values(found, quiet=quiet)
        _finish(study, found, out, plot=not no_plot, marks=not no_marks, quiet=quiet)


def _without_paths(sample: Callable[..., "api.Paths"], *given: Any, **named: Any) -> "api.Paths":
    """Samples a point and drops its paths, once saved."""
    from ..report.paths import without_paths

    return without_paths(sample(*given, **named))


@app.command(cls=Command)
def estimate(
    config: Config,
    rmse: Annotated[str, typer.Option(metavar="E", help="Root-mean-square error to reach.")],
    max_steps: Annotated[
        str, typer.Option(metavar="N", help="Most time steps, over all paths.")
    ] = "1e12",
    out: Out = _RESULTS,
    seed: Seed = None,
    settings: Settings = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    fresh: Fresh = False,
    no_plot: NoPlot = False,
    no_marks: NoMarks = False,
    quiet: Quiet = False,
) -> None:
    """Estimate expectations by multilevel Monte Carlo."""
    with terminal.reporting():
        with _reading(config, quiet=quiet):
            from . import views

            rmse = options.number("--rmse", rmse)
            max_steps = options.number("--max-steps", max_steps)
            study = api.load(config, options.overrides(settings, seed=seed))
        with terminal.progress_bar(study.name, quiet=quiet) as progress:
            found = api.estimate(
                study,
                rmse,
                max_steps=max_steps,
                out=out,
                workers=workers,
                scheduler=scheduler,
                fresh=fresh,
                plot=False,
                marks=not no_marks,
                progress=progress,
            )
        views.show_values(found, quiet=quiet)
        _finish(study, found, out, plot=not no_plot, marks=not no_marks, quiet=quiet)


@app.command(cls=Command)
def new(
    example: Annotated[
        str | None,
        typer.Argument(
            help="Leave out to list them.", autocompletion=lambda: list(examples.examples())
        ),
    ] = None,
) -> None:
    """Copy an example config into the current folder."""
    with terminal.reporting():
        if example is None:
            paths = examples.examples()
            for topic, names in examples.TOPICS.items():
                terminal.output.print(topic, style="bold")
                terminal.listing({f"  {n:<23}": examples.summary(paths[n]) for n in names.split()})
        else:
            target = examples.copy_example(example)
            terminal.note(f"Wrote {target}. Next: {examples.command_for(target)}")


@app.command(cls=Command)
def schemes(
    name: Annotated[str | None, typer.Argument(help="Leave out to list them.")] = None,
) -> None:
    """List the built-in schemes, or print one to copy into a config."""
    with terminal.reporting():
        from ..config.schemes import built_in, library
        from ..config.tree import plain_key

        if name is None:
            terminal.listing({each: built_in(each).suits for each in library()})
        elif plain_key(name) in library():
            sys.stdout.buffer.write(library()[plain_key(name)].read_bytes())
        else:
            raise Place("schemes").error(f"unknown scheme {quote(name)}", suggest(name, library()))


@app.command(cls=Command)
def schema(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="Write it here.", show_default=False)
    ] = None,
) -> None:
    """Print the config's JSON Schema, for editors."""
    with terminal.reporting():
        from ..config.schema import json_schema
        from ..config.schemes import library

        content = json_schema(library()).encode()
        if file is None:
            sys.stdout.buffer.write(content)
        else:  # since `>` writes UTF-16 in Windows PowerShell
            examples.write_new(content, file)
