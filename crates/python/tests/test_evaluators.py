"""The batch evaluators, against plain NumPy and against the program, with arrays of every layout."""

import pickle
import zlib

import numpy as np
import pytest
import viewcast

RANDOM = np.random.default_rng(1)
HEADER = "x_m,y_m,heading_deg,pan_deg,tilt_deg"


@pytest.fixture
def views(yard):
    return np.array([[*(yard[1][0] + [0.2 * step, 0]), 12.3, 7.7 * step, 30 + step] for step in range(6)])


def decoded(png):
    width, height = np.frombuffer(png[16:24], ">u4")
    rows = np.frombuffer(zlib.decompress(png[png.index(b"IDAT") + 4 :]), np.uint8).reshape(height, width + 1)
    return rows[:, 1:]


def test_views_score_as_the_program_does(program, csv, yard, views):
    pairs = [[0, 1], [1, 2], [0, 5], [5, 4]]
    scorer = viewcast.ViewScorer(yard[0], seed=5)
    csv("views.csv", HEADER, views)
    csv("pairs.csv", "from,to", pairs)
    score = "score --map map.npy --resolution 0.01 --views views.csv --seed 5 --metric"
    for metric in ("jf", "jv"):
        printed = program(f"{score} {metric}", map=yard[0].image)["views"]
        assert scorer.count(views, metric).tolist() == [view["features"] for view in printed]
    found = scorer.odometry(views, pairs)
    for metric, column in (("jd", "error_m"), ("je", "expected_error_m")):
        printed = program(f"{score} {metric} --pairs pairs.csv")["pairs"]
        np.testing.assert_equal(found[column], np.array([pair["error_m"] for pair in printed], float))
        assert found[["ok", "matches", "inliers"]].tolist() == [
            (it["ok"], it["matches"], it["inliers"]) for it in printed
        ]
    assert found["ok"][0] and len(scorer.features(views[0])) >= found["matches"][0]


@pytest.mark.filterwarnings("ignore:the map's values")
def test_every_layout_gives_the_same(layouts, yard, views):
    pairs = np.array([[0, 1], [2, 1]])
    scorer = viewcast.ViewScorer(yard[0])
    usual = scorer.odometry(views, pairs).tolist()
    for held, ends in zip([*layouts(views), views.tolist()], [*layouts(pairs), pairs.astype(np.float32)], strict=True):
        assert scorer.odometry(held, ends).tolist() == usual
    assert scorer.odometry(dict(zip(HEADER.split(","), views.T)), {"to": [1, 1], "from": [0, 2]}).tolist() == usual
    assert scorer.count([]).shape == scorer.odometry([], []).shape == (0,)

    for image in (yard[0].image[:90, :70], RANDOM.integers(0, 2**16, (9, 7, 3), np.uint16), RANDOM.random((9, 7))):
        first, *others = [viewcast.Map(held, 0.1).image for held in (image, *layouts(image))]
        assert all(np.array_equal(first, other) for other in others)


def test_unknown_ground_is_masked_however_it_is_given(yard):
    image = yard[0].image[:50, :40]
    known = RANDOM.random((50, 40)) > 0.3
    with_alpha = np.dstack([image, image, image, known * np.uint8(255)])
    for ground in (
        viewcast.Map(image, 1, mask=known),
        viewcast.Map(np.ma.array(image, mask=~known), 1),
        viewcast.Map(with_alpha, 1),
    ):
        assert np.array_equal(ground.mask, known) and np.array_equal(ground.image[known], image[known])
        assert np.array_equal(decoded(ground._repr_png_()), image * known)


def test_one_view_with_names_is_read_by_them(yard, views):
    scorer = viewcast.ViewScorer(yard[0])
    named = dict(reversed(list(zip(HEADER.split(","), views[3]))))
    row = np.array([tuple(named.values())], [(name, float) for name in named])[0]
    assert all(np.array_equal(scorer.features(view), scorer.features(views[3])) for view in (named, row))


def test_a_pickled_evaluator_scores_the_same(yard, views):
    points = RANDOM.random((20, 2))
    for evaluator, score in [
        (viewcast.ViewScorer(yard[0], seed=3), lambda it: it.odometry(views, [[0, 1]])),
        (
            viewcast.GaussianProcess.fit(points, points[:, 0] ** 2 + RANDOM.random(20)),
            lambda it: it.log_determinants([points]),
        ),
        (viewcast.ErgodicScorer(points, (1, 1), modes=2), lambda it: it.metrics([points])),
        (viewcast.VisibilityScorer(samples=(2, 2, 2)), lambda it: it.sights(views, views[:, :3])),
    ]:
        before = score(evaluator).tolist()
        assert score(pickle.loads(pickle.dumps(evaluator))).tolist() == before


def test_a_map_keeps_its_own_copy():
    image = np.zeros((4, 6), np.uint8)
    ground = viewcast.Map(image, 0.5, (1, 2))
    image[:] = 9
    assert not ground.image.any() and not ground.image.flags.writeable and ground.extent == (3, 2)


def test_renderings_show_as_a_picture(yard, views):
    found = viewcast.ViewScorer(yard[0], config={"camera": {"size_px": (96, 64)}}).render(views)
    assert found.images.shape == found.masks.shape == (6, 64, 96) and found.masks.any() and not found.masks.all()
    assert np.array_equal(decoded(found._repr_png_())[76:140, 108:204], found.images[5] * found.masks[5])


def test_a_gaussian_process_agrees_with_numpy(layouts):
    train = RANDOM.random((30, 2))
    values = RANDOM.normal(size=30)
    paths = RANDOM.random((5, 4, 2))
    process = viewcast.GaussianProcess(
        train, lengthscales=(0.3, 0.5), psi1=0.2, psi2=1.5, noise_var=0.05, backend="cpu"
    )

    def kernel(a, b):
        return 0.2 + 1.5 * np.exp(-0.5 * (((a[:, None] - b) / (0.3, 0.5)) ** 2).sum(axis=2))

    noisy = kernel(train, train) + 0.05 * np.eye(30)
    posteriors = [kernel(it, it) - kernel(it, train) @ np.linalg.solve(noisy, kernel(train, it)) for it in paths]
    for held in layouts(paths):
        np.testing.assert_allclose(process.log_determinants(held), np.linalg.slogdet(posteriors + 0.05 * np.eye(4))[1])
    mean, variance = process.predict(values, paths[0])
    np.testing.assert_allclose(mean, kernel(paths[0], train) @ np.linalg.solve(noisy, values))
    np.testing.assert_allclose(variance, np.diag(posteriors[0]))
    evidence = -0.5 * (values @ np.linalg.solve(noisy, values) + np.linalg.slogdet(2 * np.pi * noisy)[1])
    assert process.log_evidence(values) == pytest.approx(evidence)


def test_a_fit_is_the_programs(program, csv):
    train = RANDOM.random((40, 2))
    values = np.sin(6 * train[:, 0]) + train[:, 1] + 0.1 * RANDOM.normal(size=40)
    csv("train.csv", "a,b,v", np.column_stack([train, values]))
    fitted = viewcast.GaussianProcess.fit(train, values)
    evidence = program("eval gp --train train.csv --value v --fit")["log_evidence"]
    assert viewcast.GaussianProcess(train, **fitted.kernel).log_evidence(values) == pytest.approx(evidence)


def test_the_ergodic_metric_agrees_with_numpy(layouts):
    density = RANDOM.random((6, 8))
    extent = np.array([4.0, 3.0])
    origin = np.array([10.0, -2.0])
    trajectories = origin + extent * RANDOM.uniform(0.1, 0.9, (3, 7, 2))
    scorer = viewcast.ErgodicScorer(density, extent, origin=origin, modes=(5, 4))

    def modes(points, weights):
        waves = [np.cos(np.pi * np.arange(count)[:, None] * share) for count, share in zip((5, 4), points.T)]
        scales = [np.sqrt(np.where(np.arange(count) == 0, 1, 2) / side) for count, side in zip((5, 4), extent)]
        return np.outer(*scales) * ((waves[0] * weights) @ waves[1].T) / weights.sum()

    centres = np.array([[(column + 0.5) / 8, (5.5 - row) / 6] for row in range(6) for column in range(8)])
    target = modes(centres, density.ravel())

    def metric(points):
        weights = (1 + np.add.outer(np.arange(5) ** 2, np.arange(4) ** 2)) ** -1.5
        return (weights * (modes((points - origin) / extent, np.ones(7)) - target) ** 2).sum()

    np.testing.assert_allclose(scorer.target, target, atol=1e-7)
    first = modes((trajectories[0] - origin) / extent, np.ones(7))
    np.testing.assert_allclose(scorer.coefficients(trajectories)[0], first, atol=1e-5)
    for held in layouts(trajectories):
        np.testing.assert_allclose(scorer.metrics(held), [metric(points) for points in trajectories], rtol=1e-4)
    nudge = 1e-6 * RANDOM.normal(size=(7, 2))
    rise = (metric(trajectories[1] + nudge) - metric(trajectories[1] - nudge)) / 2
    assert (scorer.gradients(trajectories)[1][1] * nudge).sum() == pytest.approx(rise, rel=1e-2)


@pytest.mark.parametrize("width", [5, 6])
def test_visibility_is_the_programs(program, csv, width):
    states = RANDOM.uniform(-40, 40, (20, width))
    objectives = RANDOM.uniform(-40, 40, (50, 3))
    names = ["x_m", "y_m", "z_m", "yaw_deg", "pitch_deg", "roll_deg"][:width]
    csv("states.csv", ",".join(names), states)
    csv("places.csv", "x_m,y_m,z_m", objectives)
    printed = program("eval visibility --states states.csv --objectives places.csv --samples 2,2,1")["states"]
    for given in (states, dict(zip(names, states.T))):
        found = viewcast.VisibilityScorer(samples=(2, 2, 1)).sights(given, objectives)
        assert found.tolist() == [(it["distance_m"], it["objective"], it["sensor"]) for it in printed]
