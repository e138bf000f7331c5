//! Provides the k-d tree for DBSCAN's radius searches. Each node has a tight bounding box, so that a search can accept
//! or skip all of a node's points at once.

use std::ops::Range;

use nalgebra::Vector3;

const MAX_LEAF_POINTS: usize = 24;

/// A position, and its index in the cloud.
pub(super) type Point = ([f64; 3], u32);

pub(super) struct Tree {
    pub points: Vec<Point>,
    /// The root is the first node, unless there are no points.
    pub nodes: Vec<Node>,
}

pub(super) struct Node {
    pub bounds: Bounds,
    pub points: Range<usize>,
    pub children: Option<[usize; 2]>,
}

#[derive(Clone, Copy)]
pub(super) struct Bounds([[f64; 3]; 2]);

impl Bounds {
    pub fn at(position: [f64; 3]) -> Self {
        Self([position; 2])
    }

    pub fn diagonal_squared(&self) -> f64 {
        distance_squared(self.0[0], self.0[1])
    }

    /// The minimum and maximum squared distance to another box. The terms are summed in the same order as in
    /// [`distance_squared`], so rounding cannot put a pair of points outside the range.
    pub fn distance_range_squared(&self, Self([other_low, other_high]): &Self) -> [f64; 2] {
        let [low, high] = self.0;
        let mut squares = [0.0; 2];
        for axis in 0..3 {
            let above = other_low[axis] - high[axis];
            let below = low[axis] - other_high[axis];
            let (gap, span) = if above > below { (above, below) } else { (below, above) };
            let gap = if gap > 0.0 { gap } else { 0.0 };
            squares = [squares[0] + gap * gap, squares[1] + span * span];
        }
        squares
    }
}

pub(super) fn distance_squared(a: [f64; 3], b: [f64; 3]) -> f64 {
    (Vector3::from(a) - Vector3::from(b)).norm_squared()
}

impl Tree {
    pub fn new(points: Vec<Point>) -> Self {
        let mut tree = Self { points, nodes: Vec::new() };
        if !tree.points.is_empty() {
            tree.build(0..tree.points.len());
        }
        tree
    }

    /// Adds the subtree over a range of the points, and returns the index of its root.
    fn build(&mut self, points: Range<usize>) -> usize {
        let node_points = &mut self.points[points.clone()];
        let index = self.nodes.len();
        let mut low = node_points[0].0;
        let mut high = low;
        for (position, _) in &*node_points {
            for axis in 0..3 {
                low[axis] = low[axis].min(position[axis]);
                high[axis] = high[axis].max(position[axis]);
            }
        }
        self.nodes.push(Node { bounds: Bounds([low, high]), points: points.clone(), children: None });

        if node_points.len() > MAX_LEAF_POINTS {
            let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
            node_points.select_nth_unstable_by(node_points.len() / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let middle = points.start + node_points.len() / 2;
            self.nodes[index].children = Some([self.build(points.start..middle), self.build(middle..points.end)]);
        }
        index
    }

    /// Counts the points within the radius, but stops once there are `enough`.
    pub fn count_within(&self, position: [f64; 3], radius_squared: f64, enough: usize) -> usize {
        let mut count = 0;
        self.visit_within(position, radius_squared, &mut |near, all_within| {
            count += if all_within {
                near.len()
            } else {
                near.iter().filter(|point| distance_squared(point.0, position) <= radius_squared).count()
            };
            count < enough
        });
        count
    }

    /// Calls `visit` with each box's points, and whether all of them are within the radius, until it returns false.
    /// Nearer boxes come first, and those outside the radius are skipped.
    pub fn visit_within(
        &self,
        position: [f64; 3],
        radius_squared: f64,
        visit: &mut impl FnMut(&[Point], bool) -> bool,
    ) {
        if let Some(root) = self.nodes.first() {
            self.descend(
                root,
                root.bounds.distance_range_squared(&Bounds::at(position)),
                position,
                radius_squared,
                visit,
            );
        }
    }

    /// Returns false once `visit` has asked to stop.
    fn descend(
        &self,
        node: &Node,
        [min, max]: [f64; 2],
        position: [f64; 3],
        radius_squared: f64,
        visit: &mut impl FnMut(&[Point], bool) -> bool,
    ) -> bool {
        let points = &self.points[node.points.clone()];
        match node.children {
            _ if min > radius_squared => true,
            _ if max <= radius_squared => visit(points, true),
            None => visit(points, false),
            Some(children) => {
                let [mut nearer, mut farther] = children.map(|index| {
                    let child = &self.nodes[index];
                    (child, child.bounds.distance_range_squared(&Bounds::at(position)))
                });
                if farther.1[0] < nearer.1[0] {
                    std::mem::swap(&mut nearer, &mut farther);
                }
                [nearer, farther]
                    .into_iter()
                    .all(|(child, range)| self.descend(child, range, position, radius_squared, visit))
            }
        }
    }
}
