//! Generates two underwater worlds to inspect, a row of boxes and a shipwreck, as point clouds. They follow the text
//! and figures of Xanthidis et al.

use nalgebra::{Isometry3, Point3, Vector3};
use rand::{RngExt, SeedableRng};
use viewcast_core::Cloud;

use super::solids::{Solid, block, pole, sample};
use crate::random::Random;

/// A structure on bare sand, with a start and a goal to either side of it. The sand lies at z = 0 and gives no returns.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct DiveSite {
    /// The surfaces that are open to the water, with a point about every 0.1 m.
    pub cloud: Cloud,
    /// Where the vehicle starts, in metres.
    pub start: [f64; 3],
    /// Where the vehicle should end, in metres.
    pub goal: [f64; 3],
}

impl DiveSite {
    /// Five boxes of 1 to 3 m a side. The first is just ahead of the start, the others lie to either side in turn, and
    /// the goal is 25 m ahead.
    pub fn boxes(seed: u64) -> Self {
        let random = &mut Random::seed_from_u64(seed);
        let first_side = if random.random() { 1.0 } else { -1.0 };
        let solids: Vec<Solid> = (0..5)
            .map(|number| {
                let mut uniform = |low: f64, high: f64| random.random_range(low..high);
                let side = if number % 2 == 0 { first_side } else { -first_side };
                let ahead = 3.0 + 4.6 * f64::from(number);
                let lateral_offset = if number == 0 { [0.3, 1.0] } else { [1.5, 3.5] };
                let base = [ahead + uniform(-0.3, 0.3), side * uniform(lateral_offset[0], lateral_offset[1]), -1.0];
                let height = if number == 0 { uniform(2.2, 2.8) } else { uniform(1.0, 3.0) };
                block(base, [uniform(1.5, 2.5), uniform(1.5, 2.5), 1.0 + height], uniform(-0.5, 0.5))
            })
            .collect();

        let points = sample(&|point| union_distance(&solids, point), [[0.0, -6.0, 0.0], [25.0, 6.0, 3.5]], random);
        Self::new(points, [0.0, 0.0, 3.5], 25.0)
    }

    /// A freighter of 42 x 7.5 m that lies rolled to one side, and has two open holds, a deckhouse, a funnel, a mast
    /// and a fallen boom. The start is 5 m above its deck, and the goal is 45 m ahead.
    pub fn shipwreck(seed: u64) -> Self {
        const LENGTH: f64 = 42.0;
        const DECK_HEIGHT: f64 = 2.5;

        let random = &mut Random::seed_from_u64(seed);
        let mut uniform = |low: f64, high: f64| random.random_range(low..high);
        let roll = uniform(-0.12, 0.12);
        let yaw = uniform(-0.06, 0.06);
        let lateral_offset = uniform(-1.5, 1.5);
        let world_from_ship = Isometry3::new(Vector3::new(22.0, lateral_offset, 0.0), Vector3::z() * yaw)
            * Isometry3::rotation(Vector3::x() * roll)
            * Isometry3::translation(-LENGTH / 2.0, 0.0, 0.0);

        // The ship's frame has its origin at the stern.
        let hull = |point: Point3<f64>| {
            let bow = ((point.x - 31.0) / 11.0).max(0.0);
            let stern = ((4.0 - point.x) / 4.0).max(0.0);
            let half_beam = 3.75 * (1.0 - bow * bow - 0.3 * stern * stern) - 0.15 * (DECK_HEIGHT - point.z);
            (point.y.abs() - half_beam).max(point.z - DECK_HEIGHT - 0.8 * bow * bow).max(-point.x)
        };

        let house = uniform(7.0, 9.0);
        let mast = uniform(22.0, 24.0);
        let holds =
            [mast - 5.0, mast + 5.0].map(|x| block([x, 0.0, DECK_HEIGHT - uniform(0.8, 1.5)], [6.0, 3.8, 4.0], 0.0));
        let boom_tip = [mast + uniform(-5.0, 5.0), uniform(-6.0, 6.0), DECK_HEIGHT + 0.3];
        let fittings = [
            block([house, 0.0, DECK_HEIGHT - 0.5], [6.5, 4.6, 0.5 + uniform(1.8, 2.4)], 0.0),
            pole([house - 1.5, 0.0, DECK_HEIGHT], [house - 1.9, 0.0, DECK_HEIGHT + uniform(3.2, 3.8)], 0.6),
            pole(
                [mast, 0.0, DECK_HEIGHT - 0.5],
                [mast + uniform(-0.5, 0.5), 0.0, DECK_HEIGHT + uniform(3.0, 5.0)],
                0.15,
            ),
            pole([mast, 0.0, DECK_HEIGHT + 1.5], boom_tip, 0.12),
            block([36.0, 0.0, DECK_HEIGHT - 0.5], [1.2, 2.0, 1.5], 0.0),
        ];

        let ship = |point: Point3<f64>| {
            let point = world_from_ship.inverse_transform_point(&point);
            hull(point).max(-union_distance(&holds, point)).min(union_distance(&fittings, point))
        };
        Self::new(sample(&ship, [[0.0, -9.0, 0.0], [44.0, 9.0, 8.0]], random), [0.0, 0.0, DECK_HEIGHT + 5.0], 45.0)
    }

    fn new(points: Vec<[f64; 3]>, start: [f64; 3], ahead: f64) -> Self {
        let cloud = Cloud::new(points).expect("the points lie on the site's solids");
        Self { cloud, start, goal: [start[0] + ahead, start[1], start[2]] }
    }
}

/// The signed distance to the union of some solids.
fn union_distance(solids: &[Solid], point: Point3<f64>) -> f64 {
    solids.iter().map(|solid| solid(point)).fold(f64::INFINITY, f64::min)
}
