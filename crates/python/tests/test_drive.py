"""The closed loop, a step at a time."""

import gc
import os
import time

import gymnasium
import numpy as np
import pytest
import viewcast
import viewcast.gym
from gymnasium.utils.env_checker import check_env

CONFIG = {"camera": {"size_px": [320, 240]}, "plan": {"metric": "jv"}, "map": {"resolution_m": 0.02}}
START, GOAL = (12.0, 23.0, 0.0), (14.0, 23.5)


def run(drive, rover):
    for command in drive:
        if isinstance(command, viewcast.Look):
            drive.saw(rover.look(*command))
        else:
            drive.moved(rover.move(*command))
    return np.linalg.norm((drive.stops[-1].world_from_body - rover.world_from_body)[:3, 3])


def on(ground, config=CONFIG, **arguments):
    rover = viewcast.Simulator(ground, START, config=CONFIG)
    return viewcast.Drive(rover.world_from_body, wheels=(0, 0, 0), backend="cpu", config=config, **arguments), rover


def test_it_reaches_its_goal_over_hills_and_knows_how_well(hills):
    drive, rover = on(hills, goal=GOAL)
    drift = run(drive, rover)
    assert np.linalg.norm(rover.world_from_body[:2, 3] - GOAL) < 0.25 and not any(it.failed for it in drive.stops)
    assert drift < 3 * np.sqrt(np.trace(drive.stops[-1].covariance[:3, :3])) < 0.1
    assert list(drive) == []


def test_the_built_in_odometry_gives_the_same_drive_when_it_is_passed_in(hills):
    # Only the odometry within a drive adds its own points to the map's heights.
    flat = {**CONFIG, "map": {"resolution_m": 0.02, "heights": False}}
    poses = []
    for odometry in (None, viewcast.VisualOdometry(config=CONFIG)):
        drive, rover = on(hills, flat, path=[START[:2], (13.5, 23.0)], odometry=odometry)
        run(drive, rover)
        poses.append([it.world_from_body for it in drive.stops])
    np.testing.assert_allclose(*poses, atol=1e-6)


def test_your_own_odometry_is_what_it_steers_by(hills):
    cameras = []

    def truth(shot, guess):
        cameras.append(rover.world_from_body @ rover.body_from_camera(shot.pan_deg, shot.tilt_deg))
        return viewcast.Motion(np.linalg.inv(cameras[-2]) @ cameras[-1], inliers=7) if len(cameras) > 1 else None

    drive, rover = on(hills, goal=GOAL, odometry=truth)
    assert run(drive, rover) < 1e-6
    assert (drive.stops[-1].inliers, drive.stops[-1].covariance) == (7, None)


def test_a_wrong_answer_is_named_and_the_drive_goes_on(hills):
    drive, rover = on(hills, goal=GOAL)
    shot = rover.look(*next(drive))
    for error, words, call in [
        (RuntimeError, "not been answered", lambda: next(drive)),
        (RuntimeError, "no command of that kind", lambda: drive.moved((0, 0, 0))),
        (ValueError, r"\(240, 320\)", lambda: drive.saw(shot._replace(left=shot.left.T))),
        (TypeError, "8-bit", lambda: drive.saw(shot._replace(left=shot.left / 255))),
        (TypeError, "right", lambda: drive.saw(shot._replace(right=None))),
        (ValueError, "finite", lambda: drive.saw(shot._replace(pan_deg=np.nan))),
    ]:
        with pytest.raises(error, match=words):
            call()

    while isinstance(drive.command, viewcast.Look):
        drive.saw(rover.look(*drive.command))
    x, y, heading = rover.move(*drive.command)
    # A base that stalled, one that reads radians, and one whose frame is not that of its first reading.
    for wheels in [(0, 0, 0), (x, y, np.radians(heading)), (x + 12, y, heading)]:
        with pytest.raises(ValueError, match="finish the move"):
            drive.moved(wheels)
    drive.moved((x, y, heading))
    with pytest.raises(RuntimeError, match="no command of that kind"):
        drive.moved((x, y, heading))
    assert run(drive, rover) < 0.05


def test_an_odometry_that_raises_or_answers_wrongly_fails_that_step_alone(hills):
    answers = [None, "raise", np.eye(4), viewcast.Motion(2 * np.eye(4)), viewcast.Motion(np.eye(4), -np.eye(6))]

    def odometry(shot, guess):
        answer = answers.pop(0) if answers else viewcast.Motion(guess)
        return 1 / 0 if isinstance(answer, str) else answer

    drive, rover = on(hills, goal=(15.0, 23.0), odometry=odometry)
    for error, words in [(ZeroDivisionError, "zero"), (TypeError, "Motion"), (ValueError, "rotation"), (ValueError, "definite")]:
        with pytest.raises(error, match=words):
            run(drive, rover)
    assert run(drive, rover) < 0.6 and not drive.stops[-1].failed


def test_an_odometry_that_runs_backwards_is_warned_of(hills):
    drive, rover = on(hills, goal=GOAL, odometry=lambda shot, guess: viewcast.Motion(np.linalg.inv(guess)))
    with pytest.raises(viewcast.ViewcastWarning, match="wheels"):
        run(drive, rover)


def test_it_never_moves_onto_ground_that_it_cannot_see():
    drive = viewcast.Drive((0, 0, 0), (5, 0), wheels=(0, 0, 0), backend="cpu", config=CONFIG)
    random = np.random.default_rng(0)
    x, y, heading = 0.0, 0.0, 0.0
    with pytest.raises(viewcast.InfeasibleError):
        for command in drive:
            if isinstance(command, viewcast.Look):
                drive.saw(viewcast.Shot(*random.integers(0, 256, (2, 240, 320), np.uint8), *command))
            else:
                heading += command.turn_deg
                x += command.ahead_m * np.cos(np.radians(heading))
                y += command.ahead_m * np.sin(np.radians(heading))
                drive.moved((x, y, heading))
    assert np.hypot(x, y) < 1.0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({}, "goal or path"),
        ({"goal": GOAL, "path": [START[:2], GOAL]}, "does not go with"),
        ({"goal": (np.nan, 0)}, "goal"),
        ({"goal": GOAL, "config": {"devices": {"camera": "ros"}}}, "devices"),
        ({"goal": GOAL, "config": {"plan": {"steer": "yaw"}}}, "plan.steer"),
    ],
)
def test_a_drive_that_cannot_be_made_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        viewcast.Drive(START, wheels=(0, 0, 0), backend="cpu", **arguments)


def test_a_drive_that_is_dropped_leaves_no_thread(hills):
    def threads_after_a_drive():
        next(on(hills, goal=GOAL)[0])
        gc.collect()
        return len(os.listdir("/proc/self/task"))

    most = threads_after_a_drive()
    for _ in range(5):
        threads_after_a_drive()
    deadline = time.monotonic() + 30
    while len(os.listdir("/proc/self/task")) > most:
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_the_environment_keeps_gymnasiums_rules_and_rewards_a_look_at_the_texture():
    environment = gymnasium.make("viewcast/Mast-v0", config={"camera": CONFIG["camera"]})
    check_env(environment.unwrapped)

    def episode(turn):
        observation, _ = environment.reset(seed=0)
        total, is_over = 0.0, False
        while not is_over:
            observation, reward, is_over, is_cut, info = environment.step(observation["action"] + [turn, 0])
            total += reward
            assert not is_cut
        assert total == pytest.approx(-info["drift_m"])
        return total

    assert episode(-0.2) > episode(0.2) + 0.05


def test_an_inclinometer_keeps_the_tilt_while_odometry_fails(hills):
    def tilt_error(has_inclinometer):
        rover = viewcast.Simulator(hills, START, config=CONFIG)
        read = rover.attitude if has_inclinometer else lambda: None
        keywords = {"wheels": (0, 0, 0), "attitude": read(), "odometry": lambda *_: None, "config": CONFIG}
        drive = viewcast.Drive(rover.world_from_body, GOAL, backend="cpu", **keywords)
        with pytest.raises(ValueError, match="attitude must be a pitch and a roll"):
            drive.moved((0, 0, 0), (float("nan"), 0))
        for command in drive:
            if isinstance(command, viewcast.Look):
                drive.saw(rover.look(*command))
            else:
                drive.moved(rover.move(*command), read())
        return np.linalg.norm(drive.stops[-1].world_from_body[2, :3] - rover.world_from_body[2, :3])

    assert tilt_error(True) < 0.3 * tilt_error(False)
