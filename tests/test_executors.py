"""A seed gives the same result with no executor, on threads, and on a Dask cluster that loses a worker."""

import json
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from conftest import EXAMPLES

import bayrel


def answers(**options):
    return [
        bayrel.load(EXAMPLES / "plc-uncertain-rate.yaml").diagnose(seed=1, draws=2000, best=0, **options).to_dict(),
        bayrel.load(EXAMPLES / "two-components.yaml").fit(seed=1, draws=2000, **options).to_dict(),
        bayrel.learn(EXAMPLES / "task-records.csv", method="k2", bootstrap=3, seed=1, **options).to_dict(),
        bayrel.batch(
            "analyze", [EXAMPLES / "plc-uncertain-rate.yaml", EXAMPLES / "absent.yaml"], seed=1, **options
        ).to_dict(),
    ]


@pytest.fixture(scope="module")
def alone():
    return answers()


def test_threads(alone):
    with ThreadPoolExecutor(3) as pool:
        assert answers(executor=pool) == alone
    assert [each["status"] for each in alone[3]["models"]] == [0, 2]


def test_threads_share_a_model():
    def answer(model, name):
        given = {name: "failed"}
        return model.analyze(given=given).to_dict(), model.importance(top=name).to_dict()

    shared, interval = bayrel.load(EXAMPLES / "plc.yaml"), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(lambda name: answer(shared, name), shared.nodes))
    finally:
        sys.setswitchinterval(interval)
    other = bayrel.load(EXAMPLES / "plc.yaml")
    assert found == [answer(other, name) for name in other.nodes]


def test_dask_with_a_worker_lost_midway(alone, command):
    distributed = pytest.importorskip("distributed")
    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster) as client:
        executor, victim = client.get_executor(pure=False), next(iter(cluster.workers.values())).process.process
        submit, submitted = executor.submit, []

        def counted(*job):
            submitted.append(submit(*job))
            if len(submitted) == 6:  # its jobs are under way
                victim.kill()
            return submitted[-1]

        executor.submit = counted
        assert answers(executor=executor) == alone
        assert len(submitted) > 6
        assert not victim.is_alive()
        status, output, _ = command(
            "fit",
            "two-components.yaml",
            "--seed",
            1,
            "--draws",
            2000,
            "--json",
            "--scheduler",
            cluster.scheduler_address,
        )
        assert (status, json.loads(output)["parameters"]) == (0, alone[1]["parameters"])
