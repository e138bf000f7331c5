//! The engines, maps, cameras and views that the cases share.

use rand::RngExt;
use viewcast_core::{Camera, GreyImage, Heights, Map, View};
use viewcast_engine::{
    Engine, Odometry, Rendering, ViewScorer, ViewSettings,
    internals::{Budget, CameraPose, SimdLevel, rows},
};
use viewcast_shaders::layouts::{Feature, Row};

pub use crate::harness::{Random, another_device, cpu, random};

/// The default height of the camera.
pub const HEIGHT: f64 = 1.4;

pub fn portable() -> Engine {
    cpu(1).with_simd(SimdLevel::available().into_iter().find(|level| level.name == "portable").unwrap())
}

pub fn settings(change: impl FnOnce(&mut ViewSettings)) -> ViewSettings {
    let mut settings = ViewSettings::default();
    change(&mut settings);
    settings
}

pub fn scorer(engine: &Engine, map: &Map, camera: &Camera) -> ViewScorer {
    ViewScorer::new(engine, map, camera, &ViewSettings::default()).unwrap()
}

/// An engine with a small store of features, for cases that make many scorers, since a GPU clears the whole store for
/// each.
pub fn with_small_store(engine: &Engine) -> Engine {
    engine.with_budget(Budget { feature_bytes: 1 << 20, ..Budget::default() })
}

pub fn image([width, height]: [usize; 2], mut cell: impl FnMut(usize, usize) -> u8) -> GreyImage {
    GreyImage::new(width, height, (0..width * height).map(|i| cell(i % width, i / width)).collect()).unwrap()
}

pub fn at(image: &GreyImage, x: usize, y: usize) -> u8 {
    assert!(x < image.width());
    image.pixels()[y * image.width() + x]
}

/// Every `[x, y]` of an image, row by row.
pub fn pixels(image: &GreyImage) -> impl Iterator<Item = [usize; 2]> + use<> {
    let width = image.width();
    (0..image.pixels().len()).map(move |i| [i % width, i / width])
}

pub fn white_noise(size: [usize; 2], resolution: f64) -> Map {
    let mut random = random(1);
    Map::new(image(size, |_, _| random.random()), resolution).unwrap()
}

/// Overlapping discs of random size and brightness, on a square of 8 m.
pub fn pebbles() -> Map {
    const SIDE: usize = 500;
    let mut random = random(2);
    let mut cells = vec![128; SIDE * SIDE];
    for _ in 0..16_000 {
        let [x, y] = [(); 2].map(|()| random.random_range(0..SIDE));
        let radius: usize = random.random_range(1..6);
        let grey: u8 = random.random_range(20..236);
        for row in y.saturating_sub(radius)..SIDE.min(y + radius + 1) {
            let half = (radius.pow(2) - row.abs_diff(y).pow(2)).isqrt();
            cells[row * SIDE..][x.saturating_sub(half)..SIDE.min(x + half + 1)].fill(grey);
        }
    }
    Map::new(GreyImage::new(SIDE, SIDE, cells).unwrap(), 0.016).unwrap()
}

/// Makes squares of 20 cells unknown, and some single cells.
pub fn with_holes(map: Map) -> Map {
    let is_hole = |x, y| (x % 130 >= 110 && y % 150 >= 130) || (x % 171 == 37 && y % 163 == 21);
    let mask = image([map.image().width(), map.image().height()], |x, y| u8::from(!is_hole(x, y)));
    map.with_mask(mask).unwrap()
}

/// A part of `map`, from its column and row.
pub fn cut(map: &Map, [left, top]: [usize; 2], size: [usize; 2]) -> Map {
    let part = |whole| image(size, |x, y| at(whole, left + x, top + y));
    let origin = [left, map.image().height() - top - size[1]].map(|cells| cells as f64 * map.resolution());
    let patch = Map::new(part(map.image()), map.resolution()).unwrap().with_origin(origin).unwrap();
    map.mask().map_or(patch.clone(), |mask| patch.with_mask(part(mask)).unwrap())
}

/// An awkward camera. Its sides are not a multiple of any vector, its pixels are not square, and its principal point is
/// off centre.
pub fn camera() -> Camera {
    Camera::new(203, 157, [131.0, 118.0], [93.3, 83.6]).unwrap()
}

/// Angles are in degrees.
pub fn view(x: f64, y: f64, yaw: f64, tilt: f64) -> View {
    View::new(x, y, (yaw - 20.0).to_radians(), 20f64.to_radians(), tilt.to_radians())
}

/// Over a square of 8 m: with sky, ordinary, straight down, past the vertical, upside-down, and over and off the edge.
pub fn varied_views() -> Vec<View> {
    let poses = [
        [1.0, 1.5, 40.0, 12.0],
        [3.0, 4.0, 0.0, 45.0],
        [4.1, 3.9, 117.0, 90.0],
        [5.0, 5.0, 70.0, 125.0],
        [6.5, 4.0, -10.0, 165.0],
        [7.2, 0.9, -90.0, 70.0],
        [-1.5, 3.0, 15.0, 35.0],
        [2.0, 6.0, 300.0, -8.0],
    ];
    poses.map(|[x, y, yaw, tilt]| view(x, y, yaw, tilt)).into()
}

/// Overlapping views along a drive over `pebbles`.
pub fn drive(count: usize) -> Vec<View> {
    let step = |i: f64| view(2.0 + 0.11 * i, 3.5 + 0.04 * i, 9.0 * (1.3 * i).sin(), 55.0 + 4.0 * i.cos());
    (0..count).map(|i| step(i as f64)).collect()
}

/// Each view with the next.
pub fn steps(views: &[View]) -> Vec<[usize; 2]> {
    (1..views.len()).map(|to| [to - 1, to]).collect()
}

/// A camera and a view that see the whole map from above, at one pixel a cell with north up.
pub fn nadir(map: &Map) -> (Camera, View) {
    let width = map.image().width();
    let height = map.image().height();
    let [east, north] = map.extent();
    let centre = [width, height].map(|side| (side as f64 - 1.0) / 2.0);
    let camera = Camera::new(width, height, [HEIGHT / map.resolution(); 2], centre).unwrap();
    (camera, view(map.origin()[0] + east / 2.0, map.origin()[1] + north / 2.0, 90.0, 90.0))
}

pub fn rows_of(scorer: &mut ViewScorer, view: &View) -> Vec<Row> {
    let scene = scorer.internals().0;
    let mut rows = vec![Row::default(); scene.params.size[1] as usize];
    rows::lay_out(scene, &CameraPose::new(scene, view).unwrap(), &mut rows);
    rows
}

/// A view's features with their descriptors. This overwrites a slot, so the scorer is of no more use for odometry.
pub fn described(scorer: &mut ViewScorer, view: &View) -> Vec<Feature> {
    let (scene, stages) = scorer.internals();
    stages.describe(scene, &[CameraPose::new(scene, view).unwrap()], &[1]).unwrap();
    stages.features(1).unwrap()
}

/// Names the first pixel that differs.
#[track_caller]
pub fn assert_same_image(actual: &GreyImage, expected: &GreyImage, what: &str) {
    assert_eq!([actual.width(), actual.height()], [expected.width(), expected.height()], "{what}");
    for [x, y] in pixels(actual) {
        assert_eq!(at(actual, x, y), at(expected, x, y), "{what}, at ({x}, {y})");
    }
}

/// Every score of some views, and of each paired with the next.
#[derive(Clone, Debug, PartialEq)]
pub struct Scores {
    pub renderings: Vec<Rendering>,
    pub landmarks: Vec<u32>,
    pub corners: Vec<u32>,
    pub odometry: Vec<Odometry>,
    pub features: Vec<Vec<[f64; 2]>>,
}

impl Scores {
    pub fn of(scorer: &mut ViewScorer, views: &[View]) -> Self {
        Self {
            renderings: scorer.render_noisy(views).unwrap(),
            landmarks: scorer.count_landmarks(views, &mut ()).unwrap(),
            corners: scorer.count_corners(views, &mut ()).unwrap(),
            odometry: scorer.odometry(views, &steps(views), &mut ()).unwrap(),
            features: views.iter().map(|view| scorer.features(view).unwrap()).collect(),
        }
    }

    #[track_caller]
    pub fn assert_equal(&self, other: &Self, what: &str) {
        assert!(self.renderings == other.renderings, "{what}: the images differ");
        assert!(self.features == other.features, "{what}: the features differ");
        assert_eq!((&self.landmarks, &self.corners), (&other.landmarks, &other.corners), "{what}");
        assert_eq!(self.odometry, other.odometry, "{what}");
    }
}

/// `map` over heights that are given by x and y, with posts 4 cm apart.
pub fn draped(map: Map, height: impl Fn(f64, f64) -> f64) -> Map {
    const SPACING: f64 = 0.04;
    let [columns, rows] = map.extent().map(|metres| (metres / SPACING).round() as usize);
    let post = |i: usize| height(((i % columns) as f64 + 0.5) * SPACING, ((rows - i / columns) as f64 - 0.5) * SPACING);
    let heights = Heights::new([columns, rows], (0..columns * rows).map(post), [SPACING; 2], map.origin());
    map.with_heights(heights.unwrap()).unwrap()
}

/// Rolling ground, with two boulders that hide what lies behind them.
pub fn hills(x: f64, y: f64) -> f64 {
    let boulder = |east: f64, north: f64| (0.6 - ((x - east).powi(2) + (y - north).powi(2)) / 0.5).max(0.0);
    0.15 * (1.1 * x).sin() * (0.9 * y).cos() + 0.05 * x + boulder(5.0, 4.6) + boulder(3.0, 6.5)
}
