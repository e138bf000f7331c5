//! Lists the set of files that each command writes, and decides what happens to files already in the output folder.
//! Results that can be recomputed are replaced; robot logs, trained models and the user's own files are kept.

/// Most commands write these too.
const SHARED_FILES: [&str; 3] = ["report.html", "settings.toml", "settings-used.toml"];
/// A map or a world file in the folder may be the user's own, even beside results that can have one of that name.
const USER_EXTENSIONS: [&str; 2] = [".tif", ".pgw"];

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    /// Running the command again would reproduce the files, so the next run replaces them.
    Reproducible,
    /// The files record what a robot did or learnt, and are never replaced.
    Record,
    /// A trained model. Only a new training renames it, since other commands read it under its name.
    Model,
}

struct FileSet {
    /// Any of these shows that the command has run in the folder.
    markers: &'static [&'static str],
    others: &'static [&'static str],
    kind: Kind,
}

const fn reproducible(markers: &'static [&'static str], others: &'static [&'static str]) -> FileSet {
    FileSet { markers, others, kind: Kind::Reproducible }
}

const FILE_SETS: &[FileSet] = &[
    FileSet {
        markers: &["drive.json", "run.mcap", "map.belief", "map-after.belief"],
        others: &["steps.csv", "map.png", "map.pgw", "map-dem.npy", "drive.geojson", "belief.tif", "belief-dem.tif"],
        kind: Kind::Record,
    },
    FileSet {
        markers: &["catalogue.sqlite", "profile.json"],
        others: &[
            "catalogue.sqlite-journal",
            "catalogue.sqlite-wal",
            "catalogue.sqlite-shm",
            "rocks.csv",
            "attempts.csv",
            "spectra.csv",
            "rocks.geojson",
        ],
        kind: Kind::Record,
    },
    FileSet {
        markers: &["rocks.model"],
        others: &["training.json", "evaluation.json", "curve.csv"],
        kind: Kind::Model,
    },
    FileSet { markers: &["classifier.model"], others: &["training.json"], kind: Kind::Model },
    reproducible(&["plan.json"], &["steps.csv", "plan.geojson", "tree.csv", "planned.tum", "planned.mcap"]),
    reproducible(&["route.json"], &["steps.csv", "route.csv", "route.geojson", "planned.tum", "planned.mcap"]),
    reproducible(&["mount.json"], &["mounts.csv", "mount.toml"]),
    reproducible(&["scores.json"], &["scores.csv", "scores.geojson"]),
    reproducible(&["cover.json"], &["path.csv"]),
    reproducible(&["explore.json"], &["path.csv", "detections.csv", "information.npy"]),
    reproducible(&["inspect.json"], &["path.csv", "seen.ply"]),
    reproducible(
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
    reproducible(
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
    reproducible(&["mosaic.json"], &["mosaic.png", "mosaic.pgw"]),
    reproducible(&["rocks.json"], &[]),
    reproducible(&["evaluation.json"], &["curve.csv"]),
    reproducible(&["bench.json"], &["bench.md", "workloads.json", "ground.npy"]),
    reproducible(&["ergodic.json"], &["gradient.npy", "coefficients.npy", "target.npy"]),
];

impl FileSet {
    fn members(&self) -> impl Iterator<Item = &'static str> {
        self.markers.iter().chain(self.others).copied().chain(SHARED_FILES)
    }
}

/// Whether `names` belongs to one of `FILE_SETS`. Two simultaneous runs would mix such files, so they need a lock.
pub fn has_set(names: &[String]) -> bool {
    sets_written_by(names).next().is_some()
}

fn sets_written_by(names: &[String]) -> impl Iterator<Item = &'static FileSet> {
    FILE_SETS.iter().filter(|set| set.markers.iter().any(|marker| names.iter().any(|name| name == marker)))
}

/// The files already in the output folder, grouped by what will happen to them.
#[derive(Debug, Default)]
pub struct ExistingFiles {
    /// These are kept under numbered names.
    pub kept: Vec<String>,
    /// These are replaced, or else removed.
    pub stale: Vec<String>,
}

impl ExistingFiles {
    /// Classifies the files for a run that writes `names`. Its inputs are in neither list.
    pub fn classify(names: &[String], exists: impl Fn(&str) -> bool, is_input: impl Fn(&str) -> bool) -> Self {
        let written_sets: Vec<&FileSet> = sets_written_by(names).collect();
        if written_sets.is_empty() {
            return Self::default();
        }
        let is_written = |name: &str| names.iter().any(|written| written == name);
        let is_this_command = |set: &FileSet| written_sets.iter().any(|written| written.markers == set.markers);

        let mut files = Self::default();
        for set in FILE_SETS.iter().filter(|set| set.markers.iter().any(|marker| exists(marker))) {
            let is_read = set.markers.iter().chain(set.others).any(|name| is_input(name));
            let clashes: Vec<&str> = set.members().filter(|name| is_written(name) && exists(name)).collect();
            if is_this_command(set) && set.kind == Kind::Reproducible {
                for name in set.members().filter(|name| is_written(name) || !SHARED_FILES.contains(name)) {
                    let may_be_users = !is_written(name) && USER_EXTENSIONS.iter().any(|end| name.ends_with(end));
                    let list = if may_be_users { &mut files.kept } else { &mut files.stale };
                    list.push(name.into());
                }
            } else if !is_this_command(set) && (set.kind == Kind::Model || is_read || clashes.is_empty()) {
                files.kept.extend(clashes.into_iter().map(String::from));
            } else {
                files.kept.extend(set.members().map(String::from));
            }
        }

        // No earlier run of this command wrote these, so they may be the user's own.
        files.kept.extend(names.iter().filter(|name| !files.stale.contains(name)).cloned());
        // An old `settings-used.toml` is out of date once `settings.toml` is written.
        if is_written("settings.toml") && !files.stale.is_empty() {
            files.stale.push("settings-used.toml".into());
        }

        files.kept.sort();
        files.kept.dedup();
        files.kept.retain(|name| exists(name) && !is_input(name));
        files.stale.retain(|name| exists(name) && !is_input(name) && !files.kept.contains(name));
        files
    }
}

/// `map.png` becomes `map-1.png`.
pub fn numbered(name: &str, number: u64) -> String {
    let (stem, extensions) = name.split_at(name.find('.').unwrap_or(name.len()));
    format!("{stem}-{number}{extensions}")
}
