"""Whole poses, depth, stereo and drift, against NumPy's geometry and against the program."""

from pathlib import Path

import numpy as np
import pytest
import viewcast

SMALL_CAMERA = {"camera": {"size_px": [320, 240]}}
ROVER = ["x_m", "y_m", "heading_deg", "pan_deg", "tilt_deg"]
VIEWS = np.array([[12.5 + 0.3 * step, 23, 10, 5 * step, 40] for step in range(4)])
GROUND = "--map map.npy --dem dem.npy --resolution 0.01 --origin 10.1,20.3 --config small.toml --views views.csv"
BODY_FROM_OPTICAL = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
# The ground of `slope` is z = RISE . (x, y).
RISE = np.array([0.2, -0.1])


def turn(axis, degrees):
    cross = np.cross(np.eye(3), axis)
    return np.eye(3) + np.sin(np.radians(degrees)) * cross + (1 - np.cos(np.radians(degrees))) * cross @ cross


def facing(yaw, tilt, roll=0):
    return turn([0, 0, 1], yaw) @ turn([0, 1, 0], tilt) @ turn([1, 0, 0], roll) @ BODY_FROM_OPTICAL


def pose(rotation, centre):
    return np.block([[rotation, np.reshape(centre, (3, 1))], [0, 0, 0, 1]])


def on_slope(x, y, heading, pan, tilt):
    """The pose of a rover's camera, whose mast stands along the slope's normal."""
    up = np.array([*-RISE, 1]) / np.sqrt(1 + RISE @ RISE)
    level = np.array([np.cos(np.radians(heading)), np.sin(np.radians(heading))])
    ahead = np.array([*level, RISE @ level]) / np.sqrt(1 + (RISE @ level) ** 2)
    world_from_body = np.column_stack([ahead, np.cross(up, ahead), up])
    return pose(world_from_body @ facing(pan, tilt), [x, y, RISE @ [x, y]] + 1.4 * up)


def depths_of_slope(world_from_camera, intrinsics, shape):
    rows, columns = np.indices(shape)
    rays = np.dstack([columns, rows, np.ones(shape)]) @ (world_from_camera[:3, :3] @ np.linalg.inv(intrinsics)).T
    normal = [*-RISE, 1]
    return -(world_from_camera[:3, 3] @ normal) / (rays @ normal)


def project(intrinsics, world_from_camera, point):
    seen = intrinsics @ (np.linalg.inv(world_from_camera) @ [*point, 1])[:3]
    return seen[:2] / seen[2]


def bright_spot(image):
    rows, columns = np.nonzero(image > 100)
    return np.array([columns.mean(), rows.mean()])


@pytest.fixture(scope="module")
def slope():
    """Black ground with a white spot at (4.5, 3.2)."""
    image = np.zeros((600, 800), np.uint8)
    image[276:284, 446:454] = 255
    x, y = np.meshgrid(np.arange(-1, 10) + 0.5, np.arange(7, -2, -1) + 0.5)
    return viewcast.Map(image, 0.01, dem=viewcast.Heights(RISE[0] * x + RISE[1] * y, 1, (-1, -1)))


@pytest.fixture(scope="module")
def scorer(hills):
    return viewcast.ViewScorer(hills, config=SMALL_CAMERA)


@pytest.fixture
def command(program, hills):
    Path("small.toml").write_text("[camera]\nsize_px = [320, 240]\n")
    return lambda name, flags: program(f"{name} {GROUND} {flags}", map=hills.image, dem=hills.heights.values)


def test_a_rover_leans_with_the_ground(slope):
    views = [[3, 3, 0, 0, 30], [4, 2, 130, -40, 45]]
    np.testing.assert_allclose(viewcast.ViewScorer(slope).poses(views), [on_slope(*it) for it in views], atol=1e-6)


def test_every_form_of_a_pose_gives_the_same_camera(slope):
    scorer = viewcast.ViewScorer(slope, config=SMALL_CAMERA)
    axis = np.array([2, -3, 1]) / np.sqrt(14)
    quaternion = [*np.sin(np.radians(65)) * axis, np.cos(np.radians(65))]
    given = dict(zip(["x_m", "y_m", "z_m", "qx", "qy", "qz", "qw"], np.array([[3, 4, 2.5, *quaternion]]).T))
    np.testing.assert_allclose(scorer.poses(given), [pose(turn(axis, 130), [3, 4, 2.5])], atol=1e-12)

    free = pose(facing(35, 50, 20), [3, 2, 2.5])
    rolled_rover = on_slope(3, 2, 30, 5, 50) @ pose(turn([0, 0, 1], 20), [0, 0, 0])
    angles = {**dict(zip(ROVER, np.array([[3, 2, 30, 5, 50]] * 2).T)), "z_m": [2.5, np.nan], "roll_deg": [20, 20]}
    for views in (angles, [free, rolled_rover]):
        np.testing.assert_allclose(scorer.poses(views), [free, rolled_rover], atol=1e-6)
        for image, camera in zip(scorer.render(views).images, [free, rolled_rover]):
            spot = project(scorer.intrinsics, camera, [4.5, 3.2, RISE @ [4.5, 3.2]])
            np.testing.assert_allclose(bright_spot(image), spot, atol=1)


def test_depth_is_where_each_ray_meets_the_ground(slope):
    scorer = viewcast.ViewScorer(slope, config=SMALL_CAMERA)
    poses = [pose(facing(35, 50, 20), [3, 2, 2.5]), pose(facing(170, 10), [6, 3, 2])]
    for depth, known, camera in zip(scorer.depths(poses), scorer.render(poses).masks, poses, strict=True):
        assert depth.dtype == np.float32 and 0.1 < known.mean() < 1 and np.isnan(depth[~known]).all()
        ratios = depth[known] / depths_of_slope(camera, scorer.intrinsics, depth.shape)[known]
        assert np.mean(abs(ratios - 1) < 0.002) > 0.97


def test_a_frame_on_terrain_has_a_true_pose_depth_and_right_image(slope):
    frames = {}

    def cost(_, frame):
        frames[id(frame)] = frame
        return 1

    config = {"camera": {"size_px": [320, 240], "baseline_m": 0.2}, "mast": {"pan_deg": [-10, 10]}}
    with pytest.warns(viewcast.ViewcastWarning, match="at risk"):
        viewcast.plan(slope, [[2, 2.6], [2.8, 2.8]], cost=cost, nodes=10, config=config)

    assert len(frames) > 5
    spot = [4.5, 3.2, RISE @ [4.5, 3.2]]
    for frame in frames.values():
        left = on_slope(frame.x_m, frame.y_m, frame.heading_deg, frame.pan_deg, frame.tilt_deg)
        right = left @ pose(np.eye(3), [0.2, 0, 0])
        np.testing.assert_allclose(frame.pose, left, atol=1e-6)
        np.testing.assert_allclose(bright_spot(frame.image), project(frame.intrinsics, left, spot), atol=1)
        np.testing.assert_allclose(bright_spot(frame.right_image), project(frame.intrinsics, right, spot), atol=1)
        np.testing.assert_allclose(frame.depth[160:], depths_of_slope(left, frame.intrinsics, (240, 320))[160:], 0.002)
        assert frame.baseline_m == 0.2 and frame.right_mask[160:].all() and (frame.right_mask != frame.mask).any()


def test_the_body_is_masked_on_request(hills, scorer):
    back_and_down = [[13, 23, 0, 180, 70]]
    masking = viewcast.ViewScorer(hills, mask_body=True, config=SMALL_CAMERA)
    assert scorer.render(back_and_down).masks[0, 120, 160] and not masking.render(back_and_down).masks[0, 120, 160]
    assert masking.count(back_and_down) < scorer.count(back_and_down)

    def cost(frame, _):
        raise LookupError(frame.mask[120, 160])

    mast = {"pan_deg": [170, 180], "tilt_deg": [65, 75], "start_pan_deg": 180, "start_tilt_deg": 70}
    for mask_body in (False, True):
        with pytest.raises(LookupError, match=str(not mask_body)):
            viewcast.plan(hills, VIEWS[:2, :2], cost=cost, mask_body=mask_body, config={**SMALL_CAMERA, "mast": mast})


def test_a_view_list_keeps_its_heights_and_roll(command, csv, scorer, hills):
    z = hills.heights.at(VIEWS[:, :2]) + 2
    quaternion = np.array([0.8, -0.5, 0.2, -0.3]) / np.sqrt(1.02)
    for header, rows in [
        ([*ROVER, "roll_deg"], np.column_stack([VIEWS, [0, 10, 20, 30]])),
        ([*ROVER, "z_m"], np.column_stack([VIEWS, z])),
        (["x_m", "y_m", "z_m", "qx", "qy", "qz", "qw"], np.column_stack([VIEWS[:, :2], z, [quaternion] * 4])),
    ]:
        csv("views.csv", ",".join(header), rows)
        given = dict(zip(header, rows.T))
        read = viewcast.read_views("views.csv")
        np.testing.assert_allclose(scorer.poses(read), scorer.poses(given), atol=1e-9)
        counts = [view["features"] for view in command("score", "")["views"]]
        assert scorer.count(given).tolist() == counts != scorer.count(VIEWS).tolist()

    assert np.array_equal(scorer.features(read[1]), scorer.features(scorer.poses(read)[1]))
    command("render", "--depth --out views")
    np.testing.assert_allclose(scorer.depths(read)[3], np.load("views/depth_00003.npy"), rtol=1e-5)


def test_drift_is_the_programs(command, csv, scorer):
    def assert_same(steps, printed):
        for name in steps.dtype.names:
            blank = np.full(steps.dtype[name].shape, np.nan)
            np.testing.assert_equal(steps[name], np.array([blank if it[name] is None else it[name] for it in printed]))

    views = np.vstack([VIEWS, [13.7, 23, 10, 0, -60]])
    csv("views.csv", ",".join(ROVER), views)
    printed = command("score", "--metric drift")
    drift = scorer.drift(views)
    assert_same(drift.steps, printed["steps"])
    assert drift.steps["ok"].tolist() == [True, True, True, False] and vars(drift.map) == printed["map"]
    for name in ("expected_drift_m", "drift_covariance_m2", "failed_steps"):
        np.testing.assert_equal(getattr(drift, name), printed[name])

    pairs = [[0, 2], [3, 1], [0, 4]]
    csv("pairs.csv", "from,to", pairs)
    assert_same(scorer.estimate_steps(views, pairs), command("score", "--metric drift --pairs pairs.csv")["pairs"])
    assert scorer.estimate_steps([], [])["covariance"].shape == (0, 6, 6)


def test_a_map_too_coarse_for_a_forecast_is_warned_of(hills):
    coarse = viewcast.ViewScorer(hills.image[:40, :40], resolution=1, config=SMALL_CAMERA)
    with pytest.warns(viewcast.ViewcastWarning, match="too coarse"):
        support = coarse.drift(VIEWS[:2]).map
    assert not support.supports_forecast and support.max_cell_m < support.cell_m == 1


@pytest.mark.parametrize("name", ["altitude", "z", "Roll (rad)", "cameraHeight", "qw"])
def test_a_column_that_may_be_a_height_or_a_roll_is_warned_of(scorer, name):
    with pytest.warns(viewcast.ViewcastWarning, match="is not used; the camera's own height and roll"):
        scorer.poses({**dict(zip(ROVER, VIEWS.T)), name: [1] * 4})


def test_a_bodys_pose_taken_for_a_cameras_is_warned_of(scorer):
    with pytest.warns(viewcast.ViewcastWarning, match="looks at the sky"):
        scorer.poses([np.eye(4)])
