//! Tests the route search against brute force.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus as Random};
use viewcast_core::{GreyImage, Raster};

use super::*;
use crate::scout::{Localisability, ScoutSettings};

const SIDE: usize = 5;

/// Every way over the cells that passes none twice, by the lattice's sixteen moves.
struct BruteForce<'a> {
    router: &'a Router<'a>,
    pictures: &'a [Picture],
    /// The least mean that a metre adds.
    cheapest: f64,
    best: f64,
}

impl BruteForce<'_> {
    fn extend(&mut self, route: &mut Route) {
        let Router { model, space, .. } = self.router;
        let here = route[route.len() - 1];
        // Going on only adds to the mean and to the variance.
        let cost = model.cost(route, self.pictures);
        if cost + self.cheapest * distance(here, model.goal) >= self.best {
            return;
        } else if here == model.goal {
            self.best = cost;
            return;
        }
        for next in (0..SIDE * SIDE).map(|cell| model.map.grid().centre(cell)) {
            let cells_squared = (distance(here, next) / 10.0).powi(2).round();
            if [1.0, 2.0, 5.0].contains(&cells_squared) && !route.contains(&next) && space.is_free(here, next) {
                route.push(next);
                self.extend(route);
                route.pop();
            }
        }
    }
}

#[test]
fn before_smoothing_the_route_is_within_a_hundredth_of_brute_force() {
    let mut worst = 0f64;
    let mut uncertainty_mattered = 0;
    for seed in 0..48 {
        let mut random = Random::seed_from_u64(seed);
        let settings = ScoutSettings {
            correlation: [5.0, 15.0, 200.0][seed as usize % 3],
            clearance: 0.0,
            quantile: [0.95, 0.999][seed as usize % 2],
            heights: [10.0; 2],
            ..ScoutSettings::default()
        };
        let grid = Grid::new([SIDE; 2], [0.0; 2], [50.0; 2]).unwrap();
        let mean = Raster::from_fn(grid, |_| random.random_range(1.0..3.0));
        let variance = Raster::from_fn(grid, |at| (mean.between(at) * random.random_range(0.0..0.5)).powi(2));
        let hazards = (0..SIDE * SIDE).map(|cell| u8::from(seed % 4 == 3 && [7, 12].contains(&cell))).collect();
        let map = Localisability::new(mean, variance).unwrap();
        let map = map.with_hazards(GreyImage::new(SIDE, SIDE, hazards).unwrap()).unwrap();
        let pictures = [settings.camera.picture_unchecked([random.random_range(0.0..50.0), 25.0, 10.0])];
        let model = ErrorModel::new(&map, [[5.0; 2], [45.0; 2]], 60.0, &settings).unwrap();
        let mut router = Router::new(model, FreeSpace::new(&map, 0.0).unwrap(), SIDE * SIDE).unwrap();
        router.cell_route = None;

        let cost = |route: &Route| router.model.cost(route, &pictures);
        let found = cost(&cheapest(router.rough_routes(&pictures).into_iter().map(|it| it.0), cost));
        let mut all = BruteForce { router: &router, pictures: &pictures, cheapest: 1.0, best: 1.001 * found };
        all.extend(&mut vec![[5.0; 2]]);
        assert!(all.best <= found * (1.0 + 1e-9), "brute force tries that route too");
        worst = worst.max(found / all.best - 1.0);
        uncertainty_mattered += usize::from(cost(&router.lattices[0].1) > 1.01 * all.best);
        assert!(cost(&router.best(&pictures)) < 1.01 * found);
    }
    println!("the worst is {:.3}% over, and the least mean is 1% over on {uncertainty_mattered}", 100.0 * worst);
    assert!(worst < 0.01 && uncertainty_mattered >= 5);
}
