//! RRT-Connect (Kuffner and LaValle, 2000) with shortcutting, which finds a collision-free initial path for the
//! inspection planner's optimiser. A dead end is a position where the optimiser got stuck. Lengths "in clearances" are
//! multiples of the minimum distance to an obstacle.

use rand::{RngExt, rngs::Xoshiro256PlusPlus as Random};

use super::space::{FreeSpace, Vec3, nearest_on_segment, path_length, point_along};

/// The number of samples in each restart, which only looks for a shorter path.
const RETRY_SAMPLES: usize = 300;
/// The number of samples with the dead ends blocked. If those close every path, the search goes on without them.
const BLOCKED_SAMPLES: usize = 500;
/// The length of an extension of a tree, in clearances, unless its target is more than twice as far.
const EXTENSION_LENGTH: f64 = 5.0;
/// The radius that is blocked around a dead end, in clearances.
const DEAD_END_RADIUS: f64 = 2.0;
const SHORTCUT_ROUNDS: usize = 48;

pub(super) struct RrtConnect<'a> {
    pub space: FreeSpace<'a>,
    /// The positions where the optimiser was stuck.
    pub dead_ends: Vec<Vec3>,
    pub random: &'a mut Random,
}

#[derive(Clone, Copy)]
pub(super) struct SearchBudget {
    /// The number of samples after which the search concludes that there is no path.
    pub samples: usize,
    /// The number of paths to look for. The shortest is kept.
    pub tries: usize,
}

/// Each node's position, and the index of its parent.
type Tree = Vec<(Vec3, usize)>;

impl RrtConnect<'_> {
    /// `earlier` is a path to the same end, or is empty. The part of it that is still clear seeds the end's tree.
    pub fn find_path(&mut self, from: Vec3, to: Vec3, earlier: &[Vec3], budget: SearchBudget) -> Option<Vec<Vec3>> {
        if self.space.allows(from, to) {
            return Some(vec![from, to]);
        }

        let radius = DEAD_END_RADIUS * self.space.clearance;
        self.dead_ends.retain(|end| (end - from).norm().min((end - to).norm()) > radius);
        let mut first = None;
        if !self.dead_ends.is_empty() {
            first = self.connect(from, to, earlier, BLOCKED_SAMPLES, f64::INFINITY);
        }
        if first.is_none() {
            self.dead_ends.clear();
            first = self.connect(from, to, earlier, budget.samples, f64::INFINITY);
        }

        let mut best = self.shortcut(first?);
        for _ in 1..budget.tries {
            let Some(other) = self.connect(from, to, &[], RETRY_SAMPLES, path_length(&best)) else { continue };
            let other = self.shortcut(other);
            if path_length(&other) < path_length(&best) {
                best = other;
            }
        }
        Some(best)
    }

    fn allows(&self, from: Vec3, to: Vec3) -> bool {
        let radius = DEAD_END_RADIUS * self.space.clearance;
        let is_avoided = |&end: &Vec3| (nearest_on_segment(from, to, end) - end).norm() > radius;
        self.dead_ends.iter().all(is_avoided) && self.space.allows(from, to)
    }

    /// Grows a tree from each end until they meet. Samples that could only give a path well over `length_to_beat` are
    /// skipped.
    fn connect(
        &mut self,
        from: Vec3,
        to: Vec3,
        earlier: &[Vec3],
        samples: usize,
        length_to_beat: f64,
    ) -> Option<Vec<Vec3>> {
        let mut trees: [Tree; 2] = [vec![(from, 0)], vec![(to, 0)]];
        for (parent, &position) in earlier.iter().rev().skip(1).enumerate() {
            if !self.allows(trees[1][parent].0, position) {
                break;
            }
            trees[1].push((position, parent));
        }
        let obstacle = self.space.known.nearest(from, to, self.space.clearance).map_or(from, |(point, _)| point);

        for sample in 0..samples {
            // The smaller tree is the one that is hemmed in, so it grows two times out of three.
            let active = if sample % 3 == 2 { usize::from(trees[1].len() < trees[0].len()) } else { sample % 3 };
            let other = 1 - active;
            let target = self.sample(&trees[active], obstacle, sample);
            let is_too_far = (target - from).norm() + (target - to).norm() > 1.1 * length_to_beat;
            if is_too_far || !self.extend(&mut trees[active], target) {
                continue;
            }

            // Try to join the new node to the other tree's root, or to its nearest node.
            let tip = trees[active].len() - 1;
            let new = trees[active][tip].0;
            let joint =
                [0, nearest(&trees[other], new)].into_iter().find(|&node| self.allows(trees[other][node].0, new));
            if let Some(joint) = joint {
                let ends = if active == 0 { [tip, joint] } else { [joint, tip] };
                let mut path = path_to_root(&trees[0], ends[0]);
                path.reverse();
                path.extend(path_to_root(&trees[1], ends[1]));
                return Some(path);
            }
            self.extend(&mut trees[other], new);
        }
        None
    }

    /// Samples a point near the obstacle that blocks the straight path, or near the tree. The spread is log-uniform, up
    /// to a maximum that grows as the search goes on.
    fn sample(&mut self, tree: &Tree, obstacle: Vec3, sample: usize) -> Vec3 {
        let centre = if self.random.random() { obstacle } else { tree[self.random.random_range(0..tree.len())].0 };
        let max_spread = EXTENSION_LENGTH + 0.2 * sample as f64;
        let radius = self.space.clearance * max_spread.powf(self.random.random_range(0.0..1.0));
        self.space.clamp_height(centre + Vec3::from_fn(|_, _| self.random.random_range(-radius..radius)))
    }

    /// Adds a node in the direction of `target`. Returns whether it could.
    fn extend(&self, tree: &mut Tree, target: Vec3) -> bool {
        let parent = nearest(tree, target);
        let from = tree[parent].0;
        let step = target - from;
        let clearance = self.space.clearance;
        let limit_slope = |to: Vec3| {
            let max_rise = (to - from).xy().norm() * (0.99 * self.space.steepest).tan();
            self.space.clamp_height(Vec3::new(to.x, to.y, to.z.clamp(from.z - max_rise, from.z + max_rise)))
        };

        // In a narrow passage, only a short segment whose end is pushed off the walls has a chance.
        for length in [(EXTENSION_LENGTH * clearance).max(step.norm() / 2.0), 1.5 * clearance, 0.5 * clearance] {
            let to = limit_slope(self.pushed_clear(limit_slope(from + step.cap_magnitude(length))));
            if (to - from).norm() > 0.05 * clearance && self.allows(from, to) {
                tree.push((to, parent));
                return true;
            }
        }
        false
    }

    /// Moves a position away from the nearest known points, until it keeps the clearance or has been moved three times.
    fn pushed_clear(&self, mut position: Vec3) -> Vec3 {
        let clearance = self.space.clearance;
        for _ in 0..3 {
            let Some((point, distance)) = self.space.known.nearest(position, position, clearance) else { break };
            position += (position - point) * (1.03 * clearance / distance.max(1e-9) - 1.0);
        }
        position
    }

    /// Shortens a path by joining random pairs of points on it.
    fn shortcut(&mut self, mut path: Vec<Vec3>) -> Vec<Vec3> {
        for round in 0..=SHORTCUT_ROUNDS {
            if round % (SHORTCUT_ROUNDS / 2) == 0 {
                path = self.without_needless_corners(&path);
            }

            // Sample the two points around a corner, since uniform samples would mostly fall on straight segments.
            let to_corner = path_length(&path[..=self.random.random_range(0..path.len())]);
            let before = to_corner * self.random.random::<f64>().powi(2);
            let after = (path_length(&path) - to_corner) * self.random.random::<f64>().powi(2);
            let (from, first) = point_along(&path, to_corner - before);
            let (to, next) = point_along(&path, to_corner + after);

            // The start may lie outside the height limits. Skip a shortcut that begins there, since clamping its first
            // point would make a segment that has not been checked.
            let is_within_heights = (self.space.clamp_height(from) - from).norm() < 1e-9;
            let from = self.space.clamp_height(from);
            let to = self.space.clamp_height(to);
            if first < next && next < path.len() && is_within_heights && self.allows(from, to) {
                path.splice(first..next, [from, to]);
            }
        }
        path
    }

    fn without_needless_corners(&self, path: &[Vec3]) -> Vec<Vec3> {
        let mut kept = vec![path[0]];
        let mut index = 0;
        while index + 1 < path.len() {
            index = (index + 2..path.len()).rfind(|&later| self.allows(path[index], path[later])).unwrap_or(index + 1);
            kept.push(path[index]);
        }
        kept
    }
}

fn nearest(tree: &Tree, position: Vec3) -> usize {
    let squared_distances = tree.iter().map(|(node, _)| (node - position).norm_squared()).enumerate();
    squared_distances.fold((0, f64::INFINITY), |best, next| if next.1 < best.1 { next } else { best }).0
}

fn path_to_root(tree: &Tree, tip: usize) -> Vec<Vec3> {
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
    fn a_dead_end_is_avoided_unless_it_is_the_only_way() {
        // A fence in a level world, with a gap straight ahead and perhaps another 6 m to the left.
        for (gaps, expected) in [(&[0.0, 6.0][..], 6.0), (&[0.0], 0.0)] {
            let mut obstacles = ObstacleMap::new([0.0; 2], &InspectSettings::default());
            let posts = (-3000..3000).map(|post| f64::from(post) / 5.0);
            posts.filter(|y| gaps.iter().all(|gap| (y - gap).abs() > 1.0)).for_each(|y| obstacles.add(Vec3::y() * y));
            let space = obstacles.space();
            let random = &mut Random::seed_from_u64(0);
            let mut rrt = RrtConnect { space, dead_ends: vec![Vec3::zeros()], random };
            let budget = SearchBudget { samples: 2000, tries: 4 };
            let path = rrt.find_path(Vec3::new(-3.0, 1.5, 0.0), Vec3::new(3.0, 1.5, 0.0), &[], budget).unwrap();
            let [from, to] = path.array_windows().find(|[_, to]| to.x >= 0.0).unwrap();
            assert!((from.lerp(to, from.x / (from.x - to.x)).y - expected).abs() < 1.0, "{path:?}");
        }
    }
}
