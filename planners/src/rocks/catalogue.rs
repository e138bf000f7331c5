//! The catalogue of rocks seen along a transect, which has one entry per rock however often it is seen. Each image's
//! detections are matched to known rocks by position, size and appearance, and the rest may become new entries.

use viewcast_core::{Frame, Pointing, Pose};
use viewcast_perception::rocks::{Descriptor, Detection};

use super::{
    ProfileSettings, Sighting,
    filter::LandmarkFilter,
    matching::{self, Pair},
    measurement::{Measurement, RoverState, world_from_camera},
};

const MAX_FILTER_ROCKS: usize = 250;
const MAX_MEASUREMENTS_PER_IMAGE: usize = 100;
/// A rock is matched by its latest descriptors, up to this many.
const MAX_DESCRIPTORS: usize = 6;
/// A rock that is too small or too far to make a new entry, by up to this factor, may still match an old one.
const MATCH_MARGIN: f64 = 1.4;
/// The standard deviation of the logarithm of two sizes' ratio, if they are of one rock and if they are of two.
const SAME_ROCK_SIZE_SIGMA: f64 = 0.2;
const OTHER_ROCK_SIZE_SIGMA: f64 = 0.5;
/// The similarity of two descriptors that gives even odds, and the log odds that each unit above it adds.
const NEUTRAL_SIMILARITY: f64 = 0.88;
const SIMILARITY_WEIGHT: f64 = 30.0;
/// A box may take in a neighbour or a shadow, so neither size nor appearance alone gives lower log odds than this.
const MIN_CUE_LOG_ODDS: f64 = -2.0;
/// A measurement within this many standard deviations of an unmatched rock may be that rock, and makes no entry.
const AMBIGUITY_GATE: f64 = 3.5;
/// Two things that are nearer than this fraction of the sum of their sizes are parts of one rock.
const OVERLAP_FRACTION: f64 = 0.4;

/// An entry of the catalogue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rock {
    /// Its position in the world. In a [`Profile`](super::Profile) that is metres along the transect and to its left.
    pub position: [f64; 2],
    /// Its width in metres, as the mean of its boxes' longer sides.
    pub size: f64,
    /// The mean score of its detections.
    pub score: f64,
    /// The number of images that it was found in.
    pub sightings: u32,
    /// The number of tries for its spectrum.
    pub attempts: u32,
    /// Whether an attempt on its spectrum was successful.
    pub is_measured: bool,
    descriptors: Vec<Descriptor>,
}

impl Rock {
    fn new(position: [f64; 2], size: f64) -> Self {
        Self { position, size, score: 0.0, sightings: 0, attempts: 0, is_measured: false, descriptors: Vec::new() }
    }

    pub(super) fn distance(&self, [x, y]: [f64; 2]) -> f64 {
        (self.position[0] - x).hypot(self.position[1] - y)
    }

    /// What a measurement's size and descriptor add to the log odds that it is of this rock.
    fn appearance_log_odds(&self, measurement: &Measurement, size: f64) -> f64 {
        let log_likelihood = |sigma: f64| -0.5 * ((size / self.size).ln() / sigma).powi(2) - sigma.ln();
        let by_size = log_likelihood(SAME_ROCK_SIZE_SIGMA) - log_likelihood(OTHER_ROCK_SIZE_SIGMA);

        let similarity =
            self.descriptors.iter().map(|known| known.likeness(&measurement.descriptor)).fold(0.0, f64::max);
        let by_descriptor = SIMILARITY_WEIGHT * (similarity - NEUTRAL_SIMILARITY);
        by_size.max(MIN_CUE_LOG_ODDS) + by_descriptor.max(MIN_CUE_LOG_ODDS)
    }

    fn add_sighting(&mut self, measurement: &Measurement, size: f64) {
        self.sightings += 1;
        self.size += (size - self.size) / f64::from(self.sightings);
        self.score += (f64::from(measurement.detection.score) - self.score) / f64::from(self.sightings);
        self.descriptors.insert(0, measurement.descriptor.clone());
        self.descriptors.truncate(MAX_DESCRIPTORS);
    }
}

#[derive(Debug)]
pub(super) struct Catalogue {
    pub rocks: Vec<Rock>,
    pub filter: LandmarkFilter,
    /// The score that a detection needs to make a new entry.
    min_score: f32,
}

impl Catalogue {
    pub fn new(start: Pose, settings: &ProfileSettings, min_score: f32) -> Self {
        Self { rocks: Vec::new(), filter: LandmarkFilter::new(start, settings), min_score }
    }

    /// Matches an image's detections with the catalogue, and adds the new rocks. Returns each detection that has an
    /// entry, with its depth.
    pub fn add_image(
        &mut self,
        frame: &Frame,
        pointing: Pointing,
        detections: &[Detection],
        use_stereo: bool,
        settings: &ProfileSettings,
    ) -> Vec<(Sighting, f64)> {
        self.filter_nearby_rocks(settings);
        self.filter.reset_pointing_error(settings);
        let detections = self.without_faint_enclosures(detections);
        let mut measurements = Measurement::all(&settings.rig, frame, pointing, &detections, use_stereo);

        // The second round linearises at the first one's result, since far rocks are not linear in the camera's tilt.
        let prior = self.filter.clone();
        let mut rover = prior.rover_state();
        let mut sizes = Vec::new();
        let mut matches = Vec::new();
        for _ in 0..2 {
            measurements.retain(|measurement| is_worth_matching(measurement, &rover, pointing, settings));
            measurements.truncate(MAX_MEASUREMENTS_PER_IMAGE);
            self.filter = prior.clone();
            sizes = self.filter.add_measurements(&measurements, pointing, &rover, &settings.rig);
            matches = matching::best(&self.filter.state, &self.candidate_pairs(&measurements, &sizes, settings));
            for pair in &matches {
                self.filter.state.merge(pair.known, pair.measured);
            }
            rover = self.filter.rover_state();
        }

        let camera = world_from_camera(&settings.rig, &rover, pointing);
        let entries = self.assign_entries(&measurements, &sizes, &matches, settings);
        let mut sightings = Vec::new();
        for (measurement, entry) in measurements.into_iter().zip(entries) {
            if let (Some(rock), Some(location)) = (entry, measurement.locate(&camera)) {
                let sighting = Sighting {
                    rock,
                    is_new: self.rocks[rock].sightings == 1,
                    is_stereo: measurement.stereo_depth.is_some(),
                    detection: measurement.detection,
                    descriptor: measurement.descriptor,
                };
                sightings.push((sighting, location.depth));
            }
        }
        sightings
    }

    /// Puts into the filter the rocks that the rover might see from here, and takes the others out.
    fn filter_nearby_rocks(&mut self, settings: &ProfileSettings) {
        let here = self.filter.state.point(0);
        let distance = |rock: usize| self.rocks[rock].distance(here);
        let max_range = MATCH_MARGIN * settings.sight[1] + settings.match_radius;
        let mut nearby: Vec<_> = (0..self.rocks.len()).filter(|&rock| distance(rock) <= max_range).collect();
        nearby.sort_by(|&a, &b| distance(a).total_cmp(&distance(b)));
        nearby.truncate(MAX_FILTER_ROCKS);

        let wanted: Vec<_> = nearby.into_iter().map(|rock| (rock, self.rocks[rock].position)).collect();
        self.filter.set_rocks(&wanted);
    }

    /// Drops each faint detection whose box encloses a confident one, which it would otherwise hide.
    fn without_faint_enclosures(&self, detections: &[Detection]) -> Vec<Detection> {
        let is_confident = |detection: &Detection| detection.score >= self.min_score;
        let encloses_confident =
            |outer: &Detection| detections.iter().any(|inner| is_confident(inner) && inner.is_mostly_inside(outer));
        detections
            .iter()
            .copied()
            .filter(|detection| is_confident(detection) || !encloses_confident(detection))
            .collect()
    }

    /// Lists the candidate matches: each measurement with each rock in the filter that is within the match radius.
    fn candidate_pairs(&self, measurements: &[Measurement], sizes: &[f64], settings: &ProfileSettings) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for (index, (measurement, &size)) in measurements.iter().zip(sizes).enumerate() {
            let measured = LandmarkFilter::variable(self.filter.rocks.len() + index);
            for (slot, &rock) in self.filter.rocks.iter().enumerate() {
                let rock = &self.rocks[rock];
                if rock.distance(self.filter.state.point(measured)) <= settings.match_radius {
                    let appearance = rock.appearance_log_odds(measurement, size);
                    pairs.push(Pair { measured, known: LandmarkFilter::variable(slot), appearance });
                }
            }
        }
        pairs
    }

    /// Assigns each measurement the entry that it matched, a new one, or none. Only entries stay in the filter.
    fn assign_entries(
        &mut self,
        measurements: &[Measurement],
        sizes: &[f64],
        matches: &[Pair],
        settings: &ProfileSettings,
    ) -> Vec<Option<usize>> {
        let state = &self.filter.state;
        let known_count = self.filter.rocks.len();
        // This holds each slot of the filter that has an entry, with that entry's index.
        let mut slots: Vec<_> = self.filter.rocks.iter().copied().enumerate().collect();
        let mut entries = Vec::new();
        for (index, (measurement, &size)) in measurements.iter().zip(sizes).enumerate() {
            let measured = LandmarkFilter::variable(known_count + index);
            let could_be = |&(slot, rock): &(usize, usize)| {
                let known = LandmarkFilter::variable(slot);
                let difference = state.difference(known, measured);
                let distance = difference.mean.norm();
                let overlaps = distance < OVERLAP_FRACTION * (size + self.rocks[rock].size);
                let is_unmatched = slot < known_count && matches.iter().all(|pair| pair.known != known);
                let is_ambiguous = is_unmatched && difference.mahalanobis_squared() < AMBIGUITY_GATE * AMBIGUITY_GATE;
                distance <= settings.match_radius && (overlaps || is_ambiguous)
            };
            let range = state.difference(0, measured).mean.norm();
            let qualifies = (settings.sight[0]..=settings.sight[1]).contains(&range)
                && size >= settings.least_size
                && measurement.detection.score >= self.min_score;

            let mut entry = None;
            if let Some(pair) = matches.iter().find(|pair| pair.measured == measured) {
                let slot = slots.iter().find(|&&(slot, _)| LandmarkFilter::variable(slot) == pair.known);
                entry = slot.map(|&(_, rock)| rock);
            } else if qualifies && !slots.iter().any(could_be) {
                entry = Some(self.rocks.len());
                slots.push((known_count + index, self.rocks.len()));
                self.rocks.push(Rock::new(state.point(measured), size));
            }

            if let Some(rock) = entry {
                self.rocks[rock].add_sighting(measurement, size);
            }
            entries.push(entry);
        }

        for &(slot, rock) in &slots {
            self.rocks[rock].position = state.point(LandmarkFilter::variable(slot));
        }
        self.filter.keep(&slots);
        entries
    }
}

fn is_worth_matching(
    measurement: &Measurement,
    rover: &RoverState,
    pointing: Pointing,
    settings: &ProfileSettings,
) -> bool {
    let Some(location) = measurement.locate(&world_from_camera(&settings.rig, rover, pointing)) else {
        return false;
    };
    let range = (location.position[0] - rover[0]).hypot(location.position[1] - rover[1]);
    location.size * MATCH_MARGIN >= settings.least_size
        && (settings.sight[0]..=MATCH_MARGIN * settings.sight[1]).contains(&range)
}
