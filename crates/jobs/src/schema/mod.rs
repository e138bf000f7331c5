//! Collects the config keys from every settings struct into one list, and builds the default `Config` from it. A new
//! settings struct must be added here.

use std::{path::Path, sync::LazyLock};

use anyhow::Result;
use viewcast_core::settings::{Key, Settings};
use viewcast_drivers::{Connection, GStreamerSettings, PanTiltSettings, RosSettings};
use viewcast_engine::{EngineSettings, ViewSettings};
use viewcast_perception::belief::BeliefSettings;
use viewcast_planners as planners;
use viewcast_sim as sim;

use crate::{
    config::{self, Config},
    cover, devices, drive, explore, inspect, rocks, scout, survey,
};

static KEYS: LazyLock<Vec<Key>> = LazyLock::new(|| {
    let declared = [
        keys::<config::GeneralSettings>(),
        keys::<EngineSettings>(),
        keys::<ViewSettings>(),
        keys::<config::CameraSettings>(),
        keys::<planners::mast::MastSettings>(),
        keys::<config::PlanOptions>(),
        keys::<config::FixedCameras>(),
        keys::<planners::route::RouteSettings>(),
        keys::<planners::mount::MountSettings>(),
        keys::<planners::drive::DriveSettings>(),
        keys::<drive::settings::DriveOptions>(),
        keys::<BeliefSettings>(),
        keys::<sim::SimSettings>(),
        keys::<config::DeviceKinds>(),
        keys::<Connection>(),
        keys::<devices::settings::DriverOptions>(),
        keys::<PanTiltSettings>(),
        keys::<GStreamerSettings>(),
        keys::<RosSettings>(),
        keys::<survey::settings::SurveyOptions>(),
        keys::<planners::survey::SurveySettings>(),
        keys::<sim::SurveyorSettings>(),
        keys::<planners::rocks::ProfileSettings>(),
        keys::<rocks::settings::RocksOptions>(),
        keys::<sim::ProspectorSettings>(),
        keys::<sim::HillsSettings>(),
        keys::<explore::settings::ExploreOptions>(),
        keys::<planners::explore::ExploreSettings>(),
        keys::<explore::settings::HillRover>(),
        keys::<cover::settings::CoverMotion>(),
        keys::<planners::explore::OptimiserSettings>(),
        keys::<planners::scout::ScoutSettings>(),
        keys::<scout::settings::ScoutOptions>(),
        keys::<planners::scout::VirtualCameraSettings>(),
        keys::<planners::inspect::InspectSettings>(),
        keys::<inspect::settings::InspectOptions>(),
        keys::<sim::SwimmerSettings>(),
    ];
    let mut all: Vec<Key> = declared.into_iter().flatten().collect();

    // Order the TOML tables by their first appearance in the list above.
    let table_of = |key: &Key| key.name.split('.').next();
    let mut tables: Vec<_> = all.iter().map(table_of).collect();
    tables.dedup();
    // Cached, since every command pays for this sort when it starts.
    all.sort_by_cached_key(|key| tables.iter().position(|&table| table == table_of(key)));
    all
});

fn keys<S: Settings + 'static>() -> Vec<Key> {
    S::fields().iter().filter_map(|field| field.declared_key()).collect()
}

pub fn defaults() -> Config {
    Config::new(&KEYS)
}

/// The defaults, with a config file's keys if there is one.
pub fn read(file: Option<&Path>) -> Result<Config> {
    file.map_or(Ok(defaults()), |file| defaults().with_file(file))
}

#[cfg(test)]
mod tests;
