//! DBSCAN against the algorithm as its paper gives it, with every neighbour listed.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};
use viewcast_core::Cloud;
use viewcast_perception::clusters::dbscan;

fn reference(points: &[[f64; 3]], radius: f64, min_points: usize) -> Vec<Option<u32>> {
    let is_near =
        |a: [f64; 3], b: [f64; 3]| (0..3).map(|axis| (a[axis] - b[axis]).powi(2)).sum::<f64>() <= radius * radius;
    let neighbours: Vec<Vec<usize>> =
        points.iter().map(|&own| (0..points.len()).filter(|&other| is_near(own, points[other])).collect()).collect();
    let mut labels = vec![None; points.len()];
    let mut next = 0;
    for first in 0..points.len() {
        if labels[first].is_none() && neighbours[first].len() >= min_points {
            let mut stack = vec![first];
            while let Some(point) = stack.pop() {
                if labels[point].is_none() {
                    labels[point] = Some(next);
                    stack.extend(neighbours[point].iter().filter(|_| neighbours[point].len() >= min_points));
                }
            }
            next += 1;
        }
    }
    labels
}

#[test]
fn labels_are_those_of_the_plain_algorithm() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut max_clusters = 0;
    for case in 0..150 {
        let blobs: Vec<[f64; 4]> = (0..6).map(|_| [(); 4].map(|()| random.random_range(0.0..4.0))).collect();
        let mut point = |index: usize| {
            let [x, y, z, size] = blobs[index % blobs.len()];
            let point = [x, y, z].map(|centre| centre + size * size / 8.0 * random.random_range(-1.0..1.0));
            // On a lattice, points repeat and many lie exactly at the radius.
            if case % 3 == 0 { point.map(|metres| (metres * 4.0).round() / 4.0) } else { point }
        };
        let points: Vec<_> = (0..case * 5).map(&mut point).collect();
        let radius = 0.25 * f64::from(random.random_range(1..5));
        let min_points = [1, 2, 5, 12, 60][case % 5];
        let found = dbscan(&Cloud::new(points.clone()).unwrap(), radius, min_points).unwrap();
        assert_eq!(found.labels, reference(&points, radius, min_points), "case {case}");
        assert_eq!(found.count, found.labels.iter().flatten().max().map_or(0, |&last| last as usize + 1));
        max_clusters = max_clusters.max(found.count);
    }
    assert!(max_clusters > 50);
}

/// Lists of neighbours would take 80 GB here, and comparing the ball with the shell would take minutes.
#[test]
fn a_ball_of_mutual_neighbours_stays_apart_from_a_shell_just_out_of_reach() {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
    let point = |index: usize| {
        let direction = [(); 3].map(|()| random.random_range(-1.0..1.0f64));
        direction.map(|part| part / direction[0].hypot(direction[1]).hypot(direction[2]) * [0.001, 1.0011][index % 2])
    };
    let found = dbscan(&Cloud::new((0..200_000).map(point).collect()).unwrap(), 1.0, 5).unwrap();
    assert!(found.labels.iter().enumerate().all(|(index, &label)| label == Some(index as u32 % 2)));
}

#[test]
fn a_bad_setting_is_refused_by_name() {
    assert_eq!(dbscan(&Cloud::default(), f64::NAN, 5).unwrap_err().name(), "radius");
    assert_eq!(dbscan(&Cloud::default(), 1.0, 0).unwrap_err().name(), "min_points");
}
