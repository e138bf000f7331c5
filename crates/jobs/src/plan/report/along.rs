//! The horizontal axis of the charts that follow a drive.

use crate::{plan::Forecast, report::chart::Axis};

/// Masts stop at different places, so their steps are compared by where they fall and not by number.
#[derive(Clone, Copy)]
pub enum Along {
    Distance,
    /// For a drive with a turn on the spot, whose steps have no length.
    Time,
}

impl Along {
    pub fn suiting(forecast: &Forecast) -> Self {
        if forecast.distances.windows(2).all(|step| step[0] < step[1]) { Self::Distance } else { Self::Time }
    }

    /// Where each view lies on the axis.
    pub fn of(self, forecast: &Forecast) -> Vec<f64> {
        match self {
            Self::Distance => forecast.distances.clone(),
            Self::Time => forecast.times.iter().map(|time| time - forecast.times[0]).collect(),
        }
    }

    pub fn axis(self, forecast: &Forecast) -> Axis {
        let title = match self {
            Self::Distance => "distance along the path (m)",
            Self::Time => "time from the start (s)",
        };
        Axis { title, range: [0.0, self.of(forecast).into_iter().fold(1e-6, f64::max)], finest: 0.0 }
    }
}
