"""An external program as a function.

No shell is involved, so a value is always exactly one piece of text.
"""

import contextlib
import math
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import TextIO

from fastsurr._typing import NamedPoint
from fastsurr.programs.outputs import STDOUT_FILE, NotFinite, Output, output_text, read_output
from fastsurr.programs.records import Record, append_record, format_values, read_records
from fastsurr.programs.setup import LOG_FILE, Setup
from fastsurr.space.relations import Relations

# With no success so far, a study stops after this many evaluations that ran cleanly and lacked the
# same output; or after twice as many failures, since a solver may well crash in much of the space.
USUAL_PATIENCE = 4
# Seconds from the timeout, when the reason is written, until the pool ends the worker and all that
# it started. That covers a slow disk.
_GRACE = 1.0
_SHOWN_LINES = 15
_SHOWN_BYTES = 2000


class NeverWorked(Exception):
    """The first evaluations all failed, so the fault is likely in the problem file."""


class Program:
    """Each call runs the commands in a new, numbered folder under `runs`, and prints a line.

    It is no dataclass, whose fields a journal would compare: `Store` knows which of them matter.
    """

    def __init__(
        self,
        *,
        setup: Setup,
        relations: Relations,
        outputs: dict[str, Output],
        runs: Path,
        records: Path,
        timeout: float | None,
        patience: int | None,
        stops_on_crashes: bool = True,
    ) -> None:
        self.setup = setup
        self.relations = relations
        self.outputs = outputs
        self.runs = runs
        self.records = records
        self.timeout = timeout
        self.patience = patience  # None once the program is known to work
        self.stops_on_crashes = stops_on_crashes
        self._number = 0  # of the last folder that this process made

    @property
    def pool_timeout(self) -> float | None:
        return None if self.timeout is None else self.timeout + _GRACE

    def __call__(self, point: NamedPoint) -> dict[str, float]:
        """The outputs, with NaN for those that are missing. The reason is in the log."""
        folder = self._new_folder()
        started = time.monotonic()
        record = Record(folder.name, self.relations.values(point), {})
        # The program writes to the log too. Line buffering keeps our lines in order with its own.
        with open(folder / LOG_FILE, "a", 1, "utf-8", "backslashreplace") as log:
            print(f"point: {record.values}", file=log)
            try:
                late = self._run(folder, record, log, started)
            except ValueError as error:
                late = None
                record = record._replace(error=str(error))
            else:
                reason = f"timed out after {self.timeout or 0:g} s"
                timed_out = record._replace(error=reason, timed_out=True)
                record = timed_out if late else self._read(folder, record)
            self._announce(record, log, time.monotonic() - started)
        if late is not None:
            time.sleep(60 * _GRACE)  # for the pool, which alone can end the program's children
            late.kill()
        elif record.error is not None:
            self._stop_if_hopeless()
        return {name: record.outputs.get(name, math.nan) for name in self.outputs}

    def _new_folder(self) -> Path:
        """Workers may race for a number: making the folder decides."""
        if not self._number:
            names = (entry.name for entry in self.runs.iterdir())
            self._number = max((int(name) for name in names if name.isdecimal()), default=0)
        while True:
            self._number += 1
            folder = self.runs / f"{self._number:05d}"
            with contextlib.suppress(FileExistsError):
                folder.mkdir()
                return folder

    def _run(
        self, folder: Path, record: Record, log: TextIO, started: float
    ) -> "subprocess.Popen[bytes] | None":
        """Gives the process that is still running at the timeout, if there is one."""
        commands = self.setup.prepare(folder, record.values)
        with open(folder / STDOUT_FILE, "wb") as stdout:
            for number, words in enumerate(commands, 1):
                label = "the program" if len(commands) == 1 else f"command {number}"
                print(f"command: {words}", file=log)
                try:
                    process = subprocess.Popen(
                        words, cwd=folder, stdin=subprocess.DEVNULL, stdout=stdout, stderr=log
                    )
                except (FileNotFoundError, PermissionError) as error:
                    if os.path.isabs(words[0]):  # then the point is not to blame
                        raise
                    raise ValueError(f"{words[0]} could not start: {error.strerror}") from None
                try:
                    code = process.wait(self.timeout and started + self.timeout - time.monotonic())
                except subprocess.TimeoutExpired:
                    return process
                except BaseException:
                    process.kill()
                    process.wait()
                    raise
                if code != 0:
                    raise ValueError(f"{label} ended with code {code}")
        return None

    def _read(self, folder: Path, record: Record) -> Record:
        texts: dict[str, str] = {}
        found = {}
        reasons = {}
        unread = {}
        for name, output in self.outputs.items():
            try:
                if output.file not in texts:
                    texts[output.file] = output_text(folder / output.file)
                found[name] = read_output(output, texts[output.file])
            except (ValueError, OSError) as error:
                why = error.strerror if isinstance(error, OSError) else error
                reasons[name] = f"no {name} from {output}: {why}"
                if not isinstance(error, NotFinite):
                    unread[name] = reasons[name]
        error_text = "; ".join(reasons.values()) or None
        return record._replace(outputs=found, error=error_text, unread=unread)

    def _announce(self, record: Record, log: TextIO, seconds: float) -> None:
        if record.error is None:
            print(f"outputs: {record.outputs}", file=log)
        else:
            print(f"failed: {record.error}", file=log)
        append_record(self.records, record)
        outcome = f"failed: {record.error}" if record.error else format_values(record.outputs)
        line = f"{record.folder}  {seconds:.1f} s  {format_values(record.values)}  ->  {outcome}\n"
        with contextlib.suppress(OSError):  # a closed terminal must not cost the result
            sys.stderr.write(line)  # at once, since the workers share it
            sys.stderr.flush()

    def _stop_if_hopeless(self) -> None:
        if self.patience is None:
            return
        failures = []
        for record in read_records(self.records):
            if record.error is None:
                self.patience = None
                return
            if not record.timed_out:
                failures.append(record)
        for name, output in self.outputs.items():
            unread = [record for record in failures if name in (record.unread or ())]
            was_read = any(name in record.outputs for record in failures)
            if len(unread) >= self.patience and not was_read:
                raise self._never_worked(unread[-1], len(failures), output.file)
        if self.stops_on_crashes and len(failures) >= 2 * self.patience:
            raise self._never_worked(failures[-1], len(failures), LOG_FILE)

    def _never_worked(self, last: Record, count: int, file: str) -> NeverWorked:
        return NeverWorked(
            f"stopped, since the first {count} evaluations all failed; they are not kept.\n"
            f"The last: {last.error}\n{excerpt(self.runs / last.folder, file)}\n"
            "Try the file with --dry-run. If so many failures are to be expected, "
            "raise patience in [program]."
        )


def excerpt(folder: Path, file: str) -> str:
    """The end of a file of an evaluation; or if it is missing, what the folder has instead."""
    try:
        text = output_text(folder / file)[-_SHOWN_BYTES:]
    except (OSError, ValueError):
        return f"{folder} has: {', '.join(sorted(entry.name for entry in folder.glob('*')))}"
    lines = text.rstrip().split("\n")[-_SHOWN_LINES:]
    plain = ("".join(c if c.isprintable() or c == "\t" else "?" for c in line) for line in lines)
    return f"The end of {folder / file}:" + "".join(f"\n    {line}" for line in plain)
