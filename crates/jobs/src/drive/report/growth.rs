//! Snapshots of the map as it grew. They are drawn as the drive goes on, so they keep what the belief later drops.

use anyhow::Result;
use viewcast_core::GreyImage;
use viewcast_perception::belief::Belief;

use crate::{
    drive::results::StepRow,
    report::{Frame, Point, bounds, image},
};

pub const MAP_SIDE: usize = 1600;
pub const SNAPSHOT_SIDE: usize = 600;
/// The snapshots before the last, at even fractions of the route.
const SNAPSHOTS: usize = 3;

pub struct Growth {
    /// Its units are the map's pixels.
    pub frame: Frame,
    pixels: Vec<u8>,
    revision: u64,
    /// The number of stops so far, and the image at that time.
    pub snapshots: Vec<(usize, String)>,
}

impl Growth {
    pub fn around(positions: &[Point], margin: f64) -> Self {
        let ranges = bounds(positions).map(|[min, max]| [min - margin, max + margin]);
        let mut frame = Frame::north_up(ranges, MAP_SIDE as f64);
        frame.size = frame.size.map(f64::ceil);
        Self { frame, pixels: vec![0; (frame.size[0] * frame.size[1]) as usize], revision: 0, snapshots: Vec::new() }
    }

    /// For a drive whose route was not known beforehand. It has only what the belief still holds.
    pub fn of_finished(belief: &Belief, steps: &[StepRow]) -> Result<Self> {
        let mut growth = Self::around(&steps.iter().map(position).collect::<Vec<_>>(), belief.settings().range);
        growth.note(belief, steps.len(), 0.0)?;
        growth.snapshots.clear();
        Ok(growth)
    }

    /// Draws what has changed in the belief. `progress` is the fraction of the route that has been driven.
    pub fn note(&mut self, belief: &Belief, stops: usize, progress: f64) -> Result<()> {
        let frame = self.frame;
        let [columns, rows] = frame.size.map(|side| side as usize);
        let pixel = |corner| frame.to_figure(corner).map(|units| units.round() as usize);
        for tile in belief.changed_since(self.revision)? {
            let [x, y] = tile.origin();
            let [width, height] = tile.extent();
            let [left, top] = pixel([x, y + height]);
            let [right, bottom] = pixel([x + width, y]);

            for row in top..bottom.min(rows) {
                for column in left..right.min(columns) {
                    let grey = |[x, y]: Point| Some(belief.at(frame.to_data([column as f64 + x, row as f64 + y]))?[0]);
                    let samples = [[0.25, 0.25], [0.75, 0.25], [0.25, 0.75], [0.75, 0.75]].map(grey);
                    if let Some(sum) = samples.into_iter().sum::<Option<f64>>() {
                        self.pixels[row * columns + column] = (sum / 4.0) as u8;
                    }
                }
            }
        }
        self.revision = belief.revision();

        if self.snapshots.len() < SNAPSHOTS && progress * SNAPSHOTS as f64 >= self.snapshots.len() as f64 {
            self.snapshots.push((stops, self.image(SNAPSHOT_SIDE)?));
        }
        Ok(())
    }

    pub fn image(&self, max_side: usize) -> Result<String> {
        let [columns, rows] = self.frame.size.map(|side| side as usize);
        image::grey(&GreyImage::new(columns, rows, self.pixels.clone())?, max_side)
    }
}

pub fn position(step: &StepRow) -> Point {
    [step.place().x_m, step.place().y_m]
}
