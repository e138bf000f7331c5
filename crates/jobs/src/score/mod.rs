mod drift;

use std::{fmt::Write, path::PathBuf, time::Instant};

use anyhow::{Result, bail, ensure};
use serde::Serialize;
use serde_json::json;
use viewcast_core::View;
use viewcast_engine::Odometry;
use viewcast_formats::{Georeference, read_pairs};
use viewcast_planners::mast::Metric;

use self::drift::DriftRows;
use crate::common::{
    Listener,
    arguments::{Common, MetricFlag, symbol},
    error::BadInput,
    geojson::Layer,
    ground::MapArguments,
    output::{Folder, degrees},
    run::Run,
    setup,
    terminal::{self, Bar, Terminal},
};

/// Rows that the summary lists.
const LISTED: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    map: MapArguments,
    /// A CSV with x_m,y_m,heading_deg,pan_deg,tilt_deg or x_m,y_m,z_m,qx,qy,qz,qw; or GeoJSON, TUM or KITTI
    #[arg(long, value_name = "CSV")]
    views: PathBuf,
    /// For je, jd and drift: a CSV with from,to, which are rows of the views, counted from 0 [default for drift: the views in order]
    #[arg(long, value_name = "CSV")]
    pairs: Option<PathBuf>,
    /// The score [default: je with --pairs, and otherwise jf]
    #[arg(long, value_enum, ignore_case = true)]
    metric: Option<MetricFlag>,
    /// Write scores.json, scores.csv and the settings here
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Mask what the rover's own body hides, as drift always does
    #[arg(long)]
    mask_body: bool,
    #[command(flatten)]
    common: Common,
}

#[derive(Serialize)]
struct Results {
    #[serde(flatten)]
    run: Run,
    metric: Metric,
    #[serde(flatten)]
    rows: Rows,
}

#[derive(Serialize)]
#[serde(rename_all = "lowercase")]
enum Rows {
    Views(Vec<ViewRow>),
    Pairs(Vec<PairRow>),
    #[serde(untagged)]
    Drift(DriftRows),
}

#[derive(Serialize)]
struct ViewRow {
    features: u32,
}

#[derive(Serialize)]
struct PairRow {
    from: usize,
    to: usize,
    ok: bool,
    matches: u32,
    inliers: u32,
    error_m: Option<f64>,
}

pub fn run(arguments: &Arguments) -> Result<()> {
    let metric = arguments.metric()?;
    let common = &arguments.common;
    let config = setup::config(common)?;
    let (ground, views) = arguments.map.read_with_views(&arguments.views, &config, &Terminal)?;
    let pairs = arguments.pairs.as_deref().map(|file| read_pairs(file, views.len())).transpose()?;
    let engine = setup::engine(&config, &Terminal)?;
    let inputs = arguments.map.files().chain([&arguments.views]).chain(&arguments.pairs).chain(&common.config);
    let folder = Folder::if_asked(arguments.out.as_deref(), inputs, &["scores.json", "scores.csv"])?;

    let started = Instant::now();
    let mut scorer = setup::masking_scorer(&engine, &ground.map, &config, arguments.mask_body)?;
    let rows = match (pairs, &mut Bar::new("scoring")) {
        (pairs, bar) if metric == Metric::Drift => {
            ensure!(pairs.is_some() || views.len() > 1, BadInput("drift needs two views or more".into()));
            let rows = DriftRows::score(&mut scorer, &views, pairs.as_deref(), bar)?;
            rows.warning().inspect(|warning| Terminal.warn(warning));
            Rows::Drift(rows)
        }
        (Some(pairs), bar) => Rows::of_pairs(&pairs, &scorer.odometry(&views, &pairs, bar)?, metric),
        (None, bar) if metric == Metric::Landmarks => Rows::of_views(scorer.count_landmarks(&views, bar)?),
        (None, bar) => Rows::of_views(scorer.count_corners(&views, bar)?),
    };
    let results = Results { run: Run::after(&engine, scorer.gpu_fault(), started.elapsed(), &Terminal), metric, rows };

    if let Some(folder) = folder {
        folder.write_json("scores.json", &results)?;
        folder.write("scores.csv", results.rows.csv(usize::MAX)?)?;
        if let Some(place) = &ground.georeference {
            folder.write("scores.geojson", results.rows.geojson(&views, place))?;
        }
        folder.write_settings(&config)?;
        folder.finish()?;
    }
    if common.json { terminal::print_json(&results) } else { terminal::print(results.summary()?) }
}

impl Arguments {
    fn metric(&self) -> Result<Metric> {
        Ok(match (self.metric, &self.pairs) {
            (Some(MetricFlag::Je | MetricFlag::Jd), None) => {
                bail!(BadInput("je and jd score pairs of views: give --pairs, a CSV with from,to".into()))
            }
            (Some(MetricFlag::Jf | MetricFlag::Jv), Some(_)) => {
                bail!(BadInput("jf and jv score single views: leave out --pairs, or use drift, je or jd".into()))
            }
            (Some(flag), _) => flag.into(),
            (None, Some(_)) => Metric::ExpectedError,
            (None, None) => Metric::Corners,
        })
    }
}

impl Rows {
    fn of_views(counts: Vec<u32>) -> Self {
        Self::Views(counts.into_iter().map(|features| ViewRow { features }).collect())
    }

    fn of_pairs(pairs: &[[usize; 2]], results: &[Odometry], metric: Metric) -> Self {
        let row = |(&[from, to], result): (&[usize; 2], &Odometry)| {
            let error_m = if metric == Metric::ExpectedError { result.expected_error } else { result.error };
            PairRow { from, to, ok: error_m.is_some(), matches: result.matches, inliers: result.inliers, error_m }
        };
        Self::Pairs(pairs.iter().zip(results).map(row).collect())
    }

    fn geojson(&self, views: &[View], place: &Georeference) -> String {
        let mut layer = Layer::new(Some(place));
        match self {
            Self::Views(rows) => views.iter().zip(rows).for_each(|(view, ViewRow { features })| {
                let [heading, pan, tilt] = [view.heading, view.pan, view.tilt].map(degrees);
                let properties =
                    json!({"heading_deg": heading, "pan_deg": pan, "tilt_deg": tilt, "features": features});
                layer.point("view", [view.x, view.y], properties);
            }),
            Self::Pairs(rows) => rows.iter().for_each(|row| {
                layer.line("pair", [row.from, row.to].into_iter().map(|index| [views[index].x, views[index].y]), row);
            }),
            Self::Drift(rows) => rows.rows().iter().for_each(|row| {
                layer.line("pair", [row.from, row.to].into_iter().map(|index| [views[index].x, views[index].y]), row);
            }),
        }
        layer.text()
    }

    fn csv(&self, most: usize) -> Result<String> {
        let mut csv = String::new();
        match self {
            Self::Views(rows) => {
                writeln!(csv, "view,features")?;
                rows.iter()
                    .take(most)
                    .enumerate()
                    .try_for_each(|(view, row)| writeln!(csv, "{view},{}", row.features))?;
            }
            Self::Drift(rows) => csv = rows.csv(most)?,
            Self::Pairs(rows) => {
                writeln!(csv, "from,to,ok,matches,inliers,error_m")?;
                for PairRow { from, to, ok, matches, inliers, error_m } in rows.iter().take(most) {
                    let error = error_m.map(|error| format!("{error:.7}")).unwrap_or_default();
                    writeln!(csv, "{from},{to},{ok},{matches},{inliers},{error}")?;
                }
            }
        }
        Ok(csv)
    }
}

impl Results {
    fn summary(&self) -> Result<String> {
        let (count, what) = match &self.rows {
            Rows::Views(rows) => {
                (rows.len(), format!("views ({} with no feature)", rows.iter().filter(|row| row.features == 0).count()))
            }
            Rows::Pairs(rows) => (rows.len(), format!("pairs ({} failed)", rows.iter().filter(|row| !row.ok).count())),
            Rows::Drift(rows) => {
                (rows.rows().len(), format!("steps ({} failed)", rows.rows().iter().filter(|row| !row.ok).count()))
            }
        };
        let mut text = self.rows.csv(LISTED)?;
        if count > LISTED {
            writeln!(text, "and {} more; --json or --out gives them all", count - LISTED)?;
        }
        let metric = symbol(self.metric);
        let Run { device, timing, .. } = &self.run;
        write!(text, "\n{metric} of {count} {what} in {:.3} s on {device}", timing.compute_s)?;
        if let Rows::Drift(rows) = &self.rows
            && let Some(outcome) = rows.outcome()
        {
            write!(text, "\nExpected drift at the goal: {outcome}")?;
        }
        Ok(text)
    }
}
