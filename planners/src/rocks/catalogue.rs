//! One entry for each rock, however often it is seen.

use viewcast_core::{Frame, Pointing};
use viewcast_perception::rocks::{Descriptor, Detection};

use super::{
    ProfileSettings, Sighting,
    chart::Chart,
    matching::{self, Pair},
    sighting::{Attitude, Seen, world_from_camera},
};

/// The most rocks whose places are still refined, and the most that are taken from one image.
const MAX_CHARTED: usize = 250;
const MAX_SEEN: usize = 100;
/// Descriptors of a rock that it is matched by.
const REMEMBERED: usize = 6;
/// Rocks a little too small or too far to make an entry still find theirs, by this factor.
const LENIENCE: f64 = 1.4;
/// The deviations of the logarithm of two sizes' ratio, for one rock and for two.
const SIZE_SPREAD: [f64; 2] = [0.2, 0.5];
/// The likeness that says nothing, and what each unit more adds to the logarithm of the odds.
const LIKENESS: [f64; 2] = [0.88, 30.0];
/// Within this many deviations of a rock that was not found, a sighting may be that rock, and makes no entry.
const DOUBT: f64 = 3.5;
/// Two things nearer than this share of their sizes' sum are parts of one.
const OVERLAP: f64 = 0.4;

/// An entry of the catalogue.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Rock {
    /// Metres along the transect and to its left.
    pub position: [f64; 2],
    /// Metres across it: the mean of its boxes' longer sides.
    pub size: f64,
    /// The mean of their scores.
    pub score: f64,
    /// The images that it was found in.
    pub sightings: u32,
    /// The tries for its spectrum.
    pub attempts: u32,
    /// Whether one of them was successful.
    pub is_measured: bool,
    descriptors: Vec<Descriptor>,
}

#[derive(Debug)]
pub(super) struct Catalogue {
    pub rocks: Vec<Rock>,
    pub chart: Chart,
    /// Of a detection that makes an entry.
    least_score: f32,
}

impl Rock {
    pub(super) fn distance(&self, [x, y]: [f64; 2]) -> f64 {
        (self.position[0] - x).hypot(self.position[1] - y)
    }

    fn resemblance(&self, seen: &Seen, size: f64) -> f64 {
        let [same, other] = SIZE_SPREAD.map(|spread| -0.5 * ((size / self.size).ln() / spread).powi(2) - spread.ln());
        let likeness = self.descriptors.iter().map(|known| known.likeness(&seen.descriptor)).fold(0.0, f64::max);
        // A box may take in a neighbour or a shadow, so neither cue alone can rule a match out.
        (same - other).max(-2.0) + (LIKENESS[1] * (likeness - LIKENESS[0])).max(-2.0)
    }

    fn add(&mut self, seen: &Seen, size: f64) {
        self.sightings += 1;
        self.size += (size - self.size) / f64::from(self.sightings);
        self.score += (f64::from(seen.detection.score) - self.score) / f64::from(self.sightings);
        self.descriptors.insert(0, seen.descriptor.clone());
        self.descriptors.truncate(REMEMBERED);
    }
}

impl Catalogue {
    pub fn new(settings: &ProfileSettings, least_score: f32) -> Self {
        Self { rocks: Vec::new(), chart: Chart::new(settings), least_score }
    }

    /// Enters an image's detections, and gives each that has an entry with its depth.
    pub fn enter(
        &mut self,
        frame: &Frame,
        pointing: Pointing,
        detections: &[Detection],
        by_stereo: bool,
        settings: &ProfileSettings,
    ) -> Vec<(Sighting, f64)> {
        self.attend(settings);
        self.chart.slew(settings);
        let is_sure = |detection: &Detection| detection.score >= self.least_score;
        let hides_sure = |own: &Detection| detections.iter().any(|other| is_sure(other) && other.is_mostly_inside(own));
        let detections: Vec<_> = detections.iter().copied().filter(|it| is_sure(it) || !hides_sure(it)).collect();
        let mut seen = Seen::all(&settings.rig, frame, pointing, &detections, by_stereo);
        let mut about = self.chart.attitude();
        let mut chart = self.chart.clone();
        let mut sizes = Vec::new();
        let mut matches = Vec::new();
        // The second round starts from where the first puts the camera, since far rocks are not linear in its tilt.
        for _ in 0..2 {
            seen.retain(|seen| is_worth_matching(seen, &about, pointing, settings));
            seen.truncate(MAX_SEEN);
            chart = self.chart.clone();
            sizes = chart.sketch(&seen, pointing, &about, settings);
            matches = matching::best(&chart.belief, &self.pairs(&chart, &seen, &sizes, settings));
            matches.iter().for_each(|pair| chart.belief.tie(pair.known, pair.seen));
            about = chart.attitude();
        }
        self.chart = chart;
        let camera = world_from_camera(&settings.rig, &about, pointing);
        let entries = self.settle(&seen, &sizes, &matches, settings);
        let sighting = |(seen, entry): (Seen, Option<usize>)| {
            let rock = entry?;
            let depth = seen.fix(&camera)?.depth;
            let is_new = self.rocks[rock].sightings == 1;
            let is_stereo = seen.depth.is_some();
            Some((Sighting { rock, is_new, detection: seen.detection, descriptor: seen.descriptor, is_stereo }, depth))
        };
        seen.into_iter().zip(entries).filter_map(sighting).collect()
    }

    /// Charts the rocks that the rover might see from here.
    fn attend(&mut self, settings: &ProfileSettings) {
        let here = self.chart.belief.place(0);
        let reach = LENIENCE * settings.sight[1] + settings.match_radius;
        let mut near: Vec<_> = (0..self.rocks.len()).filter(|&rock| self.rocks[rock].distance(here) <= reach).collect();
        near.sort_by(|&a, &b| self.rocks[a].distance(here).total_cmp(&self.rocks[b].distance(here)));
        self.chart
            .attend(&near.iter().take(MAX_CHARTED).map(|&rock| (rock, self.rocks[rock].position)).collect::<Vec<_>>());
    }

    fn pairs(&self, chart: &Chart, seen: &[Seen], sizes: &[f64], settings: &ProfileSettings) -> Vec<Pair> {
        let mut pairs = Vec::new();
        for (index, (sighted, &size)) in seen.iter().zip(sizes).enumerate() {
            let seen = Chart::variable(chart.rocks.len() + index);
            for (slot, rock) in chart.rocks.iter().map(|&rock| &self.rocks[rock]).enumerate() {
                if rock.distance(chart.belief.place(seen)) <= settings.match_radius {
                    pairs.push(Pair {
                        seen,
                        known: Chart::variable(slot),
                        resemblance: rock.resemblance(sighted, size),
                    });
                }
            }
        }
        pairs
    }

    /// Gives each thing seen the entry that it matched, a new one, or none, and takes the rest off the chart.
    fn settle(
        &mut self,
        seen: &[Seen],
        sizes: &[f64],
        matches: &[Pair],
        settings: &ProfileSettings,
    ) -> Vec<Option<usize>> {
        let belief = &self.chart.belief;
        let known = self.chart.rocks.len();
        let mut slots: Vec<_> = self.chart.rocks.iter().copied().enumerate().collect();
        let mut entries = Vec::new();
        for (index, (seen, &size)) in seen.iter().zip(sizes).enumerate() {
            let place = Chart::variable(known + index);
            let could_be = |&(slot, rock): &(usize, usize)| {
                let gap = belief.gap(Chart::variable(slot), place);
                let is_found = slot >= known || matches.iter().any(|pair| pair.known == Chart::variable(slot));
                gap.mean.norm() <= settings.match_radius
                    && (gap.mean.norm() < OVERLAP * (size + self.rocks[rock].size)
                        || (!is_found && gap.surprise() < DOUBT * DOUBT))
            };
            let is_in_sight = (settings.sight[0]..=settings.sight[1]).contains(&belief.gap(0, place).mean.norm());
            let is_clear = size >= settings.least_size && seen.detection.score >= self.least_score;
            let entry = match matches.iter().find(|pair| pair.seen == place) {
                Some(pair) => slots.iter().find(|it| Chart::variable(it.0) == pair.known).map(|it| it.1),
                None if !is_clear || !is_in_sight || slots.iter().any(could_be) => None,
                None => {
                    slots.push((known + index, self.rocks.len()));
                    let position = belief.place(place);
                    let descriptors = Vec::new();
                    self.rocks.push(Rock {
                        position,
                        size,
                        score: 0.0,
                        sightings: 0,
                        attempts: 0,
                        is_measured: false,
                        descriptors,
                    });
                    Some(self.rocks.len() - 1)
                }
            };
            entry.inspect(|&rock| self.rocks[rock].add(seen, size));
            entries.push(entry);
        }
        slots.iter().for_each(|&(slot, rock)| self.rocks[rock].position = belief.place(Chart::variable(slot)));
        self.chart.keep(&slots);
        entries
    }
}

fn is_worth_matching(seen: &Seen, attitude: &Attitude, pointing: Pointing, settings: &ProfileSettings) -> bool {
    seen.fix(&world_from_camera(&settings.rig, attitude, pointing)).is_some_and(|fix| {
        let range = (fix.position[0] - attitude[0]).hypot(fix.position[1] - attitude[1]);
        fix.size * LENIENCE >= settings.least_size
            && (settings.sight[0]..=LENIENCE * settings.sight[1]).contains(&range)
    })
}
