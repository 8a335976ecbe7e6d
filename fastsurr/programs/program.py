"""An external program as a function.

No shell is involved, so a value is always exactly one piece of text.
"""

import copy
import math
import os
import subprocess
import sys
import time
import uuid
from pathlib import Path
from typing import IO, Any, Self

import numpy as np

from fastsurr._typing import FilePath, NamedPoint
from fastsurr._util.files import require_writable
from fastsurr.evaluation.pools.termination import end_program
from fastsurr.evaluation.runs import Runs
from fastsurr.evaluation.store.makers import Solver
from fastsurr.evaluation.store.store import Store
from fastsurr.history.outputs import Reported
from fastsurr.programs import readings
from fastsurr.programs.copies import Copies
from fastsurr.programs.folders import Folders
from fastsurr.programs.maker import ProgramMaker
from fastsurr.programs.outputs import LOG_FILE, STDOUT_FILE
from fastsurr.programs.patience import TIMED_OUT
from fastsurr.programs.problem_file import read_problem
from fastsurr.space import Space

_MARK = "FASTSURR_EVALUATION"  # an environment variable, by which a program's orphans are found


class Program(Solver):
    """The external program of a problem file, as a function for `sweep` and `minimize`.

    Each call runs the commands in a new, numbered folder, and returns a dict of the outputs. If the
    program fails, they are NaN, and the study keeps the reason. With a `checkpoint`, a change to
    the solver is noticed, and a new output is read from the folders of the earlier runs.

    Parameters
    ----------
    path
        The problem file, in TOML.
    keep_results
        Use the stored results, although the command or its files have changed.
    verbose
        Print a line to the standard error as each evaluation of a study ends.

    Attributes
    ----------
    bounds
        The variables, with their steps and sums.
    outputs
        The names of the outputs.
    checkpoint
        The file in which `fastsurr run` and `fastsurr sweep` keep this problem's evaluations.

    Examples
    --------
    >>> import pathlib, sys
    >>> _ = pathlib.Path("square.toml").write_text(f'''
    ... variables.side = [1, 3]
    ... program.command = [{sys.executable!r}, "-c", "print({{side}} ** 2)"]
    ... outputs.area = '(.+)'
    ... ''')
    >>> solver = fs.Program("square.toml")
    >>> solver({"side": 1.5})
    {'area': 2.25}
    >>> fs.sweep(solver, solver.bounds, design="grid", n=3, checkpoint=solver.checkpoint)["area"]
    array([1., 4., 9.])
    """

    def __init__(
        self, path: FilePath, *, keep_results: bool = False, verbose: bool = False
    ) -> None:
        self.problem = read_problem(Path(path))
        self.bounds = self.problem.bounds
        self.outputs = list(self.problem.outputs)
        self.checkpoint = self.problem.journal
        self._keeps_results = keep_results
        self._is_verbose = verbose
        self._folders = Folders(self.problem.runs)

    def __repr__(self) -> str:
        return f"Program({str(self.problem.path)!r})"

    def maker(self, space: Space) -> ProgramMaker:
        self._check_names([] if space.names is None else space.names)
        return ProgramMaker(
            self.problem, space, self._folders, self._keeps_results, self._is_verbose
        )

    def read_runs(self) -> Runs:
        """Every evaluation in `checkpoint`, with the outputs that the problem file now names."""
        space = Space(self.bounds)
        store = Store(self.checkpoint, space, self.maker(space), is_copy=True)
        return Runs(space, store.evaluations)

    def for_dry_run(self) -> Self:
        # A copy whose folders are apart from the study's, and which never gives up.
        trial = copy.copy(self)
        trial.problem = self.problem._replace(
            runs=self.problem.runs / "dry-run", patience=sys.maxsize
        )
        trial._folders = Folders(trial.problem.runs)  # noqa: SLF001  (its own class)
        return trial

    def require_writable(self, path: FilePath) -> None:
        # A table or a report must not take the place of what it is made from.
        problem = self.problem
        templates = [template.source for template in problem.setup.templates]
        require_writable(path, [problem.path, problem.journal, *templates, *problem.setup.copies])

    def _check_names(self, names: Any) -> None:
        if set(names) != set(self.bounds):
            raise ValueError(
                f"{self.problem.path} has the variables {list(self.bounds)}, not {list(names)}"
            )

    def __call__(self, point: NamedPoint) -> dict[str, float]:
        self._check_names(point)
        values = {
            k: each.item() if isinstance(each, np.generic) else each for k, each in point.items()
        }
        folder = self._folders.new()
        # The program writes to the log too. Line buffering keeps our lines in order with its own.
        with open(folder / LOG_FILE, "a", 1, "utf-8", "backslashreplace") as log:
            print(f"point: {values}", file=log)
            try:
                self._run(folder, values, log)
            except ValueError as error:
                outputs = dict.fromkeys(self.outputs, math.nan)
                result = Reported(
                    outputs, error=str(error), origin=readings.origin(folder.name, {})
                )
            else:
                rules = readings.rules_of(self.problem)
                found = readings.read(rules, folder, self.problem.setup.copies)
                result = readings.reported(self.problem, folder.name, found)
            # On a full disk this raises, so outputs that were cut short are not taken for results.
            print(f"failed: {result.error}" if result.error else f"outputs: {result}", file=log)
        return result

    def _run(self, folder: Path, values: NamedPoint, log: IO[str]) -> None:
        """Raises ValueError, with the reason, if the evaluation fails."""
        timeout = self.problem.timeout
        deadline = timeout and time.monotonic() + timeout
        setup = self.problem.setup
        commands = setup.prepare(folder, values)
        copies = Copies(folder, setup.copies, (template.target for template in setup.templates))
        with open(folder / STDOUT_FILE, "wb") as stdout:
            for number, words in enumerate(commands, 1):
                print(f"command: {words}", file=log)
                try:
                    code = _exit_code(words, folder, stdout, log, deadline)
                except subprocess.TimeoutExpired:
                    raise ValueError(f"{TIMED_OUT} {timeout:g} s") from None
                if code != 0:
                    label = "the program" if len(commands) == 1 else f"command {number}"
                    raise ValueError(f"{label} ended with code {code}")
        copies.record()


def _exit_code(
    words: list[str], folder: Path, stdout: IO[bytes], log: IO[str], deadline: float | None
) -> int:
    """At the deadline, or after Ctrl-C, the command is ended with all that it started."""
    token = uuid.uuid4().hex
    try:
        process = subprocess.Popen(
            [folder / words[0], *words[1:]],  # Windows would not look for ./solver in `cwd`
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=stdout,
            stderr=log,
            env=os.environ | {_MARK: token},
        )
    except (FileNotFoundError, PermissionError) as error:
        if os.path.isabs(words[0]):  # then the point is not to blame
            raise
        raise ValueError(f"{words[0]} could not start: {error.strerror}") from None
    try:
        return process.wait(deadline and deadline - time.monotonic())
    except BaseException:
        end_program(process.pid, f"{_MARK}={token}")
        process.kill()
        process.wait()
        raise
