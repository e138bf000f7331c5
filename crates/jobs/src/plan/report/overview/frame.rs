//! The part of the world that a map shows.

use std::fmt::Write;

use anyhow::Result;
use viewcast_core::Map;

use crate::report::{
    chart::{WIDTH, round_up},
    page::map_in_view,
};

pub struct Frame {
    west: f64,
    north: f64,
    /// The drawing's units in a metre.
    pub scale: f64,
    pub size: [f64; 2],
}

impl Frame {
    pub fn around(places: &[[f64; 2]]) -> Self {
        let [west, south] = [0, 1].map(|axis| places.iter().map(|place| place[axis]).fold(f64::MAX, f64::min));
        let [east, north] = [0, 1].map(|axis| places.iter().map(|place| place[axis]).fold(f64::MIN, f64::max));
        let longest = (east - west).max(north - south).max(1e-3);
        let size = [east - west, north - south].map(|side| side.max(0.15 * longest) + 0.08 * longest);
        let scale = WIDTH / (1.08 * longest);
        Self {
            west: (west + east - size[0]) / 2.0,
            north: (south + north + size[1]) / 2.0,
            scale,
            size: size.map(|side| side * scale),
        }
    }

    /// From the world to the drawing.
    pub fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x - self.west) * self.scale, (self.north - y) * self.scale]
    }

    /// From the drawing to the world.
    pub fn place(&self, [across, down]: [f64; 2]) -> [f64; 2] {
        [self.west + across / self.scale, self.north - down / self.scale]
    }

    pub fn draw_map(&self, out: &mut String, map: &Map) -> Result<()> {
        let image = map_in_view(map, |place| self.at(place), self.scale, self.size, 1600)?;
        write!(out, "<rect width='{:.1}' height='{:.1}'/>", self.size[0], self.size[1])?;
        Ok(write!(out, "<image {image} opacity='0.85'/>")?)
    }

    pub fn draw_scale_bar(&self, out: &mut String) -> Result<()> {
        let [across, down] = self.size;
        let metres = round_up(across / self.scale / 12.0);
        write!(out, "<path d='M20 {:.1}h{:.1}' stroke='#fff' stroke-width='4'/>", down - 18.0, metres * self.scale)?;
        Ok(write!(out, "<text class='label' x='20' y='{:.1}'>{} m</text>", down - 28.0, metres as f32)?)
    }
}
