//! Groups DBSCAN's core points into clusters: the connected components of the graph that links points within a radius
//! of each other. It traverses a k-d tree two nodes at a time, and keeps the components in a union-find forest.

use super::tree::{Bounds, Tree, distance_squared};

struct Components<'a> {
    tree: &'a Tree,
    radius_squared: f64,
    /// The union-find forest, indexed like the tree's points.
    parents: Vec<u32>,
    /// Whether all of a node's points are known to be in one component.
    is_connected: Vec<bool>,
}

/// For each point of the tree, the index of the point that represents its component.
pub(super) fn labels(tree: &Tree, radius_squared: f64) -> impl Iterator<Item = u32> {
    let parents = (0..tree.points.len() as u32).collect();
    let is_connected = vec![false; tree.nodes.len()];
    let mut components = Components { tree, radius_squared, parents, is_connected };
    if !tree.nodes.is_empty() {
        components.join_within(0);
    }
    (0..tree.points.len()).map(move |point| components.root(point))
}

impl Components<'_> {
    /// Joins every close pair of points inside one node.
    fn join_within(&mut self, index: usize) {
        let node = &self.tree.nodes[index];
        let first_point = self.first_point(index);
        match node.children {
            _ if node.bounds.diagonal_squared() <= self.radius_squared => self.connect_all(index),
            None => {
                node.points.clone().for_each(|point| self.join_point_to_points(point, first_point..point, false));
                self.is_connected[index] = node.points.clone().all(|point| self.root(point) == self.root(first_point));
            }
            Some([left, right]) => {
                self.join_within(left);
                self.join_within(right);
                self.join_between(left, right);
                self.is_connected[index] = self.are_connected(left, right);
            }
        }
    }

    /// Joins every close pair that has one point in each of two nodes.
    fn join_between(&mut self, one: usize, other: usize) {
        let a = &self.tree.nodes[one];
        let b = &self.tree.nodes[other];
        let [min, max] = a.bounds.distance_range_squared(&b.bounds);
        if min > self.radius_squared || self.are_connected(one, other) {
            return;
        }

        // Splitting the larger box narrows the range of distances most.
        let (larger, smaller) =
            if a.bounds.diagonal_squared() >= b.bounds.diagonal_squared() { (a, other) } else { (b, one) };
        match larger.children {
            _ if max <= self.radius_squared => {
                self.connect_all(one);
                self.connect_all(other);
                self.join(a.points.start, b.points.start);
            }
            Some(children) => children.into_iter().for_each(|child| self.join_between(child, smaller)),
            None => larger.points.clone().for_each(|point| self.join_point_to_node(point, smaller)),
        }
    }

    fn join_point_to_node(&mut self, point: usize, index: usize) {
        let node = &self.tree.nodes[index];
        let is_too_far =
            node.bounds.distance_range_squared(&Bounds::at(self.tree.points[point].0))[0] > self.radius_squared;
        if is_too_far || self.is_connected[index] && self.root(point) == self.root(node.points.start) {
            return;
        }
        match node.children {
            Some(children) => children.into_iter().for_each(|child| self.join_point_to_node(point, child)),
            None => self.join_point_to_points(point, node.points.clone(), self.is_connected[index]),
        }
    }

    /// Joins a point to those of `others` within the radius. If they are connected already, the first is enough.
    fn join_point_to_points(&mut self, point: usize, others: std::ops::Range<usize>, are_connected: bool) {
        let points = &self.tree.points;
        let radius_squared = self.radius_squared;
        let reached = others.filter(|&other| distance_squared(points[point].0, points[other].0) <= radius_squared);
        reached.take(if are_connected { 1 } else { usize::MAX }).for_each(|other| self.join(point, other));
    }

    /// Joins all of a node's points, whatever their distances.
    fn connect_all(&mut self, index: usize) {
        if self.is_connected[index] {
            return;
        }
        self.is_connected[index] = true;

        match self.tree.nodes[index].children {
            None => self.tree.nodes[index].points.clone().for_each(|point| self.join(point, self.first_point(index))),
            Some([left, right]) => {
                self.connect_all(left);
                self.connect_all(right);
                self.join(self.first_point(left), self.first_point(right));
            }
        }
    }

    fn are_connected(&mut self, one: usize, other: usize) -> bool {
        self.is_connected[one]
            && self.is_connected[other]
            && self.root(self.first_point(one)) == self.root(self.first_point(other))
    }

    fn first_point(&self, node: usize) -> usize {
        self.tree.nodes[node].points.start
    }

    fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b) as usize] = a.min(b);
    }

    /// Finds a point's representative, with path halving.
    fn root(&mut self, mut point: usize) -> u32 {
        while self.parents[point] as usize != point {
            self.parents[point] = self.parents[self.parents[point] as usize];
            point = self.parents[point] as usize;
        }
        point as u32
    }
}
