"""A Python function as the planner's cost."""

import numpy as np
import pytest
import viewcast

pytestmark = pytest.mark.filterwarnings("ignore::viewcast.ViewcastWarning")


@pytest.fixture
def short(yard):
    return yard[0], [yard[1][0], yard[1][0] + [1.5, 0]]


def test_the_mast_goes_where_the_cost_is_least(short):
    plan = viewcast.plan(*short, cost=lambda _, to: 1 + abs(to.pan_deg + 20))
    assert plan.metric is None and plan.steps["pan_deg"][-1] == pytest.approx(-20, abs=3)
    assert plan.cost == pytest.approx(np.sum(1 + abs(plan.steps["pan_deg"][1:] + 20)))


def test_a_batch_cost_gives_the_plan_of_the_same_cost_step_by_step(short):
    def one(start, end):
        return None if end.pan_deg > 5 else 100 - end.pan_deg + abs(end.tilt_deg - start.tilt_deg)

    def many(views, pairs):
        start = views[pairs[:, 0]]
        end = views[pairs[:, 1]]
        return np.where(end[:, 3] > 5, np.inf, 100 - end[:, 3] + abs(end[:, 4] - start[:, 4]))

    first = viewcast.plan(*short, cost=one)
    second = viewcast.plan(*short, batch_cost=many)
    assert first.json()["steps"] == second.json()["steps"] and 0 < first.steps["pan_deg"].max() <= 5


def test_a_frame_holds_the_rendered_view_and_keeps_its_memo(short):
    frames = []

    def cost(*ends):
        for frame in ends:
            if not frame.memo:
                frame.memo["mean"] = frame.image[frame.mask].mean()
                frames.append(frame)
        return abs(ends[0].memo["mean"] - ends[1].memo["mean"])

    plan = viewcast.plan(*short, cost=cost, nodes=40, seed=4)
    assert 10 < len(frames) <= plan.nodes < plan.edges
    views = [[it.x_m, it.y_m, it.heading_deg, it.pan_deg, it.tilt_deg] for it in frames]
    rendered = viewcast.ViewScorer(short[0], seed=4).render(views, noise=True)
    assert np.mean(rendered.images == [it.image for it in frames]) > 0.999


def test_a_frames_pose_and_intrinsics_project_the_ground_into_its_image():
    image = np.zeros((600, 800), np.uint8)
    errors = []
    image[278:282, 448:452] = 255

    def cost(_, frame):
        column, row, depth = frame.intrinsics @ (np.linalg.inv(frame.pose) @ [4.5, 3.2, 0, 1])[:3]
        if depth > 0 and 30 < column / depth < 610 and 30 < row / depth < 450:
            rows, columns = np.nonzero(frame.image > 100)
            errors.append(np.hypot(columns.mean() - column / depth, rows.mean() - row / depth))
        return 1

    viewcast.plan(image, [[2, 2.6], [2.8, 3]], resolution=0.01, cost=cost, nodes=30)
    assert len(errors) > 10 and max(errors) < 1


def test_steps_that_fail_by_the_cost_are_warned_of(short):
    with pytest.warns(viewcast.ViewcastWarning, match="2 of the plan's 2 steps fail by your own cost"):
        assert viewcast.plan(*short, cost=lambda *_: None, failure_cost=7, nodes=20).cost == 14


def test_what_a_cost_raises_is_raised_as_it_is(short):
    with pytest.raises(ZeroDivisionError):
        viewcast.plan(*short, cost=lambda *_: 1 / 0)


@pytest.mark.parametrize(
    ("keywords", "words"),
    [
        ({"cost": lambda *_: "1"}, "must hold real numbers"),
        ({"cost": lambda *_: (1, 2)}, "must be one number"),
        ({"cost": lambda *_: -np.inf}, "no sum can hold"),
        ({"cost": lambda *_: 5e6}, "give a failure_cost above"),
        ({"batch_cost": lambda *_: None}, "must hold real numbers"),
        ({"batch_cost": lambda _, pairs: np.ones(len(pairs) + 1)}, "must have the shape"),
        ({"cost": "je"}, "a built-in one is a metric"),
        ({"cost": max, "metric": "je"}, "does not go with"),
        ({"cost": max, "failure_cost": np.inf}, "finite"),
    ],
)
def test_a_wrong_cost_is_named(short, keywords, words):
    with pytest.raises((TypeError, ValueError), match=words):
        viewcast.plan(*short, **keywords)


def test_a_cost_of_ones_own_keeps_no_checkpoint_and_resumes_none(short, tmp_path):
    viewcast.plan(*short, cost=lambda *_: 1, nodes=20, out=tmp_path)
    assert (tmp_path / "plan.json").exists() and not (tmp_path / "plan.checkpoint").exists()
    with pytest.raises(ValueError, match="^resume does not go with"):
        viewcast.plan(*short, cost=lambda *_: 1, out=tmp_path, resume=True)
