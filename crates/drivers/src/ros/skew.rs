//! Finds a publisher that is on another clock. A frame is matched with the mast and the base by its stamp alone.

use std::time::{Duration, Instant};

use crate::context::ClockReading;

/// Seconds by which a stamp may be later than its own arrival, between clocks that are kept in step.
const MAX_LEAD: f64 = 0.05;
/// The same under a simulator, whose `/clock` comes in steps and may be overtaken.
const MAX_SIMULATED_LEAD: f64 = 0.5;
/// Seconds by which a stamp may be earlier than its arrival, which includes the sensor's own delay.
const MAX_AGE: f64 = 5.0;
/// Seconds from sending to arrival. If each of `MAX_LATE` messages in a row takes longer, its sender's clock is behind.
const MAX_TRANSIT: f64 = 0.5;
const MAX_LATE: u32 = 5;
/// After a stamp that was ahead, those that look right may only have been delayed for longer.
const DISTRUST: Duration = Duration::from_secs(2);
/// Fewer than this in a row may have been on their way when a clock was set.
const MIN_REFUSED: u32 = 3;

/// When a message came.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub clock: ClockReading,
    /// Seconds from its sending by the sender's system clock to its receipt by this one's, if DDS tells both.
    pub transit: Option<f64>,
}

/// What one topic's stamps have shown.
#[derive(Default)]
pub(super) struct Skew {
    /// The seconds by which they were last found to be ahead, or behind if negative.
    lead: f64,
    last_ahead: Option<Instant>,
    /// Both count messages in a row.
    late: u32,
    refused: u32,
}

impl Skew {
    /// The stamp on the devices' clock, unless it cannot be trusted.
    pub fn admit(&mut self, stamp: Duration, Arrival { clock, transit }: Arrival) -> Option<Duration> {
        let lead = stamp.as_secs_f64() - clock.source.as_secs_f64();
        // A sensor's delay can hide an offset in its stamps, but not in the time at which DDS sent them.
        let transit = transit.filter(|_| !clock.is_simulated).unwrap_or(0.0);
        self.late = if transit > MAX_TRANSIT { self.late.saturating_add(1) } else { 0 };

        let max_lead = if clock.is_simulated { MAX_SIMULATED_LEAD } else { MAX_LEAD };
        let found = match lead.max(-transit) {
            _ if lead < -MAX_AGE => Some(lead),
            ahead if ahead > max_lead => Some(ahead),
            _ => (self.late >= MAX_LATE).then_some(-transit),
        };
        self.lead = found.unwrap_or(self.lead);
        if found.is_some_and(|lead| lead > 0.0) && !clock.is_simulated {
            self.last_ahead = Some(Instant::now());
        }

        let is_trusted = found.is_none() && self.last_ahead.is_none_or(|then| then.elapsed() > DISTRUST);
        self.refused = if is_trusted { 0 } else { self.refused.saturating_add(1) };
        is_trusted.then(|| stamp + clock.offset)
    }

    /// Why the topic's messages are being passed over, if they are.
    pub fn complaint(&self, topic: &str) -> Option<String> {
        let side = if self.lead < 0.0 { "behind" } else { "ahead of" };
        (self.refused >= MIN_REFUSED).then(|| {
            format!(
                "the stamps on {topic} are {:.1} s {side} this node's clock; synchronise the clocks, or for a \
                 simulator set ros.use_sim_time",
                self.lead.abs()
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten messages from a clock that is `offset` seconds ahead, which are sent so long after they were stamped.
    fn hear(offset: f64, delays: [f64; 2]) -> (usize, String) {
        let mut skew = Skew::default();
        let clock = ClockReading { source: Duration::from_secs(1000), ..Default::default() };
        let arrival = Arrival { clock, transit: Some(0.002 - offset) };
        let stamps = delays.repeat(5).into_iter().map(|delay| Duration::from_secs_f64(1000.0 + offset - delay));

        let admitted = stamps.filter_map(|stamp| skew.admit(stamp, arrival)).count();
        (admitted, skew.complaint("image").unwrap_or_default())
    }

    #[test]
    fn an_offset_is_told_from_a_delay() {
        assert_eq!(hear(0.01, [0.0, 1.5]), (10, String::new()));
        for (offset, delay, words) in
            [(1.0, 0.0, "1.0 s ahead"), (0.3, 0.6, "0.3 s ahead"), (-60.0, 0.0, "60.0 s behind")]
        {
            let (admitted, complaint) = hear(offset, [delay; 2]);
            assert!(admitted == 0 && complaint.contains(words), "{admitted}, {complaint}");
        }
        assert!(hear(-1.0, [0.1; 2]).1.contains("1.0 s behind"));
    }

    #[test]
    fn one_stamp_after_its_own_arrival_discredits_those_that_were_held_up() {
        let (admitted, complaint) = hear(0.0, [-1.0, 0.1]);
        assert!(admitted == 0 && complaint.contains("1.0 s ahead"), "{admitted}, {complaint}");
    }
}
