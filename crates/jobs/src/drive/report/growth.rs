//! The map as it grew. It is drawn at a fixed size as the drive goes on, so it keeps what the belief drops.

use anyhow::Result;
use viewcast_core::GreyImage;
use viewcast_perception::belief::Belief;

use crate::{drive::StepRow, report::page::picture};

const LONGEST: f64 = 1600.0;
/// Pictures before the last, at even shares of the way.
const EARLY: usize = 3;

pub struct Growth {
    west: f64,
    north: f64,
    /// Pixels a metre.
    pub scale: f64,
    pub size: [usize; 2],
    greys: Vec<u8>,
    revision: u64,
    /// The number of stops so far, and the picture then.
    pub early: Vec<(usize, String)>,
}

impl Growth {
    pub fn around(places: &[[f64; 2]], margin: f64) -> Self {
        let [(west, east), (south, north)] = [0, 1].map(|axis| {
            places
                .iter()
                .fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at[axis] - margin), high.max(at[axis] + margin)))
        });
        let scale = LONGEST / (east - west).max(north - south);
        let size = [east - west, north - south].map(|metres| (metres * scale).ceil() as usize);
        Self { west, north, scale, size, greys: vec![0; size[0] * size[1]], revision: 0, early: Vec::new() }
    }

    /// For a drive whose way was not known beforehand. It has only what the belief still holds.
    pub fn of_finished(belief: &Belief, steps: &[StepRow]) -> Result<Self> {
        let places: Vec<_> = steps.iter().map(|step| [step.place().x_m, step.place().y_m]).collect();
        let mut growth = Self::around(if places.is_empty() { &[[0.0; 2]] } else { &places }, belief.settings().range);
        growth.note(belief, steps.len(), 0.0)?;
        growth.early.clear();
        Ok(growth)
    }

    pub fn at(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [(x - self.west) * self.scale, (self.north - y) * self.scale]
    }

    /// `done` is the share of the way that lies behind.
    pub fn note(&mut self, belief: &Belief, stops: usize, done: f64) -> Result<()> {
        for tile in belief.changed_since(self.revision)? {
            let [x, y] = tile.origin();
            let [width, height] = tile.extent();
            let [first, end] =
                [[x, y + height], [x + width, y]].map(|corner| self.at(corner).map(|pixel| pixel.round() as usize));
            for (row, column) in (first[1]..end[1].min(self.size[1]))
                .flat_map(|row| (first[0]..end[0].min(self.size[0])).map(move |column| (row, column)))
            {
                let place = |[across, down]: [f64; 2]| {
                    [self.west + (column as f64 + across) / self.scale, self.north - (row as f64 + down) / self.scale]
                };
                let four = [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]].map(|part| belief.at(place(part)));
                if let Some(sum) = four.into_iter().map(|cell| Some(cell?[0])).sum::<Option<f64>>() {
                    self.greys[row * self.size[0] + column] = (sum / 4.0) as u8;
                }
            }
        }
        self.revision = belief.revision();
        if self.early.len() < EARLY && done * EARLY as f64 >= self.early.len() as f64 {
            self.early.push((stops, self.picture(600)?));
        }
        Ok(())
    }

    pub fn picture(&self, longest: usize) -> Result<String> {
        let [width, height] = self.size;
        picture(&GreyImage::new(width, height, self.greys.clone())?, None, &[0..width, 0..height], longest)
    }
}
