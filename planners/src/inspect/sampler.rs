//! RRT-Connect (Kuffner and LaValle, 2000), for a start that the optimiser can finish.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};

use super::space::{Space, Vec3, along, nearest_on_leg, path_length};

/// Samples for each try that only looks for a shorter way.
const LATER_SAMPLES: usize = 300;
/// Samples with the dead ends blocked. If those close every way, the search goes on without them.
const BLOCKED_SAMPLES: usize = 500;
/// In clearances: a branch's longest leg, and the radius of a dead end.
const STRIDE: f64 = 5.0;
const DEAD_END: f64 = 2.0;
const SHORTCUTS: usize = 48;

pub(super) struct Sampler<'a> {
    pub space: Space<'a>,
    /// Places where the optimiser was stuck.
    pub dead_ends: Vec<Vec3>,
    pub random: &'a mut Random,
}

#[derive(Clone, Copy)]
pub(super) struct Effort {
    /// Before there is held to be no way.
    pub samples: usize,
    /// Ways that are looked for, of which the shortest is kept.
    pub tries: usize,
}

/// Each place with its parent's number.
type Tree = Vec<(Vec3, usize)>;

impl Sampler<'_> {
    /// `earlier` is a path to the same end, if there is one. What is still clear of it is searched from too.
    pub fn way(&mut self, from: Vec3, to: Vec3, earlier: &[Vec3], effort: Effort) -> Option<Vec<Vec3>> {
        if self.space.allows(from, to) {
            return Some(vec![from, to]);
        }
        let radius = DEAD_END * self.space.clearance;
        self.dead_ends.retain(|end| (end - from).norm().min((end - to).norm()) > radius);
        let blocked =
            (!self.dead_ends.is_empty()).then(|| self.connect(from, to, earlier, BLOCKED_SAMPLES, f64::INFINITY));
        let first = blocked.flatten().or_else(|| {
            self.dead_ends.clear();
            self.connect(from, to, earlier, effort.samples, f64::INFINITY)
        })?;
        let mut best = self.shortened(first);
        for _ in 1..effort.tries {
            let other = self.connect(from, to, &[], LATER_SAMPLES, path_length(&best)).map(|way| self.shortened(way));
            best = other.filter(|other| path_length(other) < path_length(&best)).unwrap_or(best);
        }
        Some(best)
    }

    fn allows(&self, from: Vec3, to: Vec3) -> bool {
        let is_apart = |&end: &Vec3| (nearest_on_leg(from, to, end) - end).norm() > DEAD_END * self.space.clearance;
        self.dead_ends.iter().all(is_apart) && self.space.allows(from, to)
    }

    fn connect(&mut self, from: Vec3, to: Vec3, earlier: &[Vec3], samples: usize, to_beat: f64) -> Option<Vec<Vec3>> {
        let mut trees: [Tree; 2] = [vec![(from, 0)], vec![(to, 0)]];
        for (parent, &place) in earlier.iter().rev().skip(1).enumerate() {
            if !self.allows(trees[1][parent].0, place) {
                break;
            }
            trees[1].push((place, parent));
        }
        let obstacle = self.space.known.nearest(from, to, self.space.clearance).map_or(from, |(point, _)| point);
        for sample in 0..samples {
            // The smaller tree is the one that is hemmed in, and so gets more of the turns.
            let own = if sample % 3 == 2 { usize::from(trees[1].len() < trees[0].len()) } else { sample % 3 };
            let target = self.sample(&trees[own], obstacle, sample);
            if (target - from).norm() + (target - to).norm() > 1.1 * to_beat || !self.extend(&mut trees[own], target) {
                continue;
            }
            let tip = trees[own].len() - 1;
            let new = trees[own][tip].0;
            let near =
                [0, nearest(&trees[1 - own], new)].into_iter().find(|&node| self.allows(trees[1 - own][node].0, new));
            if let Some(near) = near {
                let ends = if own == 0 { [tip, near] } else { [near, tip] };
                let mut way = branch(&trees[0], ends[0]);
                way.reverse();
                return Some([way, branch(&trees[1], ends[1])].concat());
            }
            self.extend(&mut trees[1 - own], new);
        }
        None
    }

    /// Near what is in the way, or near the tree, at every scale up to one that grows as the search goes on.
    fn sample(&mut self, tree: &Tree, obstacle: Vec3, sample: usize) -> Vec3 {
        let centre = if self.random.random() { obstacle } else { tree[self.random.random_range(0..tree.len())].0 };
        let widest = STRIDE + 0.2 * sample as f64;
        let radius = self.space.clearance * widest.powf(self.random.random_range(0.0..1.0));
        self.space.within_heights(centre + Vec3::from_fn(|_, _| self.random.random_range(-radius..radius)))
    }

    fn extend(&mut self, tree: &mut Tree, target: Vec3) -> bool {
        let parent = nearest(tree, target);
        let from = tree[parent].0;
        let step = target - tree[parent].0;
        let clearance = self.space.clearance;
        let level = |to: Vec3| {
            let rise = (to - from).xy().norm() * (0.99 * self.space.steepest).tan();
            self.space.within_heights(Vec3::new(to.x, to.y, to.z.clamp(from.z - rise, from.z + rise)))
        };
        // In a narrow passage, only a short leg whose end is pushed off the walls has a chance.
        let ends = [(STRIDE * clearance).max(step.norm() / 2.0), 1.5 * clearance, 0.5 * clearance].into_iter();
        let mut ends = ends.map(|metres| level(self.pushed_clear(level(from + step.cap_magnitude(metres)))));
        let end = ends.find(|&to| (to - from).norm() > 0.05 * clearance && self.allows(from, to));
        tree.extend(end.map(|to| (to, parent)));
        end.is_some()
    }

    fn pushed_clear(&self, mut place: Vec3) -> Vec3 {
        for _ in 0..3 {
            let Some((point, metres)) = self.space.known.nearest(place, place, self.space.clearance) else { break };
            place += (place - point) * (1.03 * self.space.clearance / metres.max(1e-9) - 1.0);
        }
        place
    }

    fn shortened(&mut self, mut way: Vec<Vec3>) -> Vec<Vec3> {
        for round in 0..=SHORTCUTS {
            if round % (SHORTCUTS / 2) == 0 {
                way = self.without_needless_corners(&way);
            }
            // About a corner, since a long way's turns are a small part of it.
            let corner = path_length(&way[..=self.random.random_range(0..way.len())]);
            let [before, after] =
                [corner, path_length(&way) - corner].map(|most| most * self.random.random::<f64>().powi(2));
            let (from, first) = along(&way, corner - before);
            let (to, next) = along(&way, corner + after);
            // A first leg may come from outside the heights.
            let is_within = (self.space.within_heights(from) - from).norm() < 1e-9;
            let [from, to] = [from, to].map(|place| self.space.within_heights(place));
            if first < next && next < way.len() && is_within && self.allows(from, to) {
                way.splice(first..next, [from, to]);
            }
        }
        way
    }

    fn without_needless_corners(&self, way: &[Vec3]) -> Vec<Vec3> {
        let mut kept = vec![way[0]];
        let mut at = 0;
        while at + 1 < way.len() {
            at = (at + 2..way.len()).rfind(|&later| self.allows(way[at], way[later])).unwrap_or(at + 1);
            kept.push(way[at]);
        }
        kept
    }
}

fn nearest(tree: &Tree, place: Vec3) -> usize {
    let squares = tree.iter().map(|(node, _)| (node - place).norm_squared()).enumerate();
    squares.fold((0, f64::INFINITY), |best, own| if own.1 < best.1 { own } else { best }).0
}

/// From a node to the root.
fn branch(tree: &Tree, tip: usize) -> Vec<Vec3> {
    std::iter::successors(Some(tip), |&node| (node > 0).then(|| tree[node].1)).map(|node| tree[node].0).collect()
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::{
        super::{InspectSettings, obstacles::ObstacleMap},
        *,
    };

    #[test]
    fn a_dead_end_is_shunned_unless_it_is_the_only_way() {
        // A fence in a level world, with a gap straight ahead and perhaps another 6 m to the left.
        for (gaps, expected) in [(&[0.0, 6.0][..], 6.0), (&[0.0], 0.0)] {
            let mut obstacles = ObstacleMap::new([0.0; 2], &InspectSettings::default());
            let posts = (-3000..3000).map(|post| f64::from(post) / 5.0);
            posts.filter(|y| gaps.iter().all(|gap| (y - gap).abs() > 1.0)).for_each(|y| obstacles.add(Vec3::y() * y));
            let space = obstacles.space();
            let random = &mut Random::seed_from_u64(0);
            let mut sampler = Sampler { space, dead_ends: vec![Vec3::zeros()], random };
            let effort = Effort { samples: 2000, tries: 4 };
            let way = sampler.way(Vec3::new(-3.0, 1.5, 0.0), Vec3::new(3.0, 1.5, 0.0), &[], effort).unwrap();
            let leg = way.windows(2).find(|leg| leg[1].x >= 0.0).unwrap();
            assert!((leg[0].lerp(&leg[1], leg[0].x / (leg[0].x - leg[1].x)).y - expected).abs() < 1.0, "{way:?}");
        }
    }
}
