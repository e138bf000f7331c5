"""Robots with no mast, routes and mounts, against the program."""

from pathlib import Path

import numpy as np
import pytest
import viewcast

pytestmark = pytest.mark.filterwarnings("ignore::viewcast.ViewcastWarning")

PATH = [[12.5, 23.0], [14.0, 23.2]]
GROUND = "--map map.npy --dem dem.npy --resolution 0.01 --origin 10.1,20.3 --config small.toml"
CAMERAS = "[[base.cameras]]\nname = 'ahead'\n[[base.cameras]]\nname = 'left'\npan_deg = 90\nsize_px = [160, 140]\n"


@pytest.fixture
def files(program, csv, hills):
    np.save("map.npy", hills.image)
    np.save("dem.npy", hills.heights.values)
    csv("path.csv", "x_m,y_m", PATH)
    Path("small.toml").write_text("[camera]\nsize_px = [240, 180]\n" + CAMERAS)


@pytest.mark.parametrize("steer", ["yaw", "cameras"])
def test_a_steered_plan_is_the_programs_and_its_views_score_the_same(program, files, hills, steer):
    plan = viewcast.plan(hills, PATH, steer=steer, config="small.toml", backend="cpu")
    expected = program(f"plan {GROUND} --path path.csv --steer {steer} --backend cpu")
    assert plan.steps["heading_deg"].tolist() == [step["heading_deg"] for step in expected["steps"]]
    assert plan.expected_drift_m == expected["expected_drift_m"]

    scorer = viewcast.ViewScorer(hills, config="small.toml", backend="cpu")
    assert scorer.drift(plan.views).expected_drift_m == pytest.approx(plan.expected_drift_m, rel=0.05)


def test_a_flight_keeps_its_heights(files, hills):
    flight = {"x_m": [12.5, 14.0], "y_m": [23.0, 23.2], "z_m": [-4498.0, -4497.5]}
    plan = viewcast.plan(hills, flight, steer="yaw", nodes=50, config="small.toml")
    assert plan.views["z_m"][[0, -1]].tolist() == flight["z_m"]


def test_a_cost_of_your_own_sees_each_fixed_cameras_own_frames(files, hills):
    def cost(first, second):
        assert second.intrinsics[0, 2] == (second.image.shape[1] - 1) / 2
        return float(second.image.shape[1])

    plan = viewcast.plan(hills, PATH, steer="cameras", cost=cost, config="small.toml")
    assert set(plan.steps["fixed_camera"]) == {plan.cameras.index("left")}


def test_a_route_is_the_programs_and_keeps_off_an_array_of_hazards(program, files, hills):
    hazards = np.zeros((30, 40))
    hazards[14:16, 19:21] = 1
    route = viewcast.route(hills, (12, 23.3), (16.2, 23.3), hazards=hazards, config="small.toml", backend="cpu")
    ends = "--start 12,23.3 --goal 16.2,23.3"
    expected = program(f"route {GROUND} {ends} --hazards hazards.npy --backend cpu", hazards=hazards)
    assert route.route.length_m == expected["route"]["length_m"] > 4.4
    assert route.expected_drift_m == expected["expected_drift_m"]

    with pytest.raises(viewcast.InfeasibleError, match="goal is on a hazard"):
        viewcast.route(hills, (12, 23.3), (14.1, 23.3), hazards=hazards)


def test_mounts_are_the_programs(program, files, hills):
    found = viewcast.mount(hills, PATH, pans=[0, 90], tilts=[40], heights=[1.2], config="small.toml", backend="cpu")
    expected = program(f"mount {GROUND} --path path.csv --pans 0,90 --tilts 40 --heights 1.2 --backend cpu")
    assert found.mounts["expected_drift_m"].tolist() == [row["expected_drift_m"] for row in expected["mounts"]]
    assert len(found.mounts) == 18
