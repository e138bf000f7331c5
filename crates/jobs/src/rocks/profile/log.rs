//! What happened on a profile that its catalogue does not keep.

use viewcast_core::{Pointing, Pose};
use viewcast_planners::rocks::{Event, Look, Outcome, Step};
use viewcast_sim::Prospector;

use super::truth::Truth;
use crate::common::rows::PlaceRow;

/// Images that are kept for the report.
const PICTURES: f64 = 8.0;

pub struct Log {
    pub elapsed_s: f64,
    pub path: Vec<PlaceRow>,
    /// Of every image that was searched.
    pub views: Vec<(Pose, Pointing)>,
    /// Some of those images, with their times.
    pub pictures: Vec<(f64, Look)>,
    pub outcomes: Vec<Outcome>,
    pub truth: Truth,
    picture_period: f64,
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
            picture_period: budget / PICTURES,
        }
    }

    pub fn note(&mut self, Step { time, pose, event, .. }: Step, rover: &Prospector) {
        let place = PlaceRow::new(time, pose, rover.rover().true_pose());
        self.elapsed_s = time;
        match (&event, self.path.last_mut()) {
            (Event::Moved, _) | (_, None) => self.path.push(place),
            (_, Some(last)) => *last = PlaceRow { t_s: last.t_s, ..place },
        }
        match event {
            Event::Looked(look) => {
                self.truth.note_look(&look, rover);
                self.views.push((pose, look.pointing));
                if time >= self.pictures.len() as f64 * self.picture_period {
                    self.pictures.push((time, look));
                }
            }
            Event::Attempted(attempt) => {
                self.truth.note_attempt(&attempt, rover);
                self.outcomes.push(attempt.outcome);
            }
            _ => {}
        }
    }
}
