//! Defines the path that a rover drives, as a list of waypoints with optional times and headings.

use crate::{InvalidInput, limits};

/// A position that the rover passes through.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Waypoint {
    /// Metres east.
    pub x: f64,
    /// Metres north.
    pub y: f64,
    /// The time at which the rover is here, in seconds. If `None`, it follows from the rover's speed.
    pub time: Option<f64>,
    /// The rover's heading, in radians counter-clockwise from east. If `None`, the rover faces its direction of travel.
    pub heading: Option<f64>,
    /// The camera's height in the world, for a robot that flies. If `None`, the robot rests on the ground.
    pub z: Option<f64>,
}

impl Waypoint {
    /// A position with no time and no heading.
    pub fn new(x: f64, y: f64) -> Self {
        Self { x, y, time: None, heading: None, z: None }
    }

    fn moved_from(&self, other: &Self) -> bool {
        (self.x, self.y, self.z, self.heading) != (other.x, other.y, other.z, other.heading)
    }

    /// Metres to another waypoint, with any change of height.
    pub fn distance_to(&self, other: &Self) -> f64 {
        let climb = self.z.zip(other.z).map_or(0.0, |(from, to)| to - from);
        (other.x - self.x).hypot(other.y - self.y).hypot(climb)
    }
}

/// A rover's route: straight lines between waypoints. A repeated position is a wait or a turn on the spot.
#[derive(Clone, Debug, PartialEq)]
pub struct Path {
    waypoints: Vec<Waypoint>,
}

impl Path {
    /// Takes two or more waypoints. Times must be given for all of them or for none, and so must headings and
    /// heights.
    pub fn new(waypoints: Vec<Waypoint>) -> Result<Self, InvalidInput> {
        if !(2..=limits::LIST_LENGTH).contains(&waypoints.len()) {
            let problem = format!("needs from 2 to {} points, and has {}", limits::LIST_LENGTH, waypoints.len());
            return Err(InvalidInput::new("the path", problem));
        }

        for (index, point) in waypoints.iter().enumerate() {
            check_waypoint(point, &waypoints[index.saturating_sub(1)]).map_err(|error| {
                InvalidInput::new(format!("point {} of the path:", index + 1), error.to_string()).at(index)
            })?;
        }
        if !waypoints.iter().any(|point| point.moved_from(&waypoints[0])) {
            return Err(InvalidInput::new("the path", "never moves or turns: all of its points are the same"));
        }
        Ok(Self { waypoints })
    }

    /// A path through positions given as `[x, y]`.
    pub fn through(points: &[[f64; 2]]) -> Result<Self, InvalidInput> {
        Self::new(points.iter().map(|&[x, y]| Waypoint::new(x, y)).collect())
    }

    /// The waypoints, in order.
    pub fn waypoints(&self) -> &[Waypoint] {
        &self.waypoints
    }

    /// Metres driven from the first waypoint to the last.
    pub fn length(&self) -> f64 {
        self.waypoints.windows(2).map(|pair| pair[0].distance_to(&pair[1])).sum()
    }
}

fn check_waypoint(point: &Waypoint, previous: &Waypoint) -> Result<(), InvalidInput> {
    let valid_range = -limits::COORDINATE..=limits::COORDINATE;
    InvalidInput::check("x", point.x, valid_range.clone())?;
    InvalidInput::check("y", point.y, valid_range.clone())?;
    InvalidInput::check("z", point.z.unwrap_or(0.0), valid_range.clone())?;
    InvalidInput::check("heading", point.heading.unwrap_or(0.0).to_degrees(), valid_range)?;

    // This range accepts Unix time in seconds, and rejects Unix time in milliseconds.
    InvalidInput::check("time in seconds", point.time.unwrap_or(0.0), -1e11..=1e11)?;
    let optional =
        [("time", point.time, previous.time), ("heading", point.heading, previous.heading), ("z", point.z, previous.z)];
    for (name, here, before) in optional {
        if here.is_some() != before.is_some() {
            return Err(InvalidInput::new(name, "must be given for every point or for none"));
        }
    }
    match (previous.time, point.time) {
        (Some(before), Some(now)) if now < before || (now == before && point.moved_from(previous)) => {
            Err(InvalidInput::new("time", format!("must increase, but goes from {before} to {now}")))
        }
        _ => Ok(()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bad_paths_get_a_message_that_names_the_cause() {
        let message = |points: &[[f64; 2]]| Path::through(points).unwrap_err().to_string();
        assert!(message(&[[0.0, 0.0]]).contains("has 1"));
        assert!(message(&[[0.0, 0.0], [f64::NAN, 0.0]]).contains("point 2 of the path: x must be"));
        assert!(message(&[[0.0, 0.0], [1.0, 1e300]]).contains("not 1e300"));
        assert!(message(&[[1.0, 1.0], [1.0, 1.0]]).contains("never moves"));
    }

    #[test]
    fn time_may_stand_still_only_while_the_body_does() {
        let timed = |rows: [(f64, f64); 3]| {
            Path::new(rows.map(|(x, time)| Waypoint { time: Some(time), ..Waypoint::new(x, 0.0) }).to_vec())
        };
        assert_eq!(timed([(0.0, 0.0), (0.0, 0.0), (2.0, 5.0)]).unwrap().length(), 2.0);
        assert_eq!(timed([(0.0, 0.0), (1.0, 5.0), (2.0, 5.0)]).unwrap_err().index(), Some(2));
        assert_eq!(timed([(0.0, 0.0), (1.0, -1.0), (2.0, 5.0)]).unwrap_err().index(), Some(1));
    }
}
