"""Faults injected into a run, a sweep and a study, on local workers and on Dask. Linux only.

Each victim is a fork of this process, which saves its imports, and resumes the journal that the one
before it left. The function notes every call, so that what is paid for can be held against what was
recorded. A limit on the size of the victim's files stands for the full disk.
"""

import contextlib
import errno
import functools
import json
import multiprocessing
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import Counter, defaultdict
from pathlib import Path

import joblib
import psutil

import fastsurr as fs
from bench.common import options, publish
from fastsurr.optimize.warmup import warm_method

FAULTS = ("worker killed", "full disk", "SIGTERM", "kill -9", "torn last line")
HARMS = ("lost", "paid twice", "false failures", "hangs", "processes left", "wrong endings")
ROUNDS = {"run": 8, "sweep": 8, "study": 4}  # of all the faults; a study's workers start slowly
BOX = [(0, 1)] * 2
# Evaluations, or runs of a study: more than the victims of one journal get through.
ENDLESS = {"run": 1000, "sweep": 4000, "study": 400}
PATIENCE = 60  # seconds, after which it counts as a hang
DISK_FULL = 28  # a victim's exit code

CLUSTER = """
import sys
import dask
from distributed import LocalCluster
# Or the cluster gives up a worker that happens to be dead again 15 s after a death.
dask.config.set({"distributed.deploy.lost-worker-timeout": "1 day"})
with LocalCluster(2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None,
                  scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"}) as c:
    print(c.scheduler_address, flush=True)
    sys.stdin.read()
"""


@contextlib.contextmanager
def cluster():
    """The address of a LocalCluster. It has its own process, so that this one can fork."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", CLUSTER], text=True, **pipes) as process:
        yield process.stdout.readline().strip()


def noting(calls):
    """A closure, which travels to a worker without this module's imports."""

    def fun(x, name=None):
        with open(calls, "a") as file:
            file.write(json.dumps([os.getpid(), name or str(x.tolist())]) + "\n")
        time.sleep(0.03)
        return float(((x - 0.3) ** 2).sum())

    return fun


def work(kind, folder, address, size):
    """The victim's job. Gives the number of its results."""
    fun, journal = noting(str(folder / "calls")), folder / "journal"
    with contextlib.ExitStack() as stack:
        workers = 2
        if address:
            from distributed import Client

            workers = stack.enter_context(Client(address))
            stack.enter_context(joblib.parallel_config(backend="dask"))
        settings = {"workers": workers, "checkpoint": journal, "progress": False}
        if kind == "run":
            return fs.minimize(fun, BOX, max_evals=size, **settings).nfev
        if kind == "sweep":
            return len(fs.sweep(fun, BOX, n=size, **settings))
        problems = {f"p{k}": (functools.partial(fun, name=f"p{k}"), BOX) for k in range(size)}
        return len(fs.study(problems, "es", 1, 2, 2, journal, progress=False))


def victim(kind, folder, address, size):
    os.setsid()
    os.dup2(os.open(folder / "stderr", os.O_WRONLY | os.O_CREAT | os.O_TRUNC), 2)
    try:
        code = 0 if work(kind, folder, address, size) == size else 1
    except OSError as error:
        code = DISK_FULL if error.errno == errno.EFBIG and "is safe" in str(error) else 1
    os._exit(code)


def whole_lines(path):
    return path.read_bytes().split(b"\n")[:-1] if path.exists() else []


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def comes_true(condition, seconds=PATIENCE):
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            return False
        time.sleep(0.01)
    return True


class Trial:
    """One journal, and the victims that write to it in turn."""

    def __init__(self, kind, folder, address, seed):
        self.kind = kind
        self.folder = folder
        self.address = address
        self.journal = folder / "journal"
        self.random = random.Random(seed)
        self.process = None
        self.lines = []  # of the journal, at the last audit
        self.paid = set()  # what they hold
        self.calls = 0  # that have been audited
        self.failures = 0

    def results(self, lines):
        """(what was evaluated, whether it failed) for each that these lines hold."""
        for record in map(json.loads, lines[1:]):
            has_failed = "error" in record
            if "run" in record:
                yield record["run"][0], has_failed
            elif "x" in record:
                yield from ((str(point), has_failed) for point in record["x"])

    def start(self, size):
        arguments = (self.kind, self.folder, self.address, size)
        self.process = multiprocessing.get_context("fork").Process(target=victim, args=arguments)
        self.process.start()

    def advances(self):
        def count():
            return len(list(self.results(whole_lines(self.journal))))

        wanted = count() + 2
        comes_true(lambda: count() >= wanted or not self.process.is_alive())
        return count() >= wanted

    def audit(self, harms, may_fail=0):
        calls = whole_lines(self.folder / "calls")
        harms["paid twice"] += sum(json.loads(call)[1] in self.paid for call in calls[self.calls :])
        lines = whole_lines(self.journal)
        self.calls = len(whole_lines(self.folder / "calls"))
        harms["lost"] += len(set(self.lines) - set(lines))
        results = list(self.results(lines))
        failures = sum(has_failed for _, has_failed in results)
        harms["false failures"] += max(0, failures - self.failures - may_fail)
        self.lines, self.failures = lines, failures
        self.paid = {name for name, has_failed in results if not has_failed}

    def inject(self, fault, harms):
        if self.process is None:
            self.start(ENDLESS[self.kind])
            harms["hangs"] += not self.advances()
        time.sleep(self.random.uniform(0, 0.05))
        self.audit(harms)
        if not self.process.is_alive():
            said = (self.folder / "stderr").read_text()
            raise RuntimeError(f"The {self.kind} ended by itself ({self.process.exitcode}): {said}")
        target = psutil.Process(self.process.pid)
        family = target.children(recursive=True)
        if fault == "worker killed":
            worker, _ = json.loads(whole_lines(self.folder / "calls")[-1])
            os.kill(worker, signal.SIGKILL)
            harms["hangs"] += not (self.advances() and self.advances())
            self.audit(harms, may_fail=1)
            return
        if fault == "full disk":
            limit = self.journal.stat().st_size + self.random.randrange(60)
            target.rlimit(psutil.RLIMIT_FSIZE, (limit, limit))
        elif fault == "SIGTERM":
            self.terminate(target, family)
        else:
            target.kill()
        ending = {"full disk": DISK_FULL, "SIGTERM": -signal.SIGTERM}.get(fault, -signal.SIGKILL)
        self.await_end(ending, family, harms)
        if fault == "torn last line" and self.journal.read_bytes().endswith(b"\n"):
            with open(self.journal, "ab") as file:
                file.write(self.lines[-1][: self.random.randrange(1, len(self.lines[-1]))])

    def terminate(self, target, family):
        """The process, its group, or as Slurm does, every process of the job: here the run last."""
        way = self.random.choice(["process", "group", "each"])
        if way == "group":
            os.killpg(target.pid, signal.SIGTERM)
            return
        if way == "each":
            for process in family:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.terminate()
            time.sleep(0.05)
        target.terminate()

    def await_end(self, ending, family, harms):
        if not comes_true(lambda: not self.process.is_alive()):
            harms["hangs"] += 1
            self.process.kill()
            self.process.join()
        harms["wrong endings"] += self.process.exitcode != ending
        self.process = None
        comes_true(lambda: not any(map(is_alive, family)), 15)
        for process in filter(is_alive, family):
            harms["processes left"] += 1
            process.kill()
        self.audit(harms)

    def finish(self, harms):
        """After all that, the job must still come to its end."""
        self.start(len(list(self.results(self.lines))) + 2)
        self.await_end(0, [], harms)


def suffer(kind, address, rounds):
    """The harms done by each fault. A later victim's count against the fault before it."""
    harms = defaultdict(Counter)
    with tempfile.TemporaryDirectory() as folder:
        trial = Trial(kind, Path(folder), address, seed=f"{kind} {address is None}")
        try:
            for fault in FAULTS * rounds:
                trial.inject(fault, harms[fault])
                harms[fault]["faults"] += 1
            trial.finish(harms[FAULTS[-1]])
        finally:
            if trial.process is not None:
                trial.process.kill()
    return harms


def main():
    is_short = options(__doc__).short
    import distributed  # noqa: F401  (once, for all the victims)

    for name in ("auto", "es"):
        warm_method(name)
    fs.sweep(sum, BOX, n=2)
    rows = []
    for where in ("2 local workers", "Dask"):
        with cluster() if where == "Dask" else contextlib.nullcontext() as address:
            for kind, rounds in ROUNDS.items():
                harms = suffer(kind, address, 1 if is_short else rounds)
                print(f"{kind} on {where}: done", flush=True)
                total = sum(harms.values(), Counter())
                rows.append([kind, where, *(total[name] for name in ("faults", *HARMS))])
    publish("faults", ["job", "on", "faults", *HARMS], rows)


if __name__ == "__main__":
    main()
