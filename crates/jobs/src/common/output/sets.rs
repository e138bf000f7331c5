//! The files that each command writes, so that a folder holds one run's whole set and nothing is lost.

/// Most commands write these too.
const COMMON: [&str; 3] = ["report.html", "settings.toml", "settings-used.toml"];
/// A map or a world file in the folder may be the user's own, even beside results that can have one of that name.
const USERS_KINDS: [&str; 2] = [".tif", ".pgw"];

#[derive(Clone, Copy, PartialEq)]
enum Worth {
    /// The same command would give it again, so its next run replaces it.
    Computable,
    /// What a robot did or learnt, which is never replaced.
    Record,
    /// The same, and other commands read it where it lies.
    Model,
}

struct Set {
    /// Any of these shows that the command has run in the folder.
    marks: &'static [&'static str],
    others: &'static [&'static str],
    worth: Worth,
}

const fn computable(marks: &'static [&'static str], others: &'static [&'static str]) -> Set {
    Set { marks, others, worth: Worth::Computable }
}

const SETS: &[Set] = &[
    Set {
        marks: &["drive.json", "run.mcap", "map.belief", "map-after.belief"],
        others: &["steps.csv", "map.png", "map.pgw", "drive.geojson", "belief.tif"],
        worth: Worth::Record,
    },
    Set {
        marks: &["catalogue.sqlite", "profile.json"],
        others: &[
            "catalogue.sqlite-journal",
            "catalogue.sqlite-wal",
            "catalogue.sqlite-shm",
            "rocks.csv",
            "attempts.csv",
            "spectra.csv",
            "rocks.geojson",
        ],
        worth: Worth::Record,
    },
    Set { marks: &["rocks.model"], others: &["training.json", "evaluation.json", "curve.csv"], worth: Worth::Model },
    Set { marks: &["classifier.model"], others: &["training.json"], worth: Worth::Model },
    computable(&["plan.json"], &["steps.csv", "plan.geojson", "tree.csv"]),
    computable(&["scores.json"], &["scores.csv", "scores.geojson"]),
    computable(&["cover.json"], &["path.csv"]),
    computable(&["explore.json"], &["path.csv", "detections.csv", "information.npy"]),
    computable(&["inspect.json"], &["path.csv", "seen.ply"]),
    computable(
        &["scout.json"],
        &[
            "path.csv",
            "flight.csv",
            "pictures.csv",
            "plans.geojson",
            "hazards.npy",
            "mean.npy",
            "mean.tif",
            "variance.npy",
            "variance.tif",
        ],
    ),
    computable(
        &["survey.json"],
        &[
            "path.csv",
            "samples.csv",
            "map.npy",
            "map.tif",
            "variance.npy",
            "variance.tif",
            "classes.npy",
            "classes.tif",
        ],
    ),
    computable(&["mosaic.json"], &["mosaic.png", "mosaic.pgw"]),
    computable(&["rocks.json"], &[]),
    computable(&["evaluation.json"], &["curve.csv"]),
    computable(&["bench.json"], &[]),
    computable(&["ergodic.json"], &["gradient.npy", "coefficients.npy", "target.npy"]),
];

impl Set {
    fn members(&self) -> impl Iterator<Item = &'static str> {
        self.marks.iter().chain(self.others).copied().chain(COMMON)
    }
}

/// Whether a run that writes `names` has a set, which two runs at once would mix.
pub fn has_set(names: &[String]) -> bool {
    own_sets(names).next().is_some()
}

fn own_sets(names: &[String]) -> impl Iterator<Item = &'static Set> {
    SETS.iter().filter(|set| set.marks.iter().any(|mark| names.iter().any(|name| name == mark)))
}

/// What becomes of the files that a folder holds already.
#[derive(Debug, Default)]
pub struct Earlier {
    /// These are kept under numbered names.
    pub kept: Vec<String>,
    /// These are replaced, or else removed.
    pub stale: Vec<String>,
}

impl Earlier {
    /// For a run that writes `names`. Its inputs stay as they are.
    pub fn before(names: &[String], exists: impl Fn(&str) -> bool, is_input: impl Fn(&str) -> bool) -> Self {
        let own: Vec<&Set> = own_sets(names).collect();
        if own.is_empty() {
            return Self::default();
        }
        let is_written = |name: &str| names.iter().any(|written| written == name);

        let is_ours = |set: &Set| own.iter().any(|ours| ours.marks == set.marks);

        let mut earlier = Self::default();
        for set in SETS.iter().filter(|set| set.marks.iter().any(|mark| exists(mark))) {
            let is_read = set.marks.iter().chain(set.others).any(|name| is_input(name));
            let shared: Vec<&str> = set.members().filter(|name| is_written(name) && exists(name)).collect();
            if is_ours(set) && set.worth == Worth::Computable {
                for name in set.members().filter(|name| is_written(name) || !COMMON.contains(name)) {
                    let may_be_users = !is_written(name) && USERS_KINDS.iter().any(|kind| name.ends_with(kind));
                    if may_be_users { &mut earlier.kept } else { &mut earlier.stale }.push(name.into());
                }
            } else if !is_ours(set) && (set.worth == Worth::Model || is_read || shared.is_empty()) {
                earlier.kept.extend(shared.into_iter().map(String::from));
            } else {
                earlier.kept.extend(set.members().map(String::from));
            }
        }
        // No earlier run of this command wrote these, so they may be the user's own.
        earlier.kept.extend(names.iter().filter(|name| !earlier.stale.contains(name)).cloned());
        // Settings that were written beside the user's copy are out of date once the usual name is written.
        if is_written("settings.toml") && !earlier.stale.is_empty() {
            earlier.stale.push("settings-used.toml".into());
        }

        earlier.kept.sort();
        earlier.kept.dedup();
        earlier.kept.retain(|name| exists(name) && !is_input(name));
        earlier.stale.retain(|name| exists(name) && !is_input(name) && !earlier.kept.contains(name));
        earlier
    }
}

/// `map.png` becomes `map-1.png`.
pub fn numbered(name: &str, number: u64) -> String {
    let (stem, extensions) = name.split_at(name.find('.').unwrap_or(name.len()));
    format!("{stem}-{number}{extensions}")
}
