"""Plans and sweeps on two worker processes, on loopback."""

import os
import signal
import sys
import threading

import numpy as np
import pytest
import viewcast
from distributed import Client, LocalCluster, SchedulerPlugin, get_task_stream
from viewcast._cluster import broadcast, broadcast_value

pytestmark = pytest.mark.filterwarnings("ignore::viewcast.ViewcastWarning")
SMALL_CAMERA = {"camera": {"size_px": [320, 240]}}
LARGE_TREE = {"metric": "je", "nodes": 1500, "seed": 2, "config": SMALL_CAMERA}
OVER_THE_HILLS = [[12, 23], [15, 23.3]]


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": None}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.fixture(scope="module")
def alone(yard):
    return viewcast.plan(*yard, **LARGE_TREE)


def decisions(plan):
    return {name: value for name, value in plan.json().items() if name not in ("timing", "device", "resumed_edges")}


def shelves(client):
    held = client.run(lambda dask_worker: [name for name in dask_worker.plugins if name.startswith("viewcast")])
    return [name for names in held.values() for name in names]


def test_the_workers_on_a_machine_claim_different_gpus(client):
    with broadcast(client, "value") as name:
        tasks = [client.submit(broadcast_value, name, workers=[worker], pure=False) for worker in client.nthreads()]
        assert client.gather(tasks) == ["value", "value"]
    assert sorted(client.run(os.getenv, "VIEWCAST_GPU_RANK").values()) == ["0", "1"]


def test_two_workers_give_the_plan_of_one_process(client, yard, alone, tmp_path):
    with get_task_stream(client) as stream:
        shared = viewcast.plan(*yard, **LARGE_TREE, client=client, out=tmp_path)
    assert decisions(shared) == decisions(alone)
    assert len({task["worker"] for task in stream.data}) == 2 and shelves(client) == []
    resumed = viewcast.plan(*yard, **LARGE_TREE, out=tmp_path, resume=True)
    assert resumed.resumed_edges == alone.edges and decisions(resumed) == decisions(alone)


def test_a_cluster_resumes_what_one_process_was_stopped_in(client, yard, alone, tmp_path):
    keywords = {**LARGE_TREE, "out": tmp_path}
    viewcast.plan(*yard, **keywords)
    # A fast machine could end the search before it is interrupted, so the checkpoint is cut off instead.
    checkpoint = tmp_path / "plan.checkpoint"
    stored = checkpoint.read_bytes()[: 2 * checkpoint.stat().st_size // 3]
    checkpoint.write_bytes(stored)
    # The first record holds the settings, and no scores. Its length follows the header and its key.
    kept = len(stored) - 8 * int.from_bytes(stored[56:64], "little")
    resumed = viewcast.plan(*yard, **keywords, client=client, resume=True)
    # A record that is cut short is dropped, and holds up to 2,048 scores.
    assert 0.95 * kept / 8 - 2048 < resumed.resumed_edges < alone.edges and decisions(resumed) == decisions(alone)


@pytest.mark.parametrize("metric", ["jd", "jf", "jv"])
def test_so_they_do_by_every_metric(client, yard, metric):
    keywords = {"nodes": 300, "metric": metric, "config": SMALL_CAMERA}
    assert decisions(viewcast.plan(*yard, **keywords, client=client)) == decisions(viewcast.plan(*yard, **keywords))


def test_and_by_drift_on_terrain(client, hills):
    keywords = {"nodes": 200, "config": SMALL_CAMERA}
    with get_task_stream(client) as stream:
        shared = viewcast.plan(hills, OVER_THE_HILLS, **keywords, client=client)
    assert shared.metric == "drift" and len({task["worker"] for task in stream.data}) == 2
    assert decisions(shared) == decisions(viewcast.plan(hills, OVER_THE_HILLS, **keywords))


def test_workers_go_on_by_the_metric_of_the_checkpoint(client, hills, tmp_path):
    np.save(tmp_path / "map.npy", hills.image)
    place = {"resolution": hills.resolution, "origin": hills.origin, "dem": hills.heights.values}
    keywords = {"map": tmp_path / "map.npy", "path": OVER_THE_HILLS, **place, "nodes": 60, "config": SMALL_CAMERA}
    whole = viewcast.plan(**keywords, metric="je", out=tmp_path / "plan")
    # So short a search could end before it is interrupted, so its last scores are cut off instead.
    checkpoint = tmp_path / "plan" / "plan.checkpoint"
    checkpoint.write_bytes(checkpoint.read_bytes()[:-100])
    resumed = viewcast.plan(**keywords, out=tmp_path / "plan", resume=True, client=client)
    assert resumed.resumed_edges < resumed.edges
    assert decisions(resumed) == decisions(whole)


def test_and_when_a_worker_is_killed_in_the_middle_of_a_stretch(client, yard, alone):
    class Killer(SchedulerPlugin):
        """Kills the worker that is given the twelfth stretch."""

        name = "killer"
        given = 0

        def start(self, scheduler):
            self.scheduler = scheduler

        def transition(self, key, start, finish, *_, **__):
            if finish == "processing":
                self.given += 1
                if self.given == 12:
                    os.kill(before[self.scheduler.tasks[key].processing_on.address], signal.SIGKILL)

    before = client.run(os.getpid)
    client.register_plugin(Killer())
    shared = viewcast.plan(*yard, **LARGE_TREE, client=client)
    client.unregister_scheduler_plugin("killer")
    client.wait_for_workers(2, timeout=60)
    assert len(set(client.run(os.getpid).values()) & set(before.values())) == 1
    assert decisions(shared) == decisions(alone)


def test_the_map_goes_to_each_worker_once(client, yard, tmp_path):
    class Counted:
        """Travels with the map, and leaves a mark wherever it is unpacked."""

        def __setstate__(self, state):
            with open(tmp_path / str(os.getpid()), "a") as marks:
                marks.write("x")

        def __getstate__(self):
            return True

        def __call__(self, start, end):
            return 2 + np.sin(end.pan_deg) + float(start.image[120, 160]) / 255

    keywords = {"nodes": 400, "cost": Counted(), "config": SMALL_CAMERA}
    with get_task_stream(client) as stream:
        shared = viewcast.plan(*yard, **keywords, client=client)
    assert len(stream.data) > 6 and decisions(shared) == decisions(viewcast.plan(*yard, **keywords))
    assert [(tmp_path / str(process)).read_text() for process in client.run(os.getpid).values()] == ["x", "x"]


def test_what_a_cost_raises_on_a_worker_is_raised_here(client, yard):
    with pytest.raises(ZeroDivisionError):
        viewcast.plan(*yard, cost=lambda *_: 1 / 0, client=client)
    assert shelves(client) == []


def test_a_sweep_runs_every_combination_and_a_failure_spoils_no_other(client, yard, tmp_path):
    maps = [yard[0], viewcast.yard(1)[0]]
    configs = [{}, {"plan": {"search_window_s": 0.5}}]
    over = {"map": maps, "seed": range(2), "config": configs}
    fixed = {"path": yard[1], "metric": "jv", "nodes": 60}
    trials = viewcast.sweep(client, viewcast.plan, over, **fixed, out=tmp_path)
    assert [it.arguments for it in trials] == [
        {"map": ground, "seed": seed, "config": config} for ground in maps for seed in range(2) for config in configs
    ]
    for trial in trials[::2]:
        assert decisions(trial.result) == decisions(viewcast.plan(**trial.arguments, **fixed))
        assert trial.result.device.endswith("1 thread)") and "<svg" in trial.result.picture()
    for trial in trials[1::2]:
        with pytest.raises(viewcast.InfeasibleError, match="search_window_s"):
            _ = trial.result
    assert sorted(file.parent.name for file in tmp_path.glob("*/plan.json")) == ["00000", "00002", "00004", "00006"]


def test_a_sweep_takes_heights_in_every_form(client, hills, tmp_path):
    np.save(tmp_path / "dem.npy", hills.heights.values)
    flat = viewcast.Map(hills.image, hills.resolution, hills.origin)
    fixed = {"path": [[12, 23], [13, 23]], "nodes": 20, "config": SMALL_CAMERA}
    over = {"dem": [None, hills.heights, hills.heights.values, tmp_path / "dem.npy"]}
    level, *hilly = [decisions(it.result) for it in viewcast.sweep(client, viewcast.plan, over, map=flat, **fixed)]
    assert hilly == [decisions(viewcast.plan(hills, **fixed))] * 3 and level != hilly[0]


def test_a_trial_cannot_change_anothers_arguments_or_end_it(client):
    def job(act, config, cells):
        if act == "change":
            config["camera"]["height_m"] = 2
        elif act == "write":
            cells[0] = 1
        elif act == "exit":
            sys.exit(3)
        return threading.Lock() if act == "unpicklable" else (len(config["camera"]), cells[0])

    acts = ["change", "write"] * 4 + ["exit", "unpicklable"] + ["look"] * 4
    trials = viewcast.sweep(client, job, {"act": acts}, config={"camera": {}}, cells=np.zeros(1))
    assert [it.error is None for it in trials] == [act in ("change", "look") for act in acts]
    assert [it.result for it in trials[-4:]] == [(0, 0)] * 4


def test_a_batch_cost_may_hold_an_evaluator(client, yard):
    scorer = viewcast.ViewScorer(yard[0], config=SMALL_CAMERA)
    keywords = {
        "nodes": 200,
        "config": SMALL_CAMERA,
        "batch_cost": lambda views, pairs: 1 / (1 + scorer.count(views, "jv")[pairs[:, 1]]),
    }
    assert decisions(viewcast.plan(*yard, **keywords, client=client)) == decisions(viewcast.plan(*yard, **keywords))


def test_a_sweep_takes_any_function_and_refuses_what_is_no_list(client):
    assert [it.result for it in viewcast.sweep(client, lambda a, b: a * b, {"a": [1, 2]}, b=3)] == [3, 6]
    assert viewcast.sweep(client, viewcast.survey, {"seed": []}) == []
    with pytest.raises(TypeError, match="metric must be a list"):
        viewcast.sweep(client, viewcast.plan, {"metric": "je"})
    with pytest.raises(ValueError, match="both swept and fixed"):
        viewcast.sweep(client, viewcast.plan, {"seed": [1]}, seed=2)
