"""Executors, progress and Ctrl-C."""

import multiprocessing
import os
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from leadtime_xl.batch import Options, plan
from leadtime_xl.batch.running import all_cores
from leadtime_xl.core.history import study
from tests.batch.examples import CLEAN, planned


def plant(means):
    rows = (f"R{number},Cut,{mean},2,1,1\nR{number},Ship,3,1,2,20\n" for number, mean in enumerate(means))
    return "routing,stage,mean,sd,holding,penalty\n" + "".join(rows)


def children_of(pid):
    return Path(f"/proc/{pid}/task/{pid}/children")


def as_on_a_terminal():
    """In a process group of its own, and hearing Ctrl-C even if the tests run in the background."""
    os.setsid()
    signal.signal(signal.SIGINT, signal.SIG_DFL)


class CountingExecutor(ThreadPoolExecutor):
    tasks = 0

    def submit(self, function, chunk):
        self.tasks += len(chunk)
        return super().submit(function, chunk)


def test_identical_routings_are_solved_once_on_the_given_executor(write):
    path, reports = write(plant([4, 5, 6] * 50)), []
    with CountingExecutor(2) as executor:
        result = plan(path, executor=executor, progress=lambda *report: reports.append(report))
    assert (executor.tasks, reports) == (3, [(1, 3), (2, 3), (3, 3)])
    assert planned(result) == planned(plan(path))


@pytest.mark.slow
def test_fresh_processes_give_the_same_result_with_one_thread_each(write, monkeypatch):
    monkeypatch.setattr(all_cores, "_SECONDS_ALONE", 0)
    monkeypatch.delenv("OPENBLAS_NUM_THREADS", raising=False)
    path, options = write(CLEAN.replace("12,90", "0,90")), Options(increment=1)
    with all_cores.AllCores(2) as executor:
        result = plan(path, options=options, executor=executor)
        assert executor.submit(os.getpid).result() != os.getpid()
        assert executor.submit(os.getenv, "OPENBLAS_NUM_THREADS").result() == "1"
    assert str(result) == str(plan(path, options=options))
    assert "OPENBLAS_NUM_THREADS" not in os.environ
    assert not multiprocessing.active_children()


def test_a_crash_in_the_solver_fails_only_its_routing(write, monkeypatch):
    def solve(routing, real=study.solve, **constraints):
        return 1 / 0 if routing.stages[0].duration.mean == 5 else real(routing, **constraints)

    monkeypatch.setattr(study, "solve", solve)
    (failed,) = plan(write(plant([4, 5, 6]))).failed
    assert (failed.name, "ZeroDivisionError" in failed.failure) == ("R1", True)


@pytest.mark.skipif(not children_of(os.getpid()).exists(), reason="finds the workers through /proc")
@pytest.mark.slow
def test_ctrl_c_stops_the_workers_quietly_and_writes_nothing(write, tmp_path):
    path = write(plant(4 + number / 1000 for number in range(10_000)))
    command = [sys.executable, "-m", "leadtime_xl", "plan", path, "--jobs", "2", "-o", tmp_path / "out.csv"]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, preexec_fn=as_on_a_terminal) as process:
        while process.poll() is None and len(children_of(process.pid).read_text().split()) < 3:
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGINT)
        _, errors = process.communicate(timeout=60)  # Ends only when the workers have closed the pipe too.
    assert (process.returncode, errors) == (130, "Stopped.\n")
    assert os.listdir(tmp_path) == ["routings.csv"]
