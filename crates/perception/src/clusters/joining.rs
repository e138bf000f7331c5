//! Joins the points of a tree that are within reach of each other, by walking pairs of its boxes.

use super::tree::{Bounds, Tree, square_between};

struct Joining<'a> {
    tree: &'a Tree,
    square: f64,
    /// A forest of the points, by their places in the tree.
    parents: Vec<u32>,
    /// Whether all of a node's points are known to be in one group.
    is_whole: Vec<bool>,
}

/// For each point of the tree, one of the points that it is joined to, which is the same for all of them.
pub(super) fn groups(tree: &Tree, square: f64) -> impl Iterator<Item = u32> {
    let parents = (0..tree.points.len() as u32).collect();
    let is_whole = vec![false; tree.nodes.len()];
    let mut joining = Joining { tree, square, parents, is_whole };
    if !tree.nodes.is_empty() {
        joining.within(0);
    }
    (0..tree.points.len()).map(move |point| joining.root(point))
}

impl Joining<'_> {
    fn within(&mut self, at: usize) {
        let node = &self.tree.nodes[at];
        let first = self.first(at);
        match node.children {
            _ if node.bounds.squared_size() <= self.square => self.make_whole(at),
            None => {
                node.points.clone().for_each(|point| self.reach(point, first..point, false));
                self.is_whole[at] = node.points.clone().all(|point| self.root(point) == self.root(first));
            }
            Some([left, right]) => {
                self.within(left);
                self.within(right);
                self.between(left, right);
                self.is_whole[at] = self.are_one(left, right);
            }
        }
    }

    fn between(&mut self, one: usize, other: usize) {
        let a = &self.tree.nodes[one];
        let b = &self.tree.nodes[other];
        let [least, greatest] = a.bounds.squares_to(&b.bounds);
        if least > self.square || self.are_one(one, other) {
            return;
        }
        // It is the larger box that leaves the doubt.
        let (larger, smaller) = if a.bounds.squared_size() >= b.bounds.squared_size() { (a, other) } else { (b, one) };
        match larger.children {
            _ if greatest <= self.square => {
                self.make_whole(one);
                self.make_whole(other);
                self.join(a.points.start, b.points.start);
            }
            Some(children) => children.into_iter().for_each(|child| self.between(child, smaller)),
            None => larger.points.clone().for_each(|point| self.toward(point, smaller)),
        }
    }

    fn toward(&mut self, point: usize, at: usize) {
        let node = &self.tree.nodes[at];
        let is_out_of_reach = node.bounds.squares_to(&Bounds::at(self.tree.points[point].0))[0] > self.square;
        if is_out_of_reach || self.is_whole[at] && self.root(point) == self.root(node.points.start) {
            return;
        }
        match node.children {
            Some(children) => children.into_iter().for_each(|child| self.toward(point, child)),
            None => self.reach(point, node.points.clone(), self.is_whole[at]),
        }
    }

    /// Joins a point to those of `others` that it reaches. If they are one group, the first will do.
    fn reach(&mut self, point: usize, others: std::ops::Range<usize>, are_one: bool) {
        let points = &self.tree.points;
        let square = self.square;
        let reached = others.filter(|&other| square_between(points[point].0, points[other].0) <= square);
        reached.take(if are_one { 1 } else { usize::MAX }).for_each(|other| self.join(point, other));
    }

    fn make_whole(&mut self, at: usize) {
        if std::mem::replace(&mut self.is_whole[at], true) {
            return;
        }
        match self.tree.nodes[at].children {
            None => self.tree.nodes[at].points.clone().for_each(|point| self.join(point, self.first(at))),
            Some([left, right]) => {
                self.make_whole(left);
                self.make_whole(right);
                self.join(self.first(left), self.first(right));
            }
        }
    }

    fn are_one(&mut self, one: usize, other: usize) -> bool {
        self.is_whole[one] && self.is_whole[other] && self.root(self.first(one)) == self.root(self.first(other))
    }

    fn first(&self, node: usize) -> usize {
        self.tree.nodes[node].points.start
    }

    fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b) as usize] = a.min(b);
    }

    fn root(&mut self, mut point: usize) -> u32 {
        while self.parents[point] as usize != point {
            self.parents[point] = self.parents[self.parents[point] as usize];
            point = self.parents[point] as usize;
        }
        point as u32
    }
}
