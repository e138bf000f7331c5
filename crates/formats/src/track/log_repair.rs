//! Cleans up a robot's pose log before it is used as a path. It sorts rows that are out of time order, removes outlier
//! poses, and reports resets of the clock or the position.

use super::trajectory::Pose;
use crate::error::ReadError;

/// A timestamp may be late by this many seconds, or by this many median intervals. A larger step back means that the
/// clock was reset.
const MAX_DELAY: f64 = 1.0;
const MAX_DELAY_INTERVALS: f64 = 5.0;
/// A larger step back still counts as a delayed message if the timestamps recover within this many rows.
const MAX_OUTLIER_ROWS: usize = 5;

/// A jump is a step of at least this many metres, at this many times the log's 90th-percentile speed.
const MIN_JUMP: f64 = 0.5;
const MIN_JUMP_SPEEDUP: f64 = 10.0;
/// Fewer steps than this give no reliable speed.
const MIN_STEPS: usize = 8;
/// A step shorter than this many metres counts as standing still.
const MIN_STEP: f64 = 1e-3;
/// Poses that stay within this many metres have not moved.
const MAX_STANDING_DRIFT: f64 = 0.05;

/// Returns the median of the positive intervals between stamps.
pub(super) fn median_interval(times: &[f64]) -> Option<f64> {
    quantile(times.array_windows().map(|[a, b]| b - a).filter(|&interval| interval > 0.0).collect(), 0.5)
}

/// Returns the rows' indices in the order of their stamps. The error is the first row after a reset of the clock.
pub(super) fn order_by_time(times: &[f64]) -> Result<Vec<usize>, usize> {
    let max_delay = MAX_DELAY.max(MAX_DELAY_INTERVALS * median_interval(times).unwrap_or(0.0));
    let is_reset = |&row: &usize| {
        let before = times[row - 1];
        before - times[row] > max_delay && times[row..].iter().take(MAX_OUTLIER_ROWS + 1).all(|&time| time < before)
    };
    if let Some(row) = (1..times.len()).find(is_reset) {
        return Err(row);
    }

    let mut order: Vec<_> = (0..times.len()).collect();
    order.sort_by(|&a, &b| times[a].total_cmp(&times[b]));
    Ok(order)
}

/// Sorts the poses by time, if all have stamps.
pub(super) fn sort(poses: &mut Vec<Pose>) -> Result<(), ReadError> {
    let Some(times) = poses.iter().map(|pose| pose.time).collect::<Option<Vec<_>>>() else { return Ok(()) };
    let order = order_by_time(&times).map_err(|row| {
        let from = times[row - 1];
        let to = times[row];
        poses[row].error(format!("time must increase, but time goes back from {from} to {to} s; cut the log there"))
    })?;
    *poses = order.into_iter().map(|row| poses[row]).collect();
    Ok(())
}

/// Removes poses that the log jumps to and back from. It also removes stationary poses before a first jump or after a
/// last one, as while a localiser has no fix. Returns an error for any jump that remains.
pub(super) fn remove_outliers(poses: &mut Vec<Pose>) -> Option<ReadError> {
    let seconds =
        |from: usize, to: usize| poses[to].time.zip(poses[from].time).map_or((to - from) as f64, |(b, a)| b - a);
    let metres = |from: usize, to: usize| (poses[to].position - poses[from].position).norm();
    let moving_steps = (1..poses.len()).filter(|&to| metres(to - 1, to) > MIN_STEP && seconds(to - 1, to) > 0.0);
    let speeds: Vec<_> = moving_steps.map(|to| metres(to - 1, to) / seconds(to - 1, to)).collect();
    if speeds.len() < MIN_STEPS {
        return None;
    }

    // In a short log, the two jumps of one stray pose are more than a tenth of the steps.
    let fraction = 0.9f64.min(1.0 - 3.0 / speeds.len() as f64);
    let usual_speed = quantile(speeds, fraction)?;
    // Timestamps may repeat or come in bursts, so each step is assumed to last at least the median interval.
    let interval =
        quantile((1..poses.len()).map(|to| seconds(to - 1, to)).filter(|&interval| interval > 0.0).collect(), 0.5)?;
    let is_jump =
        |from, to| metres(from, to) > MIN_JUMP.max(MIN_JUMP_SPEEDUP * usual_speed * seconds(from, to).max(interval));

    let indices: Vec<_> = (0..poses.len()).collect();
    let runs: Vec<_> = indices.chunk_by(|&from, &to| !is_jump(from, to)).collect();
    let is_standing = |run: &[usize]| run.iter().all(|&index| metres(run[0], index) < MAX_STANDING_DRIFT);
    let mut kept: Vec<usize> = Vec::new();
    let mut error = None;
    for (number, &run) in runs.iter().enumerate() {
        let before = kept.last().copied();
        let after = runs.get(number + 1).map(|next| next[0]);
        let is_outlier = match (before, after) {
            (Some(before), Some(_)) if !is_jump(before, run[0]) => false,
            (Some(before), Some(after)) => {
                (is_standing(run) || run.len() <= MAX_OUTLIER_ROWS) && !is_jump(before, after)
            }
            (Some(before), None) => is_standing(run) && is_jump(before, run[0]),
            (None, Some(_)) => is_standing(run),
            (None, None) => false,
        };
        if is_outlier {
            continue;
        }
        if let Some(before) = before.filter(|&before| is_jump(before, run[0]) && error.is_none()) {
            let when = poses[run[0]].time.map_or(String::new(), |time| format!(" at {time} s"));
            let length = metres(before, run[0]);
            error = Some(poses[run[0]].error(format!(
                "the poses jump by {length:.2} m{when}, which is too fast for driving, as after a reset; \
                 cut the log there"
            )));
        }
        kept.extend(run);
    }
    *poses = kept.into_iter().map(|index| poses[index]).collect();
    error
}

fn quantile(mut values: Vec<f64>, fraction: f64) -> Option<f64> {
    let index = (values.len().checked_sub(1)? as f64 * fraction) as usize;
    Some(*values.select_nth_unstable_by(index, f64::total_cmp).1)
}
