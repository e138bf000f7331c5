//! Arithmetic on three numbers.

pub(crate) type Vector = [f32; 3];

#[inline(always)]
pub(super) fn dot(a: Vector, b: Vector) -> f32 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

#[inline(always)]
pub(super) fn along(from: Vector, way: Vector, times: f32) -> Vector {
    [from[0] + times * way[0], from[1] + times * way[1], from[2] + times * way[2]]
}

#[inline(always)]
pub(super) fn unit(vector: Vector) -> Vector {
    along([0.0; 3], vector, dot(vector, vector).sqrt().recip())
}
