//! A driver of your own: two hobby servos, which have no encoders. `cargo run --example own_mast` checks it.

use std::time::{Duration, Instant};

use viewcast::{
    Pointing,
    hal::{DeviceError, Mast, MastLimits, Reading, Stamped, conformance},
};

struct Servos<W> {
    link: W,
    clock: Instant,
    at: Pointing,
}

impl<W: std::io::Write + Send> Mast for Servos<W> {
    fn limits(&self) -> MastLimits {
        MastLimits::new([-1.6, 1.6], [0.0, 1.0], 6.0)
    }

    fn point(&mut self, target: Pointing, timeout: Duration) -> Reading<Pointing> {
        self.limits().check(target)?;
        let furthest = (target.pan - self.at.pan).abs().max((target.tilt - self.at.tilt).abs());
        let takes = Duration::from_secs_f64(furthest / self.limits().slew_rate);
        // These servos cannot be stopped on the way, so a move that would be late is not begun.
        if takes > timeout {
            return Err(DeviceError::TimedOut);
        }
        let [pan, tilt] = [target.pan, target.tilt].map(|angle| (1500.0 + 600.0 * angle).round());
        writeln!(self.link, "pulses {pan} {tilt}").map_err(|error| DeviceError::Failed(error.to_string()))?;
        std::thread::sleep(takes);
        self.at = target;
        self.read(timeout)
    }

    fn read(&mut self, _: Duration) -> Reading<Pointing> {
        Ok(Stamped { time: self.clock.elapsed(), value: self.at })
    }

    fn halt(&mut self, _: Duration) -> Result<(), DeviceError> {
        Ok(())
    }
}

fn main() -> Result<(), conformance::Violation> {
    // Open your serial port in place of standard output.
    conformance::check_mast(Servos { link: std::io::stdout(), clock: Instant::now(), at: Pointing::default() })?;
    println!("The driver keeps the contract.");
    Ok(())
}

#[test]
fn the_driver_keeps_the_contract() {
    main().unwrap();
}
