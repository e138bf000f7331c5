//! Steps a simulated robot until it finishes or fails, with a progress bar. The `survey`, `explore`, `inspect` and
//! `rocks profile` commands share this loop.

use anyhow::Result;
use viewcast_planners::LoopError;

use super::listener::Task;

/// Calls `step` until the robot is done or fails. `record` receives each step, and returns the progress as
/// `[done, total]`.
///
/// The robot's own failure is returned as `Ok(Some(..))`, because the results up to that point are still written.
pub fn step_to_end<R, S>(
    robot: &mut R,
    step: fn(&mut R) -> Result<Option<S>, LoopError>,
    mut task: Box<dyn Task + '_>,
    mut record: impl FnMut(&R, S) -> Result<[f64; 2]>,
) -> Result<Option<LoopError>> {
    loop {
        let step = match step(robot) {
            Ok(Some(step)) => step,
            ended => return Ok(ended.err()),
        };
        let [done, total] = record(robot, step)?;
        task.reach(done as usize, total as usize)?;
    }
}
