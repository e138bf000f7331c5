//! What goes wrong in logs: rows out of order, stray poses, and resets.

use super::trajectory::Pose;
use crate::error::Fault;

/// A stamp may be this many seconds late, or this many of the log's intervals. More is a clock that was reset.
const MAX_DELAY: f64 = 1.0;
const MAX_DELAY_INTERVALS: f64 = 5.0;
/// A later one is only a straggler if the stamps are back on course within this many rows.
const MAX_STRAGGLERS: usize = 5;

/// A jump is a step of at least this many metres, at this many times the speed of nine in ten of the others.
const MIN_JUMP: f64 = 0.5;
const MIN_JUMP_SPEEDUP: f64 = 10.0;
/// Fewer steps give no usual speed.
const MIN_STEPS: usize = 8;
/// Metres. A shorter step is standing still, and poses that stay within the second have gone nowhere.
const MIN_STEP: f64 = 1e-3;
const MAX_STANDING_DRIFT: f64 = 0.05;

/// The seconds between most rows.
pub(super) fn usual_interval(times: &[f64]) -> Option<f64> {
    quantile(times.array_windows().map(|[a, b]| b - a).filter(|&interval| interval > 0.0).collect(), 0.5)
}

/// The rows' indices in the order of their stamps, or the first row after the clock was reset.
pub(super) fn order(times: &[f64]) -> Result<Vec<usize>, usize> {
    let max_delay = MAX_DELAY.max(MAX_DELAY_INTERVALS * usual_interval(times).unwrap_or(0.0));
    let is_reset = |&row: &usize| {
        let before = times[row - 1];
        before - times[row] > max_delay && times[row..].iter().take(MAX_STRAGGLERS + 1).all(|&time| time < before)
    };
    if let Some(row) = (1..times.len()).find(is_reset) {
        return Err(row);
    }

    let mut order: Vec<_> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    Ok(order)
}

/// Leaves the poses as they are unless all have stamps.
pub(super) fn sort(poses: &mut Vec<Pose>) -> Result<(), Fault> {
    let Some(times) = poses.iter().map(|pose| pose.time).collect::<Option<Vec<_>>>() else { return Ok(()) };
    let order = order(&times).map_err(|row| {
        let from = times[row - 1];
        let to = times[row];
        poses[row].fault(format!("time must increase, but time goes back from {from} to {to} s; cut the log there"))
    })?;
    *poses = order.into_iter().map(|row| poses[row]).collect();
    Ok(())
}

/// Removes the poses that the log jumps to and back from, and those that it stands at before a first jump or after a
/// last one, as while a localiser has no fix. Gives the fault of any jump that is left.
pub(super) fn remove_strays(poses: &mut Vec<Pose>) -> Option<Fault> {
    let seconds =
        |from: usize, to: usize| poses[to].time.zip(poses[from].time).map_or((to - from) as f64, |(b, a)| b - a);
    let metres = |from: usize, to: usize| (poses[to].place - poses[from].place).norm();
    let moving = (1..poses.len()).filter(|&to| metres(to - 1, to) > MIN_STEP && seconds(to - 1, to) > 0.0);
    let speeds: Vec<_> = moving.map(|to| metres(to - 1, to) / seconds(to - 1, to)).collect();
    // In a short log, the two jumps of one stray pose are more than a tenth of the steps.
    let share = 0.9f64.min(1.0 - 3.0 / speeds.len() as f64);
    let usual_speed = quantile(Some(speeds).filter(|speeds| speeds.len() >= MIN_STEPS)?, share)?;
    // Stamps may repeat or come in bursts, so no step counts as quicker than most.
    let interval = quantile((1..poses.len()).map(|to| seconds(to - 1, to)).filter(|&it| it > 0.0).collect(), 0.5)?;
    let is_jump =
        |from, to| metres(from, to) > MIN_JUMP.max(MIN_JUMP_SPEEDUP * usual_speed * seconds(from, to).max(interval));

    let indices: Vec<_> = (0..poses.len()).collect();
    let runs: Vec<_> = indices.chunk_by(|&from, &to| !is_jump(from, to)).collect();
    let is_standing = |run: &[usize]| run.iter().all(|&index| metres(run[0], index) < MAX_STANDING_DRIFT);
    let mut kept: Vec<usize> = Vec::new();
    let mut fault = None;
    for (number, &run) in runs.iter().enumerate() {
        let before = kept.last().copied();
        let after = runs.get(number + 1).map(|next| next[0]);
        let is_stray = match (before, after) {
            (Some(before), Some(_)) if !is_jump(before, run[0]) => false,
            (Some(before), Some(after)) => (is_standing(run) || run.len() <= MAX_STRAGGLERS) && !is_jump(before, after),
            (Some(before), None) => is_standing(run) && is_jump(before, run[0]),
            (None, Some(_)) => is_standing(run),
            (None, None) => false,
        };
        if is_stray {
            continue;
        }
        if let Some(before) = before.filter(|&before| is_jump(before, run[0]) && fault.is_none()) {
            let when = poses[run[0]].time.map_or(String::new(), |time| format!(" at {time} s"));
            let length = metres(before, run[0]);
            fault = Some(poses[run[0]].fault(format!(
                "the poses jump by {length:.2} m{when}, as after a reset, and that is no driving; cut the log there"
            )));
        }
        kept.extend(run);
    }
    *poses = kept.into_iter().map(|index| poses[index]).collect();
    fault
}

fn quantile(mut values: Vec<f64>, share: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * share) as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}
