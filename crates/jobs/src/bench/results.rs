//! Defines the results of `viewcast bench` (`bench.json`). "The paper" is Strader et al. (2020).

use serde::Serialize;
use viewcast_engine::BackendChoice;

use super::{device::Device, hardware::Hardware, plans::PlanTime};
use crate::common::run::Run;

pub const CAVEAT: &str = "The paper's times are from other hardware (its rover plans on a Jetson TX1), so their ratio to ours is no speed-up.";

#[derive(Serialize)]
pub struct Results {
    #[serde(flatten)]
    pub run: Run,
    /// The program's version.
    pub viewcast: &'static str,
    /// Whether no device gave a wrong answer, failed or hung.
    pub ok: bool,
    pub hardware: Hardware,
    pub runs: u16,
    pub time_limit_s: f64,
    /// Whether the settings are the defaults, so that the times compare with other machines'.
    pub default_settings: bool,
    pub size_px: [usize; 2],
    /// Loading the graphics drivers and listing their adapters.
    pub list_adapters_s: Option<f64>,
    pub devices: Vec<Device>,
    pub results: Vec<PlanTime>,
    pub note: &'static str,
}

/// The paper's table, for each GPU and for the CPU.
pub fn short_plans(devices: &[Device]) -> Vec<PlanTime> {
    let plans = devices.iter().filter(|device| device.choice != BackendChoice::Auto).flat_map(|device| &device.plans);
    plans.filter(|plan| plan.case.is_short()).cloned().collect()
}
