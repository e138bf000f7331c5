//! The known points, for questions about straight legs. It grows a point at a time, so no scan waits for a rebuild.

use nalgebra::Vector3;

use super::space::{Vec3, nearest_on_leg};

const LEAF: usize = 32;
/// Metres from a cube's centre to its faces, below which it is not split.
const FINEST: f64 = 1e-3;

#[derive(Default)]
pub(super) struct Octree {
    root: Option<Node>,
}

struct Node {
    centre: Vec3,
    half: f64,
    /// Of the points, which fill little of the cube.
    bounds: [Vec3; 2],
    points: Vec<Vec3>,
    children: Option<Box<[Option<Node>; 8]>>,
}

struct Search {
    from: Vec3,
    to: Vec3,
    bounds: [Vec3; 2],
    distance: f64,
    nearest: Option<Vec3>,
    takes_any: bool,
}

impl Octree {
    pub fn insert(&mut self, point: Vec3) {
        let mut root = self.root.take().unwrap_or_else(|| Node::new(point, 1.0, point));
        while (point - root.centre).amax() > root.half {
            let centre = root.centre + (point - root.centre).map(|offset| root.half.copysign(offset));
            let mut parent = Node { bounds: root.bounds, ..Node::new(centre, 2.0 * root.half, point) };
            let octant = parent.octant(root.centre);
            parent.children.get_or_insert_default()[octant] = Some(root);
            root = parent;
        }
        root.insert(point);
        self.root = Some(root);
    }

    /// The point nearest to a leg, and its distance, if that is under `limit`.
    pub fn nearest(&self, from: Vec3, to: Vec3, limit: f64) -> Option<(Vec3, f64)> {
        self.search(from, to, limit, false)
    }

    /// The same distance, or `limit`.
    pub fn distance(&self, from: Vec3, to: Vec3, limit: f64) -> f64 {
        self.nearest(from, to, limit).map_or(limit, |(_, distance)| distance)
    }

    pub fn is_clear(&self, from: Vec3, to: Vec3, clearance: f64) -> bool {
        self.search(from, to, clearance, true).is_none()
    }

    fn search(&self, from: Vec3, to: Vec3, distance: f64, takes_any: bool) -> Option<(Vec3, f64)> {
        let mut search =
            Search { from, to, bounds: [from.inf(&to), from.sup(&to)], distance, nearest: None, takes_any };
        search.visit(self.root.as_ref()?);
        search.nearest.map(|point| (point, search.distance))
    }
}

impl FromIterator<Vec3> for Octree {
    fn from_iter<T: IntoIterator<Item = Vec3>>(points: T) -> Self {
        let mut octree = Self::default();
        points.into_iter().for_each(|point| octree.insert(point));
        octree
    }
}

impl Node {
    fn new(centre: Vec3, half: f64, first: Vec3) -> Self {
        Self { centre, half, bounds: [first; 2], points: Vec::new(), children: None }
    }

    fn octant(&self, point: Vec3) -> usize {
        (0..3).map(|axis| usize::from(point[axis] >= self.centre[axis]) << axis).sum()
    }

    fn insert(&mut self, point: Vec3) {
        self.bounds = [self.bounds[0].inf(&point), self.bounds[1].sup(&point)];
        if self.children.is_none() && (self.points.len() < LEAF || self.half < FINEST) {
            return self.points.push(point);
        }
        for point in std::mem::take(&mut self.points).into_iter().chain([point]) {
            let octant = self.octant(point);
            let half = self.half / 2.0;
            let centre = self.centre + Vector3::from_fn(|axis, _| if octant >> axis & 1 == 1 { half } else { -half });
            self.children.get_or_insert_default()[octant]
                .get_or_insert_with(|| Self::new(centre, half, point))
                .insert(point);
        }
    }
}

impl Search {
    fn square_to(&self, point: Vec3) -> f64 {
        (nearest_on_leg(self.from, self.to, point) - point).norm_squared()
    }

    /// The gap between the boxes bounds a short leg's distance well, and a ball around the node a long one's.
    fn least_distance(&self, [low, high]: [Vec3; 2]) -> f64 {
        let gap = (low - self.bounds[1]).sup(&(self.bounds[0] - high)).sup(&Vector3::zeros()).norm();
        if gap >= self.distance {
            gap
        } else {
            gap.max(self.square_to((low + high) / 2.0).sqrt() - (high - low).norm() / 2.0)
        }
    }

    fn visit(&mut self, node: &Node) {
        let Some(children) = &node.children else {
            let mut least = self.distance * self.distance;
            for &point in &node.points {
                let square = self.square_to(point);
                if square < least {
                    least = square;
                    self.distance = square.sqrt();
                    self.nearest = Some(point);
                }
            }
            return;
        };
        let mut order = [(0.0, node); 8];
        let mut count = 0;
        for child in children.iter().flatten() {
            order[count] = (self.least_distance(child.bounds), child);
            count += usize::from(order[count].0 < self.distance);
        }
        order[..count].sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for &(least, child) in &order[..count] {
            if least < self.distance && !(self.takes_any && self.nearest.is_some()) {
                self.visit(child);
            }
        }
    }
}
