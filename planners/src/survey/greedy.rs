//! The recursive greedy search of the paper's Figure 15, and the exhaustive one that it stands in for.

use viewcast_engine::EngineError;

use super::{corridor::Place, pace::Stretch, rewards::Score};

/// In half-widths. The middle comes first, so that it wins a tie.
const OFFSETS: [f64; 5] = [0.0, 0.5, -0.5, 1.0, -1.0];
/// The first half's shares of a budget.
const SPLITS: [f64; 3] = [0.5, 0.25, 0.75];

/// Asks for the best way from the end of `fixed` to `end`.
struct Task {
    fixed: Vec<Place>,
    end: Place,
    budget: f64,
}

/// A path of 2^`depth` legs, or the straight one if none fits.
pub(super) fn greedy(stretch: &Stretch, depth: u32, score: &mut Score<'_>) -> Result<Vec<Place>, EngineError> {
    let whole = Task { fixed: vec![stretch.from], end: stretch.to, budget: stretch.budget };
    Ok(solve(stretch, &[whole], depth, score)?.pop().flatten().unwrap_or_else(|| stretch.straight()))
}

/// The best of all the paths that [`greedy`] chooses among, however they would split the budget. Like it, they may
/// pass a waypoint by.
pub(super) fn exhaustive(stretch: &Stretch, depth: u32, score: &mut Score<'_>) -> Result<f64, EngineError> {
    let legs = 1 << depth;
    let mut paths = vec![vec![stretch.from]];
    for leg in 1..legs {
        let along = stretch.from[0] + (stretch.to[0] - stretch.from[0]) * f64::from(leg) / f64::from(legs);
        let longer =
            paths.iter().flat_map(|path| offsets(stretch, along).map(move |next| [path, &[next][..]].concat()));
        paths = longer
            .chain(paths.iter().cloned())
            .filter(|path| stretch.fits(&[path, &[stretch.to][..]].concat()))
            .collect();
    }
    paths.iter_mut().for_each(|path| path.push(stretch.to));
    Ok(score(&paths)?.into_iter().fold(f64::NEG_INFINITY, f64::max))
}

fn offsets(stretch: &Stretch, along: f64) -> impl Iterator<Item = Place> {
    OFFSETS.into_iter().map(move |offset| stretch.corridor.confine([along, offset * stretch.corridor.half_width()]))
}

/// Solves every task of one level together, so that the engine gets batches. Each answer starts with its `fixed`.
fn solve(
    stretch: &Stretch,
    tasks: &[Task],
    depth: u32,
    score: &mut Score<'_>,
) -> Result<Vec<Option<Vec<Place>>>, EngineError> {
    let direct = |Task { fixed, end, budget }: &Task| {
        let path = [fixed, &[*end][..]].concat();
        (stretch.time(&path) - stretch.time(fixed) <= *budget).then_some(path)
    };
    let mut answers: Vec<_> = tasks.iter().map(direct).collect();
    if depth == 0 {
        return Ok(answers);
    }
    let mut owners = Vec::new();
    let mut firsts = Vec::new();
    for (owner, task) in tasks.iter().enumerate().filter(|&(owner, _)| answers[owner].is_some()) {
        let start = task.fixed[task.fixed.len() - 1];
        for middle in offsets(stretch, start[0].midpoint(task.end[0])) {
            let second_half = stretch.pace.time(None, &[middle, task.end]);
            for split in SPLITS.into_iter().filter(|split| second_half <= (1.0 - split) * task.budget) {
                owners.push(owner);
                firsts.push(Task { fixed: task.fixed.clone(), end: middle, budget: split * task.budget });
            }
        }
    }
    let halves = solve(stretch, &firsts, depth - 1, score)?.into_iter().zip(firsts).zip(owners);
    let second = |((found, first), owner): ((Option<_>, Task), usize)| {
        Some((owner, Task { fixed: found?, end: tasks[owner].end, budget: tasks[owner].budget - first.budget }))
    };
    let (owners, seconds): (Vec<usize>, Vec<Task>) = halves.filter_map(second).unzip();
    let wholes = owners.into_iter().zip(solve(stretch, &seconds, depth - 1, score)?);
    let (owners, paths): (Vec<usize>, Vec<_>) = wholes.filter_map(|(owner, path)| Some((owner, path?))).unzip();

    let mut bests = vec![f64::NEG_INFINITY; tasks.len()];
    for ((reward, path), owner) in score(&paths)?.into_iter().zip(paths).zip(owners) {
        if reward > bests[owner] {
            bests[owner] = reward;
            answers[owner] = Some(path);
        }
    }
    Ok(answers)
}
