//! Defines the results of `viewcast cover`: the planned trajectory and its ergodic metric, which measures how far the
//! trajectory is from spending its time in proportion to the target density.

use serde::Serialize;

use super::inputs::MotionFlag;
use crate::common::{
    columns::{Table, rows},
    run::Run,
};

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    pub density: String,
    pub bounds_m: Vec<[f64; 2]>,
    pub motion: MotionFlag,
    pub modes: Vec<usize>,
    pub metric: f64,
    pub path_length_m: f64,
    pub path: Vec<PointRow>,
}

rows! {
    #[derive(Serialize)]
    pub struct PointRow {
        pub x_m: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub y_m: Option<f64>,
        #[serde(skip_serializing_if = "Option::is_none")]
        pub z_m: Option<f64>,
    }
}

impl Results {
    pub fn tables(&self) -> Vec<Table> {
        // The path has a column only for each of the domain's axes.
        let mut path = Table::new("/path", &self.path);
        path.columns.truncate(self.bounds_m.len());
        vec![path]
    }

    pub fn summary(&self) -> String {
        let Self { run, path, path_length_m, metric, modes, .. } = self;
        format!(
            "Steps: {}, over {path_length_m:.1} m. Ergodic metric: {metric:.4e}, with {modes:?} modes\n\
             Planned in {:.3} s on {}",
            path.len() - 1,
            run.timing.compute_s,
            run.device
        )
    }
}
