//! Keeps the edge of the unknown from passing for texture.

use super::plane::Plane;

/// Continues the known pixels smoothly over the unknown ones.
pub(super) fn filled(plane: Plane) -> Plane {
    let Plane { width, height, .. } = plane;
    if width * height == 1 || !plane.values.iter().any(|value| value.is_nan()) {
        return plane;
    }
    let coarse = filled(Plane::from_fn(width.div_ceil(2), height.div_ceil(2), |x, y| {
        let block = [(0, 0), (1, 0), (0, 1), (1, 1)]
            .map(|(dx, dy)| plane.at((2 * x + dx).min(width - 1), (2 * y + dy).min(height - 1)));
        let known = block.iter().filter(|value| !value.is_nan());
        known.clone().sum::<f32>() / known.count() as f32
    }));
    Plane::from_fn(width, height, |x, y| match plane.at(x, y) {
        value if value.is_nan() => coarse.sample_clamped(x as f32 / 2.0 - 0.25, y as f32 / 2.0 - 0.25),
        value => value,
    })
}

/// Each pixel's chessboard distance from the border or the unknown, whichever is nearer.
pub(super) fn clearance(plane: &Plane) -> Plane {
    let Plane { width, height, .. } = *plane;
    let mut distances = Plane::from_fn(width, height, |x, y| {
        let is_edge = x == 0 || y == 0 || x == width - 1 || y == height - 1 || plane.at(x, y).is_nan();
        if is_edge { 0.0 } else { f32::MAX }
    });
    // The second sweep runs over the plane turned by half a turn, and turns it back.
    for _ in 0..2 {
        let cells = &mut distances.values;
        for at in width + 1..cells.len() {
            let above = cells[at - width - 1].min(cells[at - width]).min(cells[at - width + 1]);
            cells[at] = cells[at].min(above.min(cells[at - 1]) + 1.0);
        }
        cells.reverse();
    }
    distances
}
