//! A k-d tree whose boxes are tight, so that one can be taken or passed over whole.

use std::ops::Range;

const LEAF: usize = 24;

/// A place, and its number in the cloud.
pub(super) type Point = ([f64; 3], u32);

pub(super) struct Tree {
    pub points: Vec<Point>,
    /// The root is the first, unless there are no points.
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
    pub fn at(place: [f64; 3]) -> Self {
        Self([place; 2])
    }

    pub fn squared_size(&self) -> f64 {
        square_between(self.0[0], self.0[1])
    }

    /// The squares of the least and of the greatest distance to another. They are summed as `square_between` sums, so
    /// no rounding can put a pair of points outside them.
    pub fn squares_to(&self, Self([other_low, other_high]): &Self) -> [f64; 2] {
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

pub(super) fn square_between(a: [f64; 3], b: [f64; 3]) -> f64 {
    let x = a[0] - b[0];
    let y = a[1] - b[1];
    let z = a[2] - b[2];
    x * x + y * y + z * z
}

impl Tree {
    pub fn new(points: Vec<Point>) -> Self {
        let mut tree = Self { points, nodes: Vec::new() };
        if !tree.points.is_empty() {
            tree.grow(0..tree.points.len());
        }
        tree
    }

    fn grow(&mut self, points: Range<usize>) -> usize {
        let own = &mut self.points[points.clone()];
        let at = self.nodes.len();
        let [mut low, mut high] = [own[0].0; 2];
        for (place, _) in &*own {
            for axis in 0..3 {
                low[axis] = low[axis].min(place[axis]);
                high[axis] = high[axis].max(place[axis]);
            }
        }
        self.nodes.push(Node { bounds: Bounds([low, high]), points: points.clone(), children: None });
        if own.len() > LEAF {
            let axis = (0..3).max_by(|&a, &b| (high[a] - low[a]).total_cmp(&(high[b] - low[b]))).unwrap_or(0);
            own.select_nth_unstable_by(own.len() / 2, |a, b| a.0[axis].total_cmp(&b.0[axis]));
            let middle = points.start + own.len() / 2;
            self.nodes[at].children = Some([self.grow(points.start..middle), self.grow(middle..points.end)]);
        }
        at
    }

    /// It stops counting once there are `enough`.
    pub fn count_within(&self, place: [f64; 3], square: f64, enough: usize) -> usize {
        let mut count = 0;
        self.visit_within(place, square, &mut |near, is_all| {
            count += if is_all {
                near.len()
            } else {
                near.iter().filter(|it| square_between(it.0, place) <= square).count()
            };
            count < enough
        });
        count
    }

    /// Shows `visit` each box's points and whether all are within reach, for as long as it asks for more. The nearer
    /// boxes come first, and those out of reach are left out.
    pub fn visit_within(&self, place: [f64; 3], square: f64, visit: &mut impl FnMut(&[Point], bool) -> bool) {
        if let Some(root) = self.nodes.first() {
            self.descend(root, root.bounds.squares_to(&Bounds::at(place)), place, square, visit);
        }
    }

    fn descend(
        &self,
        node: &Node,
        [least, greatest]: [f64; 2],
        place: [f64; 3],
        square: f64,
        visit: &mut impl FnMut(&[Point], bool) -> bool,
    ) -> bool {
        let points = &self.points[node.points.clone()];
        match node.children {
            _ if least > square => true,
            _ if greatest <= square => visit(points, true),
            None => visit(points, false),
            Some(children) => {
                let mut sides =
                    children.map(|at| (&self.nodes[at], self.nodes[at].bounds.squares_to(&Bounds::at(place))));
                if sides[1].1[0] < sides[0].1[0] {
                    sides.swap(0, 1);
                }
                sides.into_iter().all(|(child, squares)| self.descend(child, squares, place, square, visit))
            }
        }
    }
}
