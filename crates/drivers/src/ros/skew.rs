//! Detects a ROS 2 publisher whose clock differs from this node's, and rejects its messages. Clock skew matters because
//! a camera frame is matched with the mast's angles and the rover's pose by its timestamp alone.

use std::time::{Duration, Instant};

use crate::context::ClockReading;

/// Seconds by which a stamp may be later than its own arrival, between clocks that are kept in step.
const MAX_LEAD: f64 = 0.05;
/// The value of `MAX_LEAD` under a simulator, whose `/clock` comes in steps and may arrive after a message stamped
/// later.
const MAX_SIMULATED_LEAD: f64 = 0.5;
/// Seconds by which a stamp may be earlier than its arrival, which includes the sensor's own delay.
const MAX_AGE: f64 = 5.0;
/// Seconds from sending to arrival. If each of `MAX_LATE_IN_A_ROW` messages in a row takes longer, its sender's clock
/// is behind.
const MAX_TRANSIT: f64 = 0.5;
const MAX_LATE_IN_A_ROW: u32 = 5;
/// For this long after a stamp that was ahead, stamps are not trusted: those that look right may only have been delayed
/// for longer.
const DISTRUST_TIME: Duration = Duration::from_secs(2);
/// Rejections are reported only after this many in a row. Fewer may have been in transit when a clock was set.
const MIN_REJECTED_TO_REPORT: u32 = 3;

/// When a message arrived.
#[derive(Clone, Copy)]
pub(super) struct Arrival {
    pub clock: ClockReading,
    /// Seconds from its sending by the sender's system clock to its receipt by this one's, if DDS tells both.
    pub transit: Option<f64>,
}

/// What one topic's stamps have shown about its publisher's clock.
#[derive(Default)]
pub(super) struct Skew {
    /// The seconds by which the stamps were last found to be ahead, or behind if negative.
    lead: f64,
    last_ahead: Option<Instant>,
    /// How many messages in a row have been slow in transit.
    late: u32,
    /// How many messages in a row have been rejected.
    rejected: u32,
}

impl Skew {
    /// Converts a message's stamp to the devices' clock, or returns `None` if it cannot be trusted.
    pub fn accept_stamp(&mut self, stamp: Duration, Arrival { clock, transit }: Arrival) -> Option<Duration> {
        let lead = stamp.as_secs_f64() - clock.source.as_secs_f64();
        // A sensor's delay can hide an offset in its stamps, but not in the time at which DDS sent them.
        let transit = transit.filter(|_| !clock.is_simulated).unwrap_or(0.0);
        self.late = if transit > MAX_TRANSIT { self.late.saturating_add(1) } else { 0 };

        let max_lead = if clock.is_simulated { MAX_SIMULATED_LEAD } else { MAX_LEAD };
        let clock_offset = match lead.max(-transit) {
            _ if lead < -MAX_AGE => Some(lead),
            ahead if ahead > max_lead => Some(ahead),
            _ => (self.late >= MAX_LATE_IN_A_ROW).then_some(-transit),
        };
        self.lead = clock_offset.unwrap_or(self.lead);
        if clock_offset.is_some_and(|lead| lead > 0.0) && !clock.is_simulated {
            self.last_ahead = Some(Instant::now());
        }

        let is_trusted = clock_offset.is_none() && self.last_ahead.is_none_or(|then| then.elapsed() > DISTRUST_TIME);
        self.rejected = if is_trusted { 0 } else { self.rejected.saturating_add(1) };
        is_trusted.then(|| stamp + clock.offset)
    }

    /// Says why the topic's messages are being rejected, if they are.
    pub fn clock_error(&self, topic: &str) -> Option<String> {
        let side = if self.lead < 0.0 { "behind" } else { "ahead of" };
        (self.rejected >= MIN_REJECTED_TO_REPORT).then(|| {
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

        let admitted = stamps.filter_map(|stamp| skew.accept_stamp(stamp, arrival)).count();
        (admitted, skew.clock_error("image").unwrap_or_default())
    }

    #[test]
    fn an_offset_is_told_from_a_delay() {
        assert_eq!(hear(0.01, [0.0, 1.5]), (10, String::new()));
        for (offset, delay, words) in
            [(1.0, 0.0, "1.0 s ahead"), (0.3, 0.6, "0.3 s ahead"), (-60.0, 0.0, "60.0 s behind")]
        {
            let (admitted, clock_error) = hear(offset, [delay; 2]);
            assert!(admitted == 0 && clock_error.contains(words), "{admitted}, {clock_error}");
        }
        assert!(hear(-1.0, [0.1; 2]).1.contains("1.0 s behind"));
    }

    #[test]
    fn one_stamp_after_its_own_arrival_discredits_those_that_were_held_up() {
        let (admitted, clock_error) = hear(0.0, [-1.0, 0.1]);
        assert!(admitted == 0 && clock_error.contains("1.0 s ahead"), "{admitted}, {clock_error}");
    }
}
