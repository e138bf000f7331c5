//! Logs what the results and report of `viewcast rocks profile` need beyond its database of rocks: the rover's path,
//! sample images, and comparisons with the simulator's ground truth.

use viewcast_core::{Pointing, Pose};
use viewcast_planners::rocks::{Event, Look, Outcome, Step};
use viewcast_sim::Prospector;

use super::truth::Truth;
use crate::common::rows::PlaceRow;

/// The report shows this many images, spread over the budget.
const REPORT_IMAGES: f64 = 8.0;

pub struct Log {
    pub elapsed_s: f64,
    pub path: Vec<PlaceRow>,
    /// Where each image was taken from.
    pub views: Vec<(Pose, Pointing)>,
    /// Some of those images, with their times.
    pub pictures: Vec<(f64, Look)>,
    pub outcomes: Vec<Outcome>,
    pub truth: Truth,
    image_period: f64,
}

impl Log {
    pub fn new(budget: f64) -> Self {
        Self {
            elapsed_s: 0.0,
            path: vec![PlaceRow::new(0.0, Pose::default(), Pose::default())],
            views: Vec::new(),
            pictures: Vec::new(),
            outcomes: Vec::new(),
            truth: Truth::default(),
            image_period: budget / REPORT_IMAGES,
        }
    }

    pub fn record(&mut self, Step { time, pose, event, .. }: Step, rover: &Prospector) {
        let position = PlaceRow::new(time, pose, rover.rover().true_pose());
        self.elapsed_s = time;
        // A step without a move replaces the last position, and keeps its time.
        match (&event, self.path.last_mut()) {
            (Event::Moved, _) | (_, None) => self.path.push(position),
            (_, Some(last)) => *last = PlaceRow { t_s: last.t_s, ..position },
        }

        match event {
            Event::Looked(look) => {
                self.truth.record_look(&look, rover);
                self.views.push((pose, look.pointing));
                if time >= self.pictures.len() as f64 * self.image_period {
                    self.pictures.push((time, look));
                }
            }
            Event::Attempted(attempt) => {
                self.truth.record_attempt(&attempt, rover);
                self.outcomes.push(attempt.outcome);
            }
            _ => {}
        }
    }
}
