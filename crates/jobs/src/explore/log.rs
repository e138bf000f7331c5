//! Logs one run of `viewcast explore`, in which a simulated rover searches for rocks, and scores its detections and
//! ground coverage against the simulator's ground truth.

use anyhow::Result;
use viewcast_core::{Grid, Raster, Rig, Transform};
use viewcast_engine::EngineError;
use viewcast_perception::rocks::Classifier;
use viewcast_planners::{
    LoopError,
    explore::{ExploreSettings, Explorer, Look, Step},
};
use viewcast_sim::{Hills, HillsSettings, Simulator};

use super::results::{DetectionRow, RockRow, Search, StopRow};
use crate::common::{output::degrees, rows::Seconds};

/// A detection within this many metres of a rock counts as finding it, as in Wittemyer and Abraham (2023).
pub const FOUND_WITHIN: f64 = 5.0;
/// Cells along each side of the grid on which the ground seen is measured.
const COVERAGE_CELLS: usize = 150;
/// The report shows this many images that have a rock or a detection, and this many of bare ground.
const MAX_ROCK_IMAGES: usize = 12;
const MAX_GROUND_IMAGES: usize = 4;

pub struct Log {
    pub search: Search,
    pub budget: f64,
    /// The time and the information map (where the planner wants to look) after each third of the time budget.
    pub maps: Vec<(f64, Raster)>,
    pub pictures: Vec<Picture>,
    pub gpu_fault: Option<EngineError>,
    hills: Hills,
    classifier: Classifier,
    rig: Rig,
    sight: f64,
    ground: Grid,
    is_seen: Vec<bool>,
    /// For each true rock, whether it appeared in an image that was classified as showing a rock.
    is_shown: Vec<bool>,
    /// The computing time of each plan and each classification.
    body_plan_s: Vec<f64>,
    camera_plan_s: Vec<f64>,
    classify_s: Vec<f64>,
}

/// An image for the report, with the label that it got and the true one.
pub struct Picture {
    pub time: f64,
    pub look: Look,
    pub label: String,
    pub truth: &'static str,
}

impl Log {
    pub fn new(
        settings: &ExploreSettings,
        hills: &Hills,
        classifier: Classifier,
        site: &HillsSettings,
    ) -> Result<Self> {
        let rocks = hills.rocks().iter().map(|rock| RockRow {
            x_m: rock.position[0],
            y_m: rock.position[1],
            r#type: rock.kind.name(),
            found: false,
            found_s: None,
        });
        let start = StopRow {
            t_s: 0.0,
            x_m: settings.start.x,
            y_m: settings.start.y,
            heading_deg: degrees(settings.start.heading),
        };

        Ok(Self {
            search: Search {
                camera_policy: settings.policy,
                rocks: rocks.collect(),
                path: vec![start],
                ..Search::default()
            },
            budget: settings.budget,
            maps: Vec::new(),
            pictures: Vec::new(),
            gpu_fault: None,
            hills: hills.clone(),
            classifier,
            rig: settings.rig.clone(),
            sight: site.sight,
            ground: Grid::new([COVERAGE_CELLS; 2], [0.0; 2], site.extent)?,
            is_seen: vec![false; COVERAGE_CELLS * COVERAGE_CELLS],
            is_shown: vec![false; hills.rocks().len()],
            body_plan_s: Vec::new(),
            camera_plan_s: Vec::new(),
            classify_s: Vec::new(),
        })
    }

    pub fn record(&mut self, Step { time, look, planning, .. }: Step, rover: &Simulator, explorer: &Explorer) {
        self.search.elapsed_s = time;
        if let Some(look) = look {
            self.camera_plan_s.extend(planning);
            self.classify_s.push(look.classifying);
            self.record_seen_ground(&look, rover);
            self.record_image(time, look, rover);
        } else {
            self.body_plan_s.extend(planning);
            let pose = rover.true_pose();
            let heading_deg = degrees(pose.heading.sin().atan2(pose.heading.cos()));
            self.search.path.push(StopRow { t_s: time, x_m: pose.x, y_m: pose.y, heading_deg });
        }

        if self.maps.len() < 2 && time >= self.budget * (self.maps.len() + 1) as f64 / 3.0 {
            self.maps.push((time, explorer.information()));
        }
    }

    pub fn finish(mut self, rover: &Simulator, explorer: &Explorer, failure: Option<&LoopError>) -> Self {
        let search = &mut self.search;
        search.stopped = failure.map(LoopError::to_string);
        self.maps.push((search.elapsed_s, explorer.information()));
        search.path_length_m = rover.true_distance();
        self.gpu_fault = explorer.gpu_fault().cloned();

        search.rocks_found = search.rocks.iter().filter(|rock| rock.found).count();
        search.rocks_shown = self.is_shown.iter().filter(|&&shown| shown).count();
        search.false_detections =
            search.detections.iter().filter(|row| row.error_m.is_none_or(|error| error > FOUND_WITHIN)).count();
        search.seen_fraction = self.is_seen.iter().filter(|&&seen| seen).count() as f64 / self.is_seen.len() as f64;

        search.body_plan_s = Seconds::of(&mut self.body_plan_s);
        search.camera_plan_s = Seconds::of(&mut self.camera_plan_s);
        search.classify_s = Seconds::of(&mut self.classify_s);
        self
    }

    fn record_image(&mut self, time: f64, look: Look, rover: &Simulator) {
        let search = &mut self.search;
        let label = self.classifier.label(look.classification.kind).to_owned();
        let in_view = self.hills.rocks_in_view(&self.rig, rover.true_pose(), look.pointing);
        // If two rocks are in view, the type of either is a correct label.
        let shown = in_view.iter().find(|(rock, _)| rock.kind.name() == label).or(in_view.first());
        let truth = shown.map_or(Classifier::BACKGROUND, |(rock, _)| rock.kind.name());
        search.images += 1;
        search.labels_right += usize::from(label == truth);

        if let Some(sighting) = look.sighting {
            let [x_m, y_m] = sighting.position;
            let distance = |rock: &RockRow| (rock.x_m - x_m).hypot(rock.y_m - y_m);
            for rock in search.rocks.iter_mut().filter(|rock| !rock.found && distance(rock) <= FOUND_WITHIN) {
                rock.found = true;
                rock.found_s = Some(time);
            }
            let error_m = search.rocks.iter().map(distance).min_by(f64::total_cmp);
            let label = label.clone();
            let repeat = sighting.is_repeat;
            search.detections.push(DetectionRow { t_s: time, x_m, y_m, label, repeat, error_m });
        }
        for (is_shown, rock) in self.is_shown.iter_mut().zip(self.hills.rocks()) {
            *is_shown |= look.sighting.is_some() && in_view.iter().any(|(visible, _)| visible == rock);
        }

        // Images of bare ground are spread over the whole search, and the others are kept as they come.
        let shows_only_ground = |look: &Look, truth: &str| look.sighting.is_none() && truth == Classifier::BACKGROUND;
        let is_ground = shows_only_ground(&look, truth);
        let kept = self.pictures.iter().filter(|kept| shows_only_ground(&kept.look, kept.truth) == is_ground).count();
        let limit = if is_ground { MAX_GROUND_IMAGES } else { MAX_ROCK_IMAGES };
        if kept < limit && (!is_ground || time >= self.budget * kept as f64 / limit as f64) {
            self.pictures.push(Picture { time, look, label, truth });
        }
    }

    /// Marks the coverage cells that an image shows. Assumes level ground, which is nearly true within the sight range.
    fn record_seen_ground(&mut self, look: &Look, rover: &Simulator) {
        let pose = rover.true_pose();
        let camera = &self.rig.camera;
        let camera_from_world = (Transform::from(pose) * self.rig.body_from_camera(look.pointing)).inverse();

        let [first_row, last_row] =
            [1.0, -1.0].map(|side| self.ground.cell_at([pose.x, pose.y + side * self.sight]) / COVERAGE_CELLS);
        for cell in first_row * COVERAGE_CELLS..(last_row + 1) * COVERAGE_CELLS {
            let [x, y] = self.ground.centre(cell);
            let in_camera = camera_from_world.apply([x, y, 0.0]);
            let is_in_frame = [(0, camera.width()), (1, camera.height())].into_iter().all(|(axis, pixels)| {
                (-0.5..pixels as f64 - 0.5)
                    .contains(&(in_camera[axis] / in_camera[2] * camera.focal()[axis] + camera.centre()[axis]))
            });
            self.is_seen[cell] |= is_in_frame && in_camera[2] > 0.0 && (x - pose.x).hypot(y - pose.y) <= self.sight;
        }
    }
}
