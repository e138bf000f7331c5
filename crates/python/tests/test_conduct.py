"""What every call owes its caller: ordinary exceptions, the GIL, and an answer to Ctrl-C."""

import doctest
import inspect
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import viewcast

GROUND = viewcast.Map(np.random.default_rng(0).integers(0, 256, (300, 400), np.uint8), 0.02)
PATH = [[2, 3], [3, 3]]
VIEW = [2, 3, 0, 0, 35]
PLACES = {"x_m": [2, 3], "y_m": [3, 3]}
POSE = np.array([[1, 0, 0, 2], [0, -1, 0, 3], [0, 0, -1, 2], [0, 0, 0, 1]])
LOW_POSE = np.where(POSE == 2, 0.5, POSE)
ANGLES = {"heading_deg": [0, 0], "pan_deg": [0, 0], "tilt_deg": [35, 35]}
QUATERNIONS = {"qx": [1, 2], "qy": [0, 0], "qz": [0, 0], "qw": [0, 0]}
KERNEL = {"lengthscales": [1], "psi1": 0, "psi2": 1, "noise_var": 0.1}

WRONG = {
    "viewcast.plan(GROUND, [[0, 0, 0]])": (ValueError, r"path must have the shape \(n, 2\)"),
    "viewcast.plan(GROUND, [[1, 1], [2]])": (ValueError, "path is not an array"),
    "viewcast.plan(GROUND, [[1, 1], [2, np.nan]])": (ValueError, "NaN"),
    "viewcast.plan(GROUND, [[1, 1], [90, 1]])": (ValueError, "off the map"),
    "viewcast.plan(GROUND, {'x': [1, 2]})": (ValueError, "no column x_m; it has x"),
    "viewcast.plan(GROUND, np.array(PATH) * 1j)": (TypeError, "real numbers"),
    "viewcast.plan(GROUND, {**PLACES, 'Time (ms)': [0, 9]})": (ValueError, "give it as t_s"),
    "viewcast.plan(GROUND, {**PLACES, 'headingRad': [0, 1]})": (ValueError, "give it as heading_deg"),
    "viewcast.plan(GROUND, PATH, up='x')": (ValueError, "up must be"),
    "viewcast.plan(GROUND, PATH, nodes=1.5)": (ValueError, "whole number"),
    "viewcast.settings(config={'inspect': {'sensors': [{'rays': [1.5, 2]}]}})": (ValueError, "whole number"),
    "viewcast.VisibilityScorer().sights({'roll': [0]}, [[0, 0, 0]])": (ValueError, "give it as roll_deg"),
    "viewcast.plan(GROUND, None)": (TypeError, "NoneType"),
    "viewcast.plan(GROUND.image, PATH)": (ValueError, "needs resolution"),
    "viewcast.plan(GROUND, PATH, resolution=1)": (ValueError, "does not go with resolution"),
    "viewcast.plan('absent.png', PATH)": (FileNotFoundError, "absent.png"),
    "viewcast.plan(GROUND, PATH, metric='best')": (ValueError, "je"),
    "viewcast.plan(GROUND, PATH, nodes=-1)": (ValueError, "nodes"),
    "viewcast.plan(GROUND, PATH, nodes=10**9)": (ValueError, "nodes"),
    "viewcast.plan(GROUND, PATH, seed=10**30)": (ValueError, "seed"),
    "viewcast.plan(GROUND, PATH, node=5)": (TypeError, "'node'"),
    "viewcast.plan(GROUND, PATH, time_limit=0)": (ValueError, "time_limit"),
    "viewcast.plan(GROUND, PATH, resume=True)": (ValueError, "resume needs out"),
    "viewcast.plan(GROUND, PATH, client='tcp://')": (TypeError, "Client"),
    "viewcast.plan(GROUND, PATH, config={'mast': {'pan': [0, 1]}})": (ValueError, "pan_deg"),
    "viewcast.plan(GROUND, PATH, config={'base': {'speed_m_s': np.nan}})": (ValueError, "base.speed_m_s"),
    "viewcast.plan(GROUND, PATH, config={'plan': {'search_window_s': 0.5}})": (viewcast.InfeasibleError, "window"),
    "viewcast.plan(GROUND, PATH, mask_body=True)": (ValueError, "mask_body needs cost"),
    "viewcast.plan(GROUND, PATH, dem='absent.tif')": (FileNotFoundError, "absent.tif"),
    "viewcast.plan(GROUND, PATH, dem=GROUND.image)": (TypeError, "dem has 8-bit samples"),
    "viewcast.plan(GROUND, PATH, dem=[1, 2])": (ValueError, r"dem must have the shape \(rows, columns\)"),
    "viewcast.plan(GROUND, PATH, dem=[[]])": (ValueError, "dem has no heights"),
    "viewcast.plan(GROUND, PATH, dem=[[np.nan, -9999]])": (ValueError, "no known height"),
    "viewcast.Map(GROUND.image, 1, dem=viewcast.Heights([[0]], 1, (-5, 0)))": (ValueError, "misses the map"),
    "viewcast.Heights([[0]], (1, 0))": (ValueError, "cell size"),
    "viewcast.Map(np.zeros((0, 5)), 1)": (ValueError, "map"),
    "viewcast.Map(np.zeros(5), 1)": (ValueError, "shape"),
    "viewcast.Map(GROUND.image, -1)": (ValueError, "resolution"),
    "viewcast.Map(GROUND.image, 1, mask=[[1]])": (ValueError, "mask must have the map's shape"),
    "viewcast.ViewScorer(GROUND).count([[np.inf, 0, 0, 0, 0]])": (ValueError, "view"),
    "viewcast.ViewScorer(GROUND).count([[*VIEW, 2, 10]])": (ValueError, "a height, a roll or a quaternion"),
    "viewcast.ViewScorer(GROUND).count([POSE, POSE.T])": (ValueError, "view 1: the last row"),
    "viewcast.ViewScorer(GROUND).count([POSE * [-1, 1, 1, 1]])": (ValueError, "must be a rotation"),
    "viewcast.ViewScorer(GROUND).count([POSE * [2, 2, 2, 1]])": (ValueError, "must be a rotation"),
    "viewcast.ViewScorer(GROUND).count([np.where(POSE == 2, np.nan, POSE)])": (ValueError, "must be finite"),
    "viewcast.ViewScorer(GROUND).count({**PLACES, **QUATERNIONS})": (ValueError, "no column z_m"),
    "viewcast.ViewScorer(GROUND).count({**PLACES, **QUATERNIONS, 'z_m': [2, 2]})": (ValueError, "view 1: .* unit"),
    "viewcast.ViewScorer(GROUND).count({**PLACES, **QUATERNIONS, **ANGLES})": (ValueError, "has both"),
    "viewcast.ViewScorer(GROUND, dem=[[1]]).depths([POSE] * 40 + [LOW_POSE])": (
        ValueError,
        "view 40: .* under the ground",
    ),
    "viewcast.ViewScorer(GROUND, config={'camera': {'baseline_m': 0}}).render([VIEW], right=True)": (
        ValueError,
        "no right camera",
    ),
    "viewcast.ViewScorer(GROUND).drift([VIEW])": (ValueError, "two views"),
    "viewcast.ViewScorer(GROUND).count([VIEW], 'je')": (ValueError, "odometry"),
    "viewcast.ViewScorer(GROUND).odometry([VIEW], [[0, 1]])": (ValueError, "pair"),
    "viewcast.ViewScorer(GROUND).odometry([VIEW], [[0, -1]])": (ValueError, "whole numbers"),
    "viewcast.ViewScorer(GROUND).odometry([VIEW], [[0, 0.5]])": (ValueError, "whole numbers"),
    "viewcast.GaussianProcess([[0, 0]], **KERNEL)": (ValueError, "lengthscales"),
    "viewcast.GaussianProcess([[0]], **KERNEL).predict([1, 2], [[0]])": (ValueError, "values"),
    "viewcast.GaussianProcess([[0]], **KERNEL).log_determinants(np.zeros((2, 0, 1)))": (ValueError, "path|length"),
    "viewcast.ErgodicScorer(np.ones((16, 16)), (1, 1)).metrics([[[0.5, 2]]])": (ValueError, "outside|domain"),
    "viewcast.ErgodicScorer(-np.ones((4, 4)), (1, 1))": (ValueError, "density"),
    "viewcast.VisibilityScorer().sights([[0] * 5], [])": (ValueError, "objective"),
    "viewcast.survey(half_width=-1)": (ValueError, "half_width"),
    "viewcast.survey(budget='long')": (ValueError, "budget"),
    "viewcast.survey(strategy='best')": (ValueError, "adaptive"),
    "viewcast.scout(images=1.5)": (ValueError, "images"),
    "viewcast.survey(budget=1)": (viewcast.InfeasibleError, "budget"),
    "viewcast.survey(np.ones((4, 4, 5)))": (ValueError, "cube needs resolution"),
    "viewcast.survey(np.ones((4, 4)), resolution=1)": (ValueError, "cube"),
    "viewcast.survey(camera='left.yaml')": (TypeError, "'camera'"),
    "viewcast.scout(GROUND)": (ValueError, "map needs start and goal"),
    "viewcast.inspect(world='moon')": (ValueError, "shipwreck"),
    "viewcast.cover(np.ones((4, 4)), (1, 1), motion='fly')": (ValueError, "unicycle"),
    "viewcast.detect_rocks(None)": (ValueError, "image"),
    "viewcast.read_cloud(5)": (TypeError, "name of a file"),
}

# Each would take minutes.
LONG = {
    "plan": "viewcast.plan(ground, path, nodes=200_000)",
    "own cost": "viewcast.plan(ground, path, nodes=200_000, cost=lambda a, b: float(a.image.mean()))",
    "count": "viewcast.ViewScorer(ground).count(views)",
    "odometry": "viewcast.ViewScorer(ground).odometry(views, np.arange(len(views)).reshape(-1, 2))",
    "drift": "viewcast.ViewScorer(ground).drift(views[:100_000])",
    "gp": "viewcast.GaussianProcess(views[:2000], **KERNEL).log_determinants(views.reshape(-1, 40, 5))",
    "survey": "viewcast.survey(budget=20_000)",
    "explore": "viewcast.explore(budget=50_000)",
    "cover": "viewcast.cover(np.ones((64, 64)), (500, 500), modes=64, steps=10_000)",
    "scout": "viewcast.scout(images=60, random_draws=1000)",
    "inspect": "viewcast.inspect(start=(0, 0, 5), goal=(20_000, 0, 5))",
    "profile": "viewcast.profile_rocks(length=500, budget=24_000)",
}
# The timer's thread is Python's, so it too can run only if the call has released the GIL.
INTERRUPTED = """
import os, signal, threading, numpy as np, viewcast
signal.signal(signal.SIGINT, signal.default_int_handler)
ground, path = viewcast.yard()
views = [*path[0], 0, 0, 35] + np.random.default_rng(0).random((2_000_000, 5))
KERNEL = dict(lengthscales=[1] * 5, psi1=0, psi2=1, noise_var=0.1)
threading.Timer(0.7, os.kill, (os.getpid(), signal.SIGINT)).start()
try:
    {}
except KeyboardInterrupt:
    print("interrupted, and then", len(viewcast.plan(ground, path, metric="jv", nodes=30).steps) > 1)
"""


@pytest.mark.parametrize("call", WRONG)
def test_wrong_input_raises_an_ordinary_exception_that_names_it(call):
    kind, words = WRONG[call]
    with pytest.raises(kind, match=words) as raised:
        eval(call)
    assert " --" not in str(raised.value) and "(--" not in str(raised.value)


@pytest.mark.parametrize("name", LONG)
def test_ctrl_c_ends_a_long_call_and_leaves_the_package_usable(name):
    script = INTERRUPTED.format(LONG[name])
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, timeout=60, check=False)
    assert done.stdout == "interrupted, and then True\n", done.stderr


def test_threads_may_share_an_evaluator():
    scorer = viewcast.ViewScorer(GROUND)
    batches = [[[2, 3, 0, pan, 35]] * 20 for pan in range(8)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(scorer.count, batches)), [scorer.count(views) for views in batches])


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_forked_process_is_refused_an_inherited_evaluator_and_can_make_its_own():
    scorer = viewcast.ViewScorer(GROUND)
    expected = scorer.count([VIEW])
    if (child := os.fork()) == 0:
        signal.alarm(60)
        try:
            scorer.count([VIEW])
        except RuntimeError as error:
            os._exit(0 if "spawn" in str(error) and viewcast.ViewScorer(GROUND).count([VIEW]) == expected else 1)
        finally:
            os._exit(2)
    assert os.waitpid(child, 0)[1] == 0


@pytest.mark.filterwarnings("ignore::viewcast.ViewcastWarning")
def test_progress_is_told_on_the_callers_thread_and_can_end_the_call():
    heard = []
    viewcast.plan(GROUND, PATH, metric="jv", progress=lambda *told: heard.append((threading.get_ident(), *told)))
    assert {thread for thread, *_ in heard} == {threading.get_ident()}
    assert any(task == "planning" and done == total for _, task, done, total in heard)
    with pytest.raises(ZeroDivisionError):
        viewcast.plan(GROUND, PATH, metric="jv", progress=lambda *_: 1 / 0)


def test_a_warning_blames_the_callers_line():
    warns = pytest.warns(viewcast.ViewcastWarning, match="too coarse")
    with warns as heard, pytest.raises(viewcast.InfeasibleError) as raised:
        viewcast.plan(np.zeros((300, 400), np.uint8), PATH, resolution=2.0, nodes=20)
    assert raised.value.result.failure_cause == "dark_map"
    assert heard[0].filename == __file__


def test_a_message_names_keywords_and_leaves_the_users_own_text_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = "site --out 2.npy"
    np.save(name, GROUND.image)
    with pytest.raises(ValueError, match=f"{name}.* give resolution, the width"):
        viewcast.read_map(name)


def test_settings_are_laid_over_each_other_and_can_be_given_back(tmp_path):
    (tmp_path / "rover.toml").write_text("seed = 4\n[camera]\nheight_m = 1.1\n")
    found = viewcast.settings(config=tmp_path / "rover.toml", seed=np.int32(9))
    assert (found["seed"], found["camera"]["height_m"], found["mast"]["pan_deg"]) == (9, 1.1, [-90, 90])
    assert viewcast.settings(config=found) == found


def test_all_that_is_public_is_documented():
    public = [getattr(viewcast, name) for name in viewcast.__all__ if name != "__version__"]
    members = [it for kind in public if inspect.isclass(kind) for name, it in vars(kind).items() if name[0] != "_"]
    assert [it for it in public + members if it is not None and not inspect.getdoc(it)] == []
    assert doctest.testmod(viewcast) == (0, 4)


def test_a_plan_prints_nothing_and_needs_no_dask():
    script = "import sys, viewcast; viewcast.plan(*viewcast.yard(), nodes=100); sys.exit('distributed' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=True, timeout=60, capture_output=True).stderr == b""
