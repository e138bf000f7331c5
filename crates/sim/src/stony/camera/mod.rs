//! Ray-casts a scene, for a camera's pixels and for a spectrometer's cone.

mod mesh;
mod outline;

use std::{f32::consts::TAU, ops::Range};

use rayon::prelude::*;
use viewcast_core::{Pointing, Pose, Rig};

use super::{
    Land, Scene,
    clay::CELL,
    stone::Stone,
    vector::{Vector, along, dot, unit},
};
use crate::{
    camera::{Exposure, HAZE_GREY, camera_axes, deck},
    lighting::{LEVEL_GREY, SKYLIGHT},
};

/// Metres ahead between which the ground fades into the haze.
const HAZE: [f32; 2] = [14.0, 22.0];
/// Clean basalt's albedo as a share of the clay's.
const BASALT: f32 = 0.42;
/// Metres along a cell of a stone's pits.
const PIT: f32 = 0.004;
/// Rows that one thread draws at a time.
const BAND: usize = 32;

/// A viewpoint on the mast, in the scene's frame.
pub(crate) struct Eye<'a> {
    scene: &'a Scene,
    rig: &'a Rig,
    place: Vector,
    /// Right, down and forward.
    axes: [Vector; 3],
    /// The same two in the body's frame.
    on_body: (Vector, [Vector; 3]),
}

/// What a ray meets.
pub(crate) struct Touch {
    pub stone: Option<usize>,
    /// Beside 1 for level ground in the sun.
    pub light: f32,
}

impl<'a> Eye<'a> {
    /// `offset` is in the left camera's frame, and `tipping` is the deviation of the body's slope in radians.
    pub fn new(scene: &'a Scene, rig: &'a Rig, tipping: f64, pose: Pose, pointing: Pointing, offset: [f64; 3]) -> Self {
        let axes = camera_axes(pointing);
        let spot = [pose.x as f32, pose.y as f32];
        let place = (0..3).fold([0.0, 0.0, rig.camera_height as f32], |sum, i| along(sum, axes[i], offset[i] as f32));
        let [east, north] = scene.land.slope(spot, tipping as f32);
        let (sin, cos) = (pose.heading as f32).sin_cos();
        let up = unit([-east, -north, 1.0]);
        let ahead = unit([cos, sin, east * cos + north * sin]);
        let left = [0, 1, 2].map(|i| up[(i + 1) % 3] * ahead[(i + 2) % 3] - up[(i + 2) % 3] * ahead[(i + 1) % 3]);
        let turned = |from: Vector, [x, y, z]: Vector| along(along(along(from, ahead, x), left, y), up, z);
        Self {
            scene,
            rig,
            place: turned([spot[0], spot[1], scene.land.height(spot)], place),
            axes: axes.map(|axis| turned([0.0; 3], axis)),
            on_body: (place, axes),
        }
    }

    /// What lies in each of some directions, given as tangents right and down. `None` for the sky and the deck.
    pub fn touch(&self, tangents: &[[f32; 2]]) -> Vec<Option<Touch>> {
        let is_near = |(_, stone): &(usize, &Stone)| {
            let (centre, reach) = self.bounds(stone);
            let [x, y, depth] = self.axes.map(|axis| dot(axis, along(centre, self.place, -1.0)));
            let passes = |&[u, v]: &[f32; 2]| (x - u * depth).hypot(y - v * depth) < reach * (1.0 + u.hypot(v));
            depth > 0.0 && depth < HAZE[1] && tangents.iter().any(passes)
        };
        let near: Vec<_> = self.scene.stones.iter().enumerate().filter(is_near).collect();
        let touch = |&tangent: &[f32; 2]| {
            let way = self.way(tangent);
            let ground = self.ground(way).filter(|_| self.deck(tangent).is_none())?;
            let hits = near.iter().filter_map(|&(index, stone)| Some((index, stone.hit(self.place, way)?)));
            Some(match hits.filter(|(_, hit)| hit.0 < ground).min_by(|a, b| a.1.0.total_cmp(&b.1.0)) {
                Some((index, (_, outward))) => Touch { stone: Some(index), light: self.light(unit(outward)) },
                None if near.iter().any(|(_, stone)| self.shades(stone, way, ground)) => {
                    Touch { stone: None, light: SKYLIGHT / (1.0 + SKYLIGHT) }
                }
                None => Touch { stone: None, light: 1.0 },
            })
        };
        tangents.iter().map(touch).collect()
    }

    pub fn expose(&self) -> Exposure {
        let width = self.rig.camera.width();
        let height = self.rig.camera.height();
        let seen: Vec<_> = self.scene.stones.iter().filter_map(|stone| Some((stone, self.window(stone)?))).collect();
        let tangents =
            [0, 1].map(|axis| (0..[width, height][axis]).map(|pixel| self.tangent(axis, pixel as f64)).collect());
        let mut light = vec![0.0; width * height];
        light
            .par_chunks_mut(BAND * width)
            .enumerate()
            .for_each(|(band, light)| self.draw(&seen, &tangents, band * BAND, light));
        Exposure::through_lens(width, &light)
    }

    pub fn tangent(&self, axis: usize, pixel: f64) -> f32 {
        ((pixel - self.rig.camera.centre()[axis]) / self.rig.camera.focal()[axis]) as f32
    }

    fn draw(
        &self,
        seen: &[(&Stone, [Range<usize>; 2])],
        [across, down]: &[Vec<f32>; 2],
        top: usize,
        light: &mut [f32],
    ) {
        let width = across.len();
        let per_pixel = self.rig.camera.focal()[0].recip() as f32;
        let mut depths = vec![HAZE[1]; light.len()];
        let down = &down[top..][..light.len() / width];
        let mut paint = |[x, y]: [usize; 2], ground: f32, shade: f32| {
            let way = self.way([across[x], down[y]]);
            let [east, north, _] = along(self.place, way, ground);
            let at = y * width + x;
            let footprint = ground * per_pixel / (CELL * (-way[2]).max(0.02).sqrt());
            light[at] = shade * self.scene.floor.sample([east / CELL, north / CELL], footprint);
            depths[at] = ground;
        };
        match self.scene.land {
            Land::Hilly(_) => self.sweep_hills([across, down], paint),
            Land::Flat(_) => {
                for (y, &v) in down.iter().enumerate() {
                    for (x, &u) in across.iter().enumerate() {
                        self.ground(self.way([u, v])).into_iter().for_each(|ground| paint([x, y], ground, 1.0));
                    }
                }
            }
        }
        // Shadows fall on the ground alone, and two are no darker than one.
        let mut takes_shadow = vec![true; light.len()];
        for (stone, [columns, rows]) in seen {
            for (y, &v) in
                down.iter().enumerate().take(rows.end.saturating_sub(top)).skip(rows.start.saturating_sub(top))
            {
                for x in columns.clone() {
                    let way = self.way([across[x], v]);
                    let at = y * width + x;
                    if let Some((depth, outward)) = stone.hit(self.place, way).filter(|hit| hit.0 < depths[at]) {
                        let grey = self.skin(stone, along(self.place, way, depth), outward);
                        light[at] = grey;
                        depths[at] = depth;
                        takes_shadow[at] = false;
                    } else if takes_shadow[at] && self.shades(stone, way, depths[at]) {
                        light[at] = light[at] * (SKYLIGHT / (1.0 + SKYLIGHT)).sqrt();
                        takes_shadow[at] = false;
                    }
                }
            }
        }
        let fade = |(light, depth): (&mut f32, &f32)| {
            *light += (HAZE_GREY - *light) * ((depth - HAZE[0]) / (HAZE[1] - HAZE[0])).max(0.0);
        };
        light.iter_mut().zip(&depths).for_each(fade);
        for (light, &v) in light.chunks_mut(width).zip(down).filter(|&(_, &v)| self.may_see_deck(v)) {
            light.iter_mut().zip(across).for_each(|(light, &u)| *light = self.deck([u, v]).unwrap_or(*light));
        }
    }

    #[inline(always)]
    fn way(&self, [u, v]: [f32; 2]) -> Vector {
        along(along(self.axes[2], self.axes[0], u), self.axes[1], v)
    }

    #[inline(always)]
    fn ground(&self, way: Vector) -> Option<f32> {
        self.scene.land.meet(self.place, way, HAZE[1])
    }

    #[inline]
    fn shades(&self, stone: &Stone, way: Vector, depth: f32) -> bool {
        stone.hit(along(self.place, way, depth), self.scene.sun).is_some()
    }

    fn light(&self, outward: Vector) -> f32 {
        let sun = self.scene.sun;
        (SKYLIGHT * (0.75 + 0.25 * outward[2]) + dot(outward, sun).max(0.0) / sun[2]) / (1.0 + SKYLIGHT)
    }

    /// The grey level of a point on a stone, whose pits both darken it and tilt it.
    fn skin(&self, stone: &Stone, [x, y, z]: Vector, outward: Vector) -> f32 {
        let [u, v] = [x + 0.8 * z, y + 0.6 * z].map(|metres| metres / PIT);
        let pit = |shift: f32| self.scene.pits.between(u + shift, v + 2.0 * shift);
        let outward = unit(along(unit(outward), [pit(37.0), pit(91.0), 0.0], 0.18));
        let albedo = (BASALT * stone.tone * (1.0 - stone.dust) + stone.dust) * (1.0 + 0.15 * pit(0.0)).max(0.2);
        let albedo = stone.layers.map_or(albedo, |apart| albedo * (1.0 + 0.45 * (TAU * (z + 0.15 * x) / apart).sin()));
        LEVEL_GREY * (albedo * self.light(outward)).sqrt()
    }

    #[inline]
    fn deck(&self, [u, v]: [f32; 2]) -> Option<f32> {
        let (place, axes) = self.on_body;
        deck(
            self.rig.body.map(|range| range.map(|metres| metres as f32)),
            place,
            along(along(axes[2], axes[0], u), axes[1], v),
        )
    }

    /// Whether a row of pixels reaches the deck's height before it has passed the deck's furthest corner.
    fn may_see_deck(&self, v: f32) -> bool {
        let (place, axes) = self.on_body;
        let body = self.rig.body.map(|[least, most]| least.abs().max(most.abs()) as f32);
        let [x, y, z] = along(axes[2], axes[1], v);
        (place[2] - self.rig.body[2][1] as f32) * x.hypot(y) < -z * (body[0].hypot(body[1]) + place[0].hypot(place[1]))
    }

    /// A sphere round a stone and its shadow.
    fn bounds(&self, stone: &Stone) -> (Vector, f32) {
        let sun = self.scene.sun;
        let fall = (stone.centre[2] - stone.base + 0.5 * stone.radii[2]) / sun[2] / 2.0;
        (along(stone.centre, sun, -fall), 1.25 * stone.radii[0] + fall)
    }

    /// The columns and rows that a stone and its shadow may cover.
    fn window(&self, stone: &Stone) -> Option<[Range<usize>; 2]> {
        let (centre, reach) = self.bounds(stone);
        let camera = &self.rig.camera;
        let seen = self.axes.map(|axis| dot(axis, along(centre, self.place, -1.0)));
        let [east, north, _] = along(stone.centre, self.place, -1.0);
        if !(1.02 * reach..HAZE[1]).contains(&seen[2]) || east * east + north * north > stone.sight * stone.sight {
            return None;
        }
        // A stone beside the camera would otherwise get the whole image for its window.
        let is_beside = |(axis, pixels): (usize, usize)| {
            let widest = self.tangent(axis, 0.0).abs().max(self.tangent(axis, pixels as f64).abs());
            seen[axis].abs() - 2.0 * reach > widest * (seen[2] + 2.0 * reach)
        };
        if [(0, camera.width()), (1, camera.height())].into_iter().any(is_beside) {
            return None;
        }
        let window = [0, 1].map(|axis| {
            let middle = seen[axis] / seen[2];
            let half = reach / (seen[2] - reach) * (1.0 + middle * middle).sqrt();
            let pixel = |tangent: f32| f64::from(tangent) * camera.focal()[axis] + camera.centre()[axis] + 1.0;
            pixel(middle - half) as usize..(pixel(middle + half) as usize).min([camera.width(), camera.height()][axis])
        });
        window.iter().all(|range| !range.is_empty()).then_some(window)
    }
}
