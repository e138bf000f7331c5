//! An octree of points, which the inspection planner queries for the obstacle point nearest to a straight segment.
//! Points are inserted one at a time, so no scan waits for a rebuild.

use nalgebra::Vector3;

use super::space::{Vec3, nearest_on_segment};

const MAX_LEAF_POINTS: usize = 32;
/// A cube is not split if half of its side is shorter than this, in metres.
const MIN_HALF_SIDE: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Octree {
    root: Option<Node>,
}

struct Node {
    centre: Vec3,
    half_side: f64,
    /// The bounding box of the points, which usually fill little of the cube.
    bounds: [Vec3; 2],
    points: Vec<Vec3>,
    children: Option<Box<[Option<Node>; 8]>>,
}

/// A branch-and-bound search for the point nearest to a segment.
struct Search {
    from: Vec3,
    to: Vec3,
    /// The segment's bounding box.
    bounds: [Vec3; 2],
    /// The distance to beat.
    distance: f64,
    nearest: Option<Vec3>,
    /// Whether any point within the distance will do.
    stops_at_first: bool,
}

impl Octree {
    pub fn insert(&mut self, point: Vec3) {
        let mut root = self.root.take().unwrap_or_else(|| Node::new(point, 1.0, point));
        // The root doubles towards the point until it contains it.
        while (point - root.centre).amax() > root.half_side {
            let centre = root.centre + (point - root.centre).map(|offset| root.half_side.copysign(offset));
            let mut parent = Node { bounds: root.bounds, ..Node::new(centre, 2.0 * root.half_side, point) };
            let octant = parent.octant(root.centre);
            parent.children.get_or_insert_default()[octant] = Some(root);
            root = parent;
        }

        root.insert(point);
        self.root = Some(root);
    }

    /// The point nearest to a segment, and its distance, if that is under `limit`.
    pub fn nearest(&self, from: Vec3, to: Vec3, limit: f64) -> Option<(Vec3, f64)> {
        self.search(from, to, limit, false)
    }

    /// The distance from a segment to the nearest point, or `limit` if that is less. To query a single position, pass
    /// it as both ends.
    pub fn distance(&self, from: Vec3, to: Vec3, limit: f64) -> f64 {
        self.nearest(from, to, limit).map_or(limit, |(_, distance)| distance)
    }

    pub fn is_clear(&self, from: Vec3, to: Vec3, clearance: f64) -> bool {
        self.search(from, to, clearance, true).is_none()
    }

    fn search(&self, from: Vec3, to: Vec3, distance: f64, stops_at_first: bool) -> Option<(Vec3, f64)> {
        let mut search =
            Search { from, to, bounds: [from.inf(&to), from.sup(&to)], distance, nearest: None, stops_at_first };
        search.visit(self.root.as_ref()?);
        search.nearest.map(|point| (point, search.distance))
    }
}

impl FromIterator<Vec3> for Octree {
    fn from_iter<T: IntoIterator<Item = Vec3>>(points: T) -> Self {
        let mut octree = Self::default();
        for point in points {
            octree.insert(point);
        }
        octree
    }
}

impl Node {
    fn new(centre: Vec3, half_side: f64, first: Vec3) -> Self {
        Self { centre, half_side, bounds: [first; 2], points: Vec::new(), children: None }
    }

    fn octant(&self, point: Vec3) -> usize {
        (0..3).map(|axis| usize::from(point[axis] >= self.centre[axis]) << axis).sum()
    }

    fn insert(&mut self, point: Vec3) {
        self.bounds = [self.bounds[0].inf(&point), self.bounds[1].sup(&point)];
        if self.children.is_none() && (self.points.len() < MAX_LEAF_POINTS || self.half_side < MIN_HALF_SIDE) {
            self.points.push(point);
            return;
        }

        for point in std::mem::take(&mut self.points).into_iter().chain([point]) {
            let octant = self.octant(point);
            let half_side = self.half_side / 2.0;
            let centre =
                self.centre + Vector3::from_fn(|axis, _| if octant >> axis & 1 == 1 { half_side } else { -half_side });
            self.children.get_or_insert_default()[octant]
                .get_or_insert_with(|| Self::new(centre, half_side, point))
                .insert(point);
        }
    }
}

impl Search {
    fn squared_distance_to(&self, point: Vec3) -> f64 {
        (nearest_on_segment(self.from, self.to, point) - point).norm_squared()
    }

    /// A lower bound on the distance to any point in a box. The gap between the boxes bounds it well for a short
    /// segment, and a ball around the box does for a long one.
    fn distance_bound(&self, [low, high]: [Vec3; 2]) -> f64 {
        let gap = (low - self.bounds[1]).sup(&(self.bounds[0] - high)).sup(&Vector3::zeros()).norm();
        if gap >= self.distance {
            gap
        } else {
            gap.max(self.squared_distance_to((low + high) / 2.0).sqrt() - (high - low).norm() / 2.0)
        }
    }

    fn visit(&mut self, node: &Node) {
        let Some(children) = &node.children else {
            let mut min_squared = self.distance * self.distance;
            for &point in &node.points {
                let squared = self.squared_distance_to(point);
                if squared < min_squared {
                    min_squared = squared;
                    self.distance = squared.sqrt();
                    self.nearest = Some(point);
                }
            }
            return;
        };

        // The nearest children are visited first, so that the others can be pruned.
        let mut order = [(0.0, node); 8];
        let mut count = 0;
        for child in children.iter().flatten() {
            order[count] = (self.distance_bound(child.bounds), child);
            count += usize::from(order[count].0 < self.distance);
        }

        order[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for &(bound, child) in &order[..count] {
            if bound < self.distance && !(self.stops_at_first && self.nearest.is_some()) {
                self.visit(child);
            }
        }
    }
}
