"""Coverage-guided fuzzing of one kind of file: `python -m bench.fuzz KIND FOLDER [SECONDS]`.

An input that gives anything but a result or a clear error is kept in FOLDER, with its traceback,
once for each place that raises. libFuzzer keeps one that crashes or hangs there too, and stops.
"""

import argparse
import contextlib
import random
import sys
import traceback
import warnings
from pathlib import Path

import atheris

# Numba compiles from bytecode, so the kernels must not be instrumented.
_INSTRUMENTED = (
    "programs",
    "tables",
    "_util",
    "surrogates",
    "evaluation",
    "sweeps",
    "studies",
    "space",
)
_HANG_SECONDS = 40  # more than a compilation, or the limit of a search for a pattern


def keep(content: bytes, error: Exception, folder: Path) -> None:
    frames = traceback.extract_tb(error.__traceback__)
    ours = [frame for frame in frames if "fastsurr" in Path(frame.filename).parts] or frames
    name = f"{type(error).__name__}-{Path(ours[-1].filename).stem}-{ours[-1].lineno}"
    if not (folder / name).exists():
        (folder / name).write_bytes(content)
        (folder / f"{name}.txt").write_text("".join(traceback.format_exception(error)), "utf-8")
        print("found", name, flush=True)


def instrument() -> None:
    """The functions and methods of the modules that read files, once they are imported."""
    prefixes = tuple(f"fastsurr.{name}" for name in _INSTRUMENTED)
    for name, module in list(sys.modules.items()):
        if not name.startswith(prefixes):
            continue
        own = [each for each in vars(module).values() if getattr(each, "__module__", "") == name]
        methods = [each for kind in own if isinstance(kind, type) for each in vars(kind).values()]
        for function in own + methods:
            if type(function) is type(keep) and function.__code__.co_filename == module.__file__:
                atheris.instrument_func(function)


def main() -> None:
    from bench.parsers import KINDS, mutated

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kind", choices=KINDS)
    parser.add_argument("folder", type=Path)
    parser.add_argument("seconds", type=int, nargs="?", default=120)
    options = parser.parse_args()
    kind = KINDS[options.kind]
    folder = options.folder.resolve()
    corpus, scratch = folder / "corpus", folder / "scratch"
    corpus.mkdir(parents=True, exist_ok=True)
    scratch.mkdir(exist_ok=True)

    def attempt(content: bytes) -> None:
        try:
            kind.attempt(content)
        except Exception as error:
            keep(content, error, folder)

    def mutate(content: bytes, longest: int, seed: int) -> bytes:
        rng = random.Random(seed)
        by_bytes = rng.random() < 0.5
        return atheris.Mutate(content, longest) if by_bytes else mutated(content, rng)[:longest]

    warnings.simplefilter("ignore")
    with contextlib.chdir(scratch):
        for number, example in enumerate(kind.examples()):
            (corpus / f"example-{number}").write_bytes(example)
            attempt(example)  # which imports and compiles
        instrument()
        flags = [f"-max_total_time={options.seconds}", f"-timeout={_HANG_SECONDS}"]
        flags += [f"-artifact_prefix={folder}/", "-max_len=30000", str(corpus)]
        atheris.Setup([sys.argv[0], *flags], attempt, custom_mutator=mutate)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
