"""Each planner gives what its command does, as arrays, and shows as a picture."""

import pickle
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
import viewcast

pytestmark = pytest.mark.filterwarnings("ignore::viewcast.ViewcastWarning")

VARYING = {"timing", "compute_s", "replan_s", "body_plan_s", "camera_plan_s", "classify_s", "map", "density"}
RANDOM = np.random.default_rng(0)
CELLS = np.kron(RANDOM.uniform(0.1, 1, (6, 10)), np.ones((10, 10)))
CUBE = (CELLS[..., None] * np.arange(1, 11) + (1 - CELLS[..., None]) * np.arange(10, 0, -1)).astype(np.float32)
WALL = np.array([[x, 1.5, z] for x in np.arange(2, 4, 0.05) for z in np.arange(-1, 1, 0.05)])
PHOTO = np.kron(RANDOM.integers(60, 200, (12, 16, 1)), np.ones((20, 20, 3))).astype(np.uint8)


def steady(fields):
    """Without computing times, and without the inputs' names."""
    if isinstance(fields, dict):
        return {name: steady(value) for name, value in fields.items() if name not in VARYING}
    return [steady(value) for value in fields] if isinstance(fields, list) else fields


def assert_holds(found, fields):
    """Every value of the JSON is in the attributes and the arrays."""
    if isinstance(found, np.ndarray) and found.dtype.names:
        assert len(found) == len(fields)
        for row, values in zip(found, fields):
            values.update({f"band_{at}": band for at, band in enumerate(values.pop("bands", ()))})
            assert set(row.dtype.names) == set(values)
            for name, value in values.items():
                np.testing.assert_equal(row[name], value if value is not None else "" if name == "outcome" else np.nan)
    elif isinstance(found, np.ndarray):
        np.testing.assert_equal(found, np.array(fields, float))
    elif isinstance(found, (SimpleNamespace, viewcast.Result)):
        for name, value in fields.items():
            assert_holds(getattr(found, name), value)
    elif isinstance(found, list):
        for inner, value in zip(found, fields, strict=True):
            assert_holds(inner, value)
    else:
        assert found == fields


def assert_agree(result, printed):
    assert steady(result.json()) == steady(printed)
    assert_holds(result, result.json())
    declared = {*type(result).__annotations__, *viewcast.Result.__annotations__}
    assert {name for name in vars(result) if name[0] != "_"} == {name for name in declared if name[0] != "_"}
    copy = pickle.loads(pickle.dumps(result))
    assert copy.json() == result.json() and copy._repr_html_() == result._repr_html_()
    drawing = ElementTree.fromstring(result.picture())
    names = {f"#{element.get('id')}" for element in drawing.iter()}
    links = [element.get("href") for element in drawing.iter() if element.get("href")]
    assert links and all(link.startswith("data:image/") or link in names for link in links)


@pytest.mark.parametrize("metric", ["drift", "je", "jd", "jf", "jv"])
def test_plan(program, metric):
    printed = program(f"demo --seed 3 --metric {metric} --nodes 120 --out demo")
    assert_agree(viewcast.plan(*viewcast.yard(3), seed=3, metric=metric, nodes=120), printed)


def test_plan_from_files_writes_what_the_program_does(program):
    program("demo --metric jv --nodes 50 --out demo")
    Path("rover.toml").write_text("[camera]\nheight_m = 1.2\n[plan]\nmetric = 'jv'\nnodes = 999\n")
    flags = "--resolution 0.01 --config rover.toml --nodes 80 --tree"
    program(f"plan --map demo/yard.png --path demo/path.csv {flags} --out theirs")
    keywords = {"resolution": 0.01, "config": "rover.toml", "nodes": 80, "tree": True}
    first = viewcast.plan("demo/yard.png", Path("demo/path.csv"), **keywords, out="ours")
    assert {file.name for file in Path("ours").iterdir()} == {file.name for file in Path("theirs").iterdir()}
    for name in ("steps.csv", "tree.csv", "settings.toml"):
        assert Path("ours", name).read_text() == Path("theirs", name).read_text()
    np.testing.assert_equal(viewcast.read_views("ours/steps.csv").round(9), first.views.round(9))

    ground = viewcast.read_map("demo/yard.png", 0.01)
    path = viewcast.read_path("demo/path.csv")
    again = viewcast.plan(ground, path, config="theirs/settings.toml", out="theirs", resume=True)
    assert again.resumed_edges == again.edges and again.json()["steps"] == first.json()["steps"]


def test_plan_takes_a_path_with_times_and_headings(program, csv, yard):
    rows = np.array([[*yard[1][0], 0, 10], [*(yard[1][0] + [1.5, 0.2]), 40, 35.3]])
    csv("path.csv", "x_m,y_m,t_s,heading_deg", rows)
    printed = program("plan --map map.npy --resolution 0.01 --path path.csv --metric jv", map=yard[0].image)
    for path in (dict(zip(["x_m", "y_m", "t_s", "heading_deg"], rows.T)), "path.csv"):
        assert steady(viewcast.plan(yard[0].image, path, resolution=0.01, metric="jv").json()) == steady(printed)
    np.testing.assert_allclose(viewcast.read_path("path.csv").tolist(), rows)


def test_plan_smooths_an_array_as_the_program_does_a_file(yard):
    start = yard[1][0]
    stairs = start + 0.05 * np.array([[(step + 1) // 2, step // 2] for step in range(21)])
    with pytest.warns(viewcast.ViewcastWarning, match="smoothed"):
        plan = viewcast.plan(yard[0], stairs, metric="jv")
    assert [step["heading_deg"] for step in plan.json()["steps"]] == pytest.approx([45] * len(plan.json()["steps"]))


def test_files_are_told_their_up_axis_and_their_body(program, yard):
    Path("poses.txt").write_text("".join(f"{t} {t + 3} 5 {t + 5} 0 0 0 1\n" for t in range(3)))
    assert viewcast.read_path("poses.txt", up="z")["y_m"].tolist() == [5, 5, 5]
    assert viewcast.read_path("poses.txt", up="-y")["y_m"].tolist() != [5, 5, 5]
    printed = program("plan --map map.npy --resolution 0.01 --path poses.txt --up z --metric jv", map=yard[0].image)
    for ground, resolution in (("map.npy", 0.01), (yard[0], None)):
        plan = viewcast.plan(ground, "poses.txt", resolution=resolution, up="z", metric="jv")
        assert steady(plan.json()) == steady(printed)
    Path("degrees.csv").write_text("longitude,latitude\n10,0\n10,0.001\n")
    assert np.ptp(viewcast.read_path("degrees.csv", body=1e6)["y_m"]) == pytest.approx(1e6 * np.radians(0.001))


def test_survey(program):
    flags = "--resolution 1 --origin 5,7 --orbital orbital.npy --half-width 20 --budget 420 --search greedy --seed 2"
    printed = program(f"survey --cube cube.npy {flags} --out theirs", cube=CUBE, orbital=CELLS)
    keywords = {"resolution": 1, "origin": (5, 7), "half_width": 20, "budget": 420, "search": "greedy", "seed": 2}
    result = viewcast.survey(np.asfortranarray(CUBE), orbital=CELLS, **keywords)
    assert_agree(result, printed)
    for name in ("map", "variance", "classes"):
        np.testing.assert_allclose(getattr(result, name), np.load(f"theirs/{name}.npy"), rtol=1e-6)


def test_explore(program):
    printed = program("explore --budget 200 --prior prior.npy --no-baselines --seed 1", prior=CELLS)
    assert_agree(viewcast.explore(CELLS, budget=200, baselines=False, seed=1), printed)


def test_nested_and_empty_tables_have_typed_columns():
    result = viewcast.explore(budget=200, seed=1)
    assert len(result.baselines) == 2
    for search in (result, *result.baselines):
        assert [search.rocks.dtype[name].kind for name in ("x_m", "type", "found", "found_s")] == ["f", "U", "b", "f"]

    rocks = viewcast.detect_rocks(np.full_like(PHOTO, 128), threshold=0.99).rocks
    assert len(rocks) == 0
    assert rocks.dtype == np.dtype([(name, "i8") for name in ("x", "y", "width", "height")] + [("score", "f8")])


def test_cover(program):
    printed = program(
        "cover --density cells.npy --extent 50,30 --start 5,6 --heading 20 --steps 12 --step 4", cells=CELLS
    )
    assert_agree(viewcast.cover(CELLS, (50, 30), start=(5, 6), heading=20, steps=12, step=4), printed)


@pytest.mark.parametrize("axes", [1, 3])
def test_cover_has_a_column_for_each_axis_and_a_picture(axes):
    result = viewcast.cover(np.ones((6,) * axes), [20] * axes, modes=4, steps=6)
    assert result.path.dtype.names == ("x_m", "y_m", "z_m")[:axes]
    assert ElementTree.fromstring(result.picture()).tag.endswith("svg")


def test_scout(program):
    hazards = np.zeros(CELLS.shape)
    config = {"scout": {"nodes": 2000, "rounds": 2}}
    hazards[20:40, 50] = 1
    Path("quick.toml").write_text("[scout]\nnodes = 2000\nrounds = 2\n")
    arrays = {"mean": 1e-4 * CELLS, "variance": 1e-9 * CELLS, "hazards": hazards}
    files = " ".join(f"--{name} {name}.npy" for name in arrays)
    flags = "--resolution 1 --start 10,30 --goal 90,30 --take-off 10,50,4 --images 2 --config quick.toml"
    keywords = {"resolution": 1, "start": (10, 30), "goal": (90, 30), "take_off": (10, 50, 4), "images": 2}
    result = viewcast.scout(**arrays, **keywords, config=config)
    assert_agree(result, program(f"scout {files} {flags}", **arrays))

    measured = np.where(np.arange(100) < 30, 2e-5, np.nan) * np.ones((60, 1))
    after = viewcast.scout(
        **arrays, **{**keywords, "images": None}, flown=[[15, 30, 8]], measured=measured, config=config
    )
    assert len(after.observations) == 0 and after.observations.dtype.names == result.observations.dtype.names
    assert after.mean[30, 15] < result.mean[30, 15]


def test_inspect(program, csv):
    csv("wall.csv", "x_m,y_m,z_m", WALL)
    csv("places.csv", "x_m,y_m,z_m", WALL[:1])
    printed = program("inspect --cloud wall.csv --start 0,0,0 --goal 6,0,0 --heights -2,2 --objectives places.csv")
    np.testing.assert_allclose(viewcast.read_cloud("wall.csv"), WALL)
    result = viewcast.inspect(WALL, start=(0, 0, 0), goal=(6, 0, 0), heights=(-2, 2), objectives=WALL[:1])
    assert_agree(result, printed)


def test_a_robot_that_stops_short_raises_with_all_that_it_did():
    with pytest.raises(viewcast.InfeasibleError, match="budget") as raised:
        viewcast.inspect(WALL, start=(0, 0, 0), goal=(60, 0, 0), budget=3)
    for error in (raised.value, pickle.loads(pickle.dumps(raised.value))):
        assert not error.result.reached and error.result.waypoints["t_s"][-1] >= 3


def test_profile_rocks(program):
    assert_agree(viewcast.profile_rocks(length=4, budget=240), program("rocks profile --length 4 --budget 240"))


def test_detect_rocks(program):
    result = viewcast.detect_rocks(PHOTO, threshold=0.02)
    assert len(result.rocks) > 0
    assert_agree(result, program("rocks detect photo.npy --threshold 0.02", photo=PHOTO))
