"""Heights, from wherever they are given to the plan, against NumPy and against the program."""

import pickle
from pathlib import Path

import numpy as np
import pytest
import viewcast

pytestmark = pytest.mark.filterwarnings("ignore:.*at risk:viewcast.ViewcastWarning")

IMAGE = np.random.default_rng(2).integers(0, 256, (30, 40), np.uint8)
PATH = [[12.5, 23.0], [14.0, 23.2]]
SMALL_CAMERA = {"camera": {"size_px": [320, 240]}}
PLAN = "plan --map map.npy --dem dem.npy --resolution 0.01 --origin 10.1,20.3 --path path.csv --config small.toml"
PLACE = {"resolution": 0.01, "origin": (10.1, 20.3)}


def decisions(fields):
    return {name: value for name, value in fields.items() if name not in ("timing", "resumed_edges")}


@pytest.fixture
def files(program, csv, hills):
    np.save("map.npy", hills.image)
    np.save("dem.npy", hills.heights.values)
    csv("path.csv", "x_m,y_m", PATH)
    Path("small.toml").write_text("[camera]\nsize_px = [320, 240]\n")


def test_an_array_covers_the_map_with_its_first_row_at_the_north(layouts):
    for dem in layouts(np.array([[1.0, 2, 3, 4], [5, 6, 7, 8]])):
        heights = viewcast.Map(IMAGE, 0.5, (100, 200), dem=dem).heights
        assert (heights.spacing, heights.origin, heights.extent) == ((5, 7.5), (100, 200), (20, 15))
        places = [[102.5, 211.25], [117.5, 203.75], [105, 207.5], [99, 207]]
        np.testing.assert_equal(heights.at(places), [1, 8, 3.5, np.nan])
    assert viewcast.Map(IMAGE, 0.5).heights is None


def test_holes_are_marked_however_they_are_given():
    dem = np.ma.array([[1, -9999, np.nan], [-3.4e38, 5, 6]], mask=[[0, 0, 0], [0, 0, 1]])
    for heights in (viewcast.Map(IMAGE, 1, dem=dem).heights, viewcast.Heights(dem, 1)):
        np.testing.assert_equal(heights.values, [[1, np.nan, np.nan], [np.nan, 5, np.nan]])


def test_heights_keep_their_own_grid_and_their_own_copy(program):
    values = np.array([[1.0, 2], [3, 4]])
    dem = viewcast.Heights(values, (30, 40), origin=(-5, -7))
    values[:] = 0
    np.save("map.npy", IMAGE)
    for ground in (viewcast.Map(IMAGE, 1, dem=dem), viewcast.read_map("map.npy", 1, dem=dem)):
        for heights in (ground.heights, pickle.loads(pickle.dumps(ground)).heights, pickle.loads(pickle.dumps(dem))):
            assert (heights.spacing, heights.origin) == ((30, 40), (-5, -7))
            assert heights.values.tolist() == [[1, 2], [3, 4]] and not heights.values.flags.writeable


def test_an_array_turns_with_a_map_whose_file_is_rotated(program):
    # The columns run north, and the rows run east.
    np.save("map.npy", IMAGE)
    Path("map.wld").write_text("0\n1\n1\n0\n0.5\n0.5\n")
    rising_with_columns = np.tile(np.arange(40.0), (30, 1))
    with pytest.warns(viewcast.ViewcastWarning, match="resampled"):
        heights = viewcast.read_map("map.npy", dem=rising_with_columns).heights
    np.testing.assert_allclose(heights.at([[5, 10.5], [25, 10.5], [5, 30.5]]), [10, 10, 30], atol=1e-3)


def test_every_way_to_give_heights_gives_the_programs_plan(program, files, hills):
    printed = decisions(program(f"{PLAN} --nodes 40"))
    keywords = {"nodes": 40, "config": SMALL_CAMERA}
    dem = hills.heights.values
    for ground, given in [
        (pickle.loads(pickle.dumps(viewcast.read_map("map.npy", **PLACE, dem="dem.npy"))), {}),
        (hills.image, {**PLACE, "dem": dem}),
        (viewcast.Map(hills.image, **PLACE, dem=np.zeros((2, 2))), {"dem": "dem.npy"}),
        ("map.npy", {**PLACE, "dem": dem}),
        ("map.npy", {**PLACE, "dem": hills.heights}),
    ]:
        plan = viewcast.plan(ground, PATH, **given, **keywords)
        assert decisions(plan.json()) == printed

    flat = viewcast.plan(hills.image, PATH, **PLACE, **keywords)
    assert plan.metric == "drift" and flat.expected_drift_m != plan.expected_drift_m


@pytest.mark.parametrize("first", [-4500.3, 2.5 - 1e-9])
def test_heights_come_back_from_python_bit_for_bit(program, files, hills, first):
    """A checkpoint is refused if any bit of the heights differs. The second `first` is stored as just 2.5."""
    dem = hills.heights.values - hills.heights.values[0, 0] + first
    dem[1:] += 1e-3 * np.random.default_rng(0).random(dem[1:].shape)
    printed = program(f"{PLAN} --metric jv --nodes 10 --out plan", dem=dem)

    ground = viewcast.Map(hills.image, **PLACE, dem=dem)
    plan = viewcast.plan(ground, PATH, metric="jv", nodes=10, config=SMALL_CAMERA, out="plan", resume=True)
    assert plan.resumed_edges == plan.edges and decisions(plan.json()) == decisions(printed)


def test_a_plan_leads_with_the_drift_of_its_own_views(hills):
    plan = viewcast.plan(hills, PATH, nodes=40, config=SMALL_CAMERA)
    drive = viewcast.ViewScorer(hills, config=SMALL_CAMERA).drift(plan.steps)
    assert plan.expected_drift_m == pytest.approx(drive.expected_drift_m, rel=1e-3)
    assert plan.expected_drift_m == plan.steps["expected_drift_m"][-1]
    assert plan.expected_drift_m == pytest.approx(np.sqrt(np.trace(plan.drift_covariance_m2)))
    assert plan.gain == pytest.approx(1 - plan.expected_drift_m / plan.fixed_mast.expected_drift_m)
    assert plan.best_fixed_mast.expected_drift_m <= plan.fixed_mast.expected_drift_m

    headline = f"{1e3 * plan.expected_drift_m:.1f} mm of expected drift"
    assert repr(plan).startswith(f"<Plan: {headline}") and f"<pre>{headline}" in plan._repr_html_()


def test_a_path_over_a_hole_is_refused(hills):
    dem = hills.heights.values.copy()
    dem[:, 15] = -9999
    with pytest.raises(ValueError, match="hole"):
        viewcast.plan(hills, PATH, dem=dem)


@pytest.mark.filterwarnings("ignore:.*taken as black to white:viewcast.ViewcastWarning")
def test_an_elevation_model_is_not_taken_for_a_map(files):
    with pytest.raises(ValueError, match="seems to be an elevation model"):
        viewcast.ViewScorer("dem.npy", resolution=1)
    with pytest.warns(viewcast.ViewcastWarning) as heard:
        viewcast.read_map("dem.npy", 1)
    assert any("seems to be an elevation model" in str(it.message) for it in heard)


def test_heights_that_are_not_used_are_warned_of(hills):
    path = {"x_m": [12.5, 13], "y_m": [23, 23], "z_m": [4, 4]}
    with pytest.warns(viewcast.ViewcastWarning, match="path's heights, pitch and roll are not used"):
        viewcast.plan(hills, path, metric="jv", nodes=5, config=SMALL_CAMERA)


def test_scout_keeps_off_a_steep_hill_however_it_is_given():
    x, y = np.meshgrid(np.arange(120) + 0.5, np.arange(120)[::-1] + 0.5)
    hill = np.clip(20 - np.hypot(x - 60, y - 60), 0, None)
    image = np.random.default_rng(0).integers(0, 255, (120, 120), dtype=np.uint8)
    ends = {"start": (10, 60), "goal": (110, 60), "images": 0}
    for given in ({"map": viewcast.Map(image, 1.0, dem=hill)}, {"map": image, "resolution": 1.0, "dem": hill}):
        route = viewcast.scout(**given, **ends).rover_path
        along = np.linspace(0, len(route) - 1, 1000)
        east, north = (np.interp(along, np.arange(len(route)), route[axis]) for axis in ("x_m", "y_m"))
        assert np.hypot(east - 60, north - 60).min() > 19
