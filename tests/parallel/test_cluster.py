"""The same seed on one process, on two, and on a real Dask cluster."""

import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from gridwear import example, load_scenario, monte_carlo, size, sweep
from gridwear.parallel import cluster as connecting

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore::gridwear.GridwearWarning")

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
STUDY = {"runs": 2, "seed": 7, "approaches": ["I", "III.B"]}
ONE_YEAR = {"economics.project_years": 1}


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:

        def start(*arguments):
            command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
            process = subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = folder / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        flags = ["--scheduler-file", file, "--local-directory", folder]
        workers = [start("worker", *flags, "--nthreads", "1", "--no-nanny") for _ in range(2)]
        deadline = time.monotonic() + 60
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.05)
        address = json.loads(file.read_text())["address"]
        client = stack.enter_context(distributed.Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=60)
        yield SimpleNamespace(address=address, client=client, workers=workers)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    """The village, whose files are gone."""
    folder = tmp_path_factory.mktemp("site")
    loaded = load_scenario(example("village", folder), ONE_YEAR)
    shutil.rmtree(folder)
    return loaded


@pytest.fixture(scope="module")
def on_one_process(site):
    result = monte_carlo(site, **STUDY, jobs=1)
    assert result.runs["net_present_cost"].nunique() == 4
    return result.to_dict()


def test_two_processes_give_the_same(site, on_one_process):
    assert monte_carlo(site, **STUDY, jobs=2).to_dict() == on_one_process


def test_a_dask_cluster_gives_the_same(site, on_one_process, cluster):
    result = monte_carlo(site, **STUDY, executor=cluster.client.get_executor())
    assert result.to_dict() == on_one_process


def test_a_search_for_sizes_is_the_same_on_the_cluster(site, cluster):
    between = {"batteries.battery.size_factor": (0, 2)}
    here = size(site, between, max_runs=10, jobs=1)
    there = size(site, between, max_runs=10, executor=cluster.client.get_executor())
    assert (len(here.table), there.to_dict()) == (10, here.to_dict())


def executed(cluster):
    return sum(cluster.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


def test_the_command_runs_on_the_cluster(cli, tmp_path, on_one_process, cluster):
    before = executed(cluster)
    flags = ["--runs", 2, "--seed", 7, "--approaches", "I,III.B", "--scheduler", cluster.address]
    path = example("village", tmp_path)
    ran = cli("risk", path, *flags, "--set", "economics.project_years=1", "--json")
    assert ran.json()["monte_carlo"] == on_one_process
    assert executed(cluster) == before + 4


def test_a_killed_dask_worker_loses_nothing(site, cluster):
    def kill_one(done, total):
        if done == 1:
            cluster.workers[0].kill()

    vary = {"economics.fuel_price_per_l": range(1, 5)}
    result = sweep(site, vary, executor=cluster.client.get_executor(), progress=kill_one)
    assert len(cluster.client.nthreads()) == 1
    assert result.to_dict() == sweep(site, vary, jobs=1).to_dict()


@pytest.fixture
def sweep_on(cli, tmp_path):
    path = example("village", tmp_path)
    return lambda address: cli("sweep", path, "--vary", "load.scale=1", "--scheduler", address)


@pytest.mark.parametrize(("scheme", "listens"), [("tcp", False), ("tcp", True), ("tpc", True)])
def test_an_address_that_does_not_answer_is_bad_input(sweep_on, monkeypatch, scheme, listens):
    monkeypatch.setattr(connecting, "CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listens:
            silent.listen()
        address = f"{scheme}://127.0.0.1:{silent.getsockname()[1]}"
        ran = sweep_on(address)
    assert ran.code == 2
    assert f"--scheduler {address}: no Dask scheduler answers" in ran.err


def test_a_workers_address_is_not_taken_for_the_schedulers(sweep_on, cluster):
    ran = sweep_on(next(iter(cluster.client.nthreads())))
    assert ran.code == 2
    assert "it is a worker's address" in ran.err


def test_without_dask_the_error_names_the_extra(sweep_on, monkeypatch, cluster):
    monkeypatch.setitem(sys.modules, "distributed", None)
    ran = sweep_on(cluster.address)
    assert ran.code == 2
    assert 'extra "dask"' in ran.err


def test_the_study_ends_when_the_last_worker_dies(site, cluster, monkeypatch, caplog, tmp_path):
    """It leaves the cluster empty, so it comes last."""

    def kill_all(done, total):
        if done:
            for worker in cluster.workers:
                worker.kill()

    monkeypatch.setattr("gridwear.parallel.workers.WAIT_FOR_WORKERS_S", 0.0)
    vary, executor = {"economics.fuel_price_per_l": range(1, 5)}, cluster.client.get_executor()
    with pytest.warns(UserWarning, match="the cluster lost its last worker"):
        result = sweep(site, vary, executor=executor, jobs=1, store=tmp_path, progress=kill_all)
    assert (result.failed, len(list(tmp_path.iterdir()))) == (3, 1)
    assert "no workers left" in caplog.text
