//! Plans a survey path by the recursive greedy search of Thompson et al. (2011), Figure 15: choose a middle waypoint
//! and a split of the time budget, then solve each half. An exhaustive search is included for comparison.

use viewcast_engine::EngineError;

use super::{corridor::CorridorPoint, rewards::Score, segment::Segment};

/// A waypoint's offsets from the corridor's middle, in half-widths. The middle comes first, so that it wins a tie.
const OFFSETS: [f64; 5] = [0.0, 0.5, -0.5, 1.0, -1.0];
/// The fractions of a budget that the first half of a path may be given.
const BUDGET_SPLITS: [f64; 3] = [0.5, 0.25, 0.75];

type Path = Vec<CorridorPoint>;

/// A subproblem: find the best path from the end of `prefix` to `end`, within `budget` seconds.
struct Task {
    prefix: Path,
    end: CorridorPoint,
    budget: f64,
}

/// Finds a path of 2^`depth` legs, or returns the straight one if none fits the budget.
pub(super) fn greedy(segment: &Segment, depth: u32, score: &mut Score<'_>) -> Result<Path, EngineError> {
    let whole = Task { prefix: vec![segment.from], end: segment.to, budget: segment.budget };
    let path = solve(segment, &[whole], depth, score)?.pop().flatten();
    Ok(path.unwrap_or_else(|| segment.straight()))
}

/// The reward of the best of all the paths that [`greedy`] chooses among, however they would split the budget. As in
/// that search, a path may skip a waypoint.
pub(super) fn exhaustive(segment: &Segment, depth: u32, score: &mut Score<'_>) -> Result<f64, EngineError> {
    let legs = 1 << depth;
    let mut paths = vec![vec![segment.from]];
    for leg in 1..legs {
        let along = segment.from[0] + (segment.to[0] - segment.from[0]) * f64::from(leg) / f64::from(legs);
        let longer = paths.iter().flat_map(|path| waypoints_at(segment, along).map(|next| extended(path, next)));
        paths = longer.chain(paths.iter().cloned()).filter(|path| segment.fits(&extended(path, segment.to))).collect();
    }

    for path in &mut paths {
        path.push(segment.to);
    }
    Ok(score(&paths)?.into_iter().fold(f64::NEG_INFINITY, f64::max))
}

fn waypoints_at(segment: &Segment, along: f64) -> impl Iterator<Item = CorridorPoint> {
    OFFSETS.into_iter().map(move |offset| segment.corridor.clamp([along, offset * segment.corridor.half_width()]))
}

fn extended(path: &[CorridorPoint], next: CorridorPoint) -> Path {
    [path, &[next]].concat()
}

/// Solves all the tasks of one level together, so that the engine gets batches. Each answer starts with its task's
/// prefix, and is `None` if not even the direct way fits the budget.
fn solve(
    segment: &Segment,
    tasks: &[Task],
    depth: u32,
    score: &mut Score<'_>,
) -> Result<Vec<Option<Path>>, EngineError> {
    let direct = |task: &Task| {
        let path = extended(&task.prefix, task.end);
        (segment.duration(&path) - segment.duration(&task.prefix) <= task.budget).then_some(path)
    };
    let mut answers: Vec<_> = tasks.iter().map(direct).collect();
    if depth == 0 {
        return Ok(answers);
    }

    // Each task is split at every middle waypoint, with every split of its budget. A parent is an index of `tasks`.
    let mut first_halves = Vec::new();
    let mut first_parents = Vec::new();
    for (parent, task) in tasks.iter().enumerate().filter(|&(parent, _)| answers[parent].is_some()) {
        let start = task.prefix[task.prefix.len() - 1];
        for middle in waypoints_at(segment, start[0].midpoint(task.end[0])) {
            let second_duration = segment.pace.duration(None, &[middle, task.end]);
            for split in BUDGET_SPLITS.into_iter().filter(|split| second_duration <= (1.0 - split) * task.budget) {
                first_halves.push(Task { prefix: task.prefix.clone(), end: middle, budget: split * task.budget });
                first_parents.push(parent);
            }
        }
    }

    let mut second_halves = Vec::new();
    let mut second_parents = Vec::new();
    for (index, answer) in solve(segment, &first_halves, depth - 1, score)?.into_iter().enumerate() {
        if let Some(prefix) = answer {
            let parent = first_parents[index];
            let budget = tasks[parent].budget - first_halves[index].budget;
            second_halves.push(Task { prefix, end: tasks[parent].end, budget });
            second_parents.push(parent);
        }
    }

    let whole_paths = second_parents.into_iter().zip(solve(segment, &second_halves, depth - 1, score)?);
    let (parents, paths): (Vec<usize>, Vec<Path>) =
        whole_paths.filter_map(|(parent, path)| Some((parent, path?))).unzip();
    let mut best_rewards = vec![f64::NEG_INFINITY; tasks.len()];
    for ((reward, path), parent) in score(&paths)?.into_iter().zip(paths).zip(parents) {
        if reward > best_rewards[parent] {
            best_rewards[parent] = reward;
            answers[parent] = Some(path);
        }
    }
    Ok(answers)
}
