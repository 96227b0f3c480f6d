"""The example configs that ship with the package."""

from pathlib import Path

from ..errors import Place, quote, suggest

_PACKAGE = Path(__file__).parents[1]

TOPICS = {
    "Reproduce the paper": "figure1 figure1_as_printed epsilon_and_scale sweep_epsilon_and_scale",
    "Compare schemes, or add your own": "all_schemes euler_diverges published_schemes",
    "Measure against an exact solution": "gbm ginzburg_landau",
    "Solve a system": "lotka_volterra lorenz duffing_van_der_pol noncommutative",
    "Solve a large system": "allen_cahn kuramoto",
    "Keep the state positive or bounded": "ait_sahalia cir sis three_halves",
    "Reach a threshold, or meet a wall": "first_passage reflected",
    "Add jumps, resets or switching": "jumps neuron switching",
    "Read the past": "delay mackey_glass",
    "Solve for interacting particles": "mckean_vlasov propagation_of_chaos",
    "Vary the step": "variable_steps kelly_lord_sun",
    "Find means and long-time laws": "moments long_time",
    "Study stability": "stability lyapunov",
}


def examples() -> dict[str, Path]:
    """The file of each example, by its name."""
    folder = _PACKAGE / "examples"  # a wheel's copy of `configs`
    if not folder.is_dir():
        folder = _PACKAGE.parent / "configs"  # in a checkout
    return {path.stem: path for path in sorted(folder.glob("*.yaml"))}


def summary(path: Path) -> str:
    """What an example shows: the comment on its first line."""
    return path.read_text("utf-8").partition("\n")[0].lstrip("# ")


def command_for(path: Path) -> str:
    """The command that an example is for: the one in its opening comment, or else `run`."""
    for line in path.read_text("utf-8").splitlines():
        if line.startswith("# truncmil "):
            return line.removeprefix("# ")
    return f"truncmil run {path}"


def copy_example(name: str) -> Path:
    """Write NAME.yaml in the current folder, never over a file."""
    known, stem = examples(), name.removesuffix(".yaml").casefold().replace("-", "_")
    if stem not in known:
        raise Place("new").error(f"unknown example {quote(name)}", suggest(stem, known))
    return write_new(known[stem].read_bytes(), Path(known[stem].name))


def write_new(content: bytes, target: Path) -> Path:
    """Writes a file that must not exist yet, and returns its path."""
    try:
        with target.open("xb") as file:
            file.write(content)
    except FileExistsError:
        raise Place(str(target)).error(
            "this file exists", "Rename it, or use another folder."
        ) from None
    except OSError as error:
        cause = f"cannot be written: {error.strerror}"
        raise Place(str(target)).error(cause, "Change to a folder that you can write in.") from None
    return target
