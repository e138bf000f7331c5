//! How much of a spectrum is basalt.

use viewcast_core::{InvalidInput, Spectrum};

/// The square of the sine of the least angle between two spectra that can be told apart.
const MIN_SPREAD: f64 = 1e-6;
/// The share of a spectrum's energy that a mixture must explain.
const MIN_FIT: f64 = 0.5;

/// The spectra of the rocks that are sought, and of the ground that they lie on.
#[derive(Clone, Debug, PartialEq)]
pub struct Endmembers([Spectrum; 2]);

impl Endmembers {
    /// They must differ in shape, since shade changes brightness.
    pub fn new(basalt: Spectrum, ground: Spectrum) -> Result<Self, InvalidInput> {
        let endmembers = Self([basalt, ground]);
        match endmembers.basalt_in(&endmembers.0[0]) {
            Some(_) => Ok(endmembers),
            None => Err(InvalidInput::new("the two endmembers", "must share channels, and differ in shape there")),
        }
    }

    /// Basalt's share of the two amounts that fit a spectrum best, neither of them negative.
    ///
    /// `None` if it is dark or mostly noise, or if the endmembers cannot be told apart on its channels.
    pub fn basalt_in(&self, spectrum: &Spectrum) -> Option<f64> {
        let [basalt, ground] = self.0.each_ref().map(|member| on_channels_of(spectrum, member));
        let channels = basalt?.into_iter().zip(ground?).zip(spectrum.values());
        let products = channels.map(|((b, g), &s)| [b * b, b * g, g * g, b * s, g * s, s * s]);
        let sum = |sums: [f64; 6], terms: [f64; 6]| std::array::from_fn(|term| sums[term] + terms[term]);
        let [bb, bg, gg, bs, gs, ss] =
            products.filter(|terms| terms.iter().all(|it| it.is_finite())).fold([0.0; 6], sum);
        let determinant = bb * gg - bg * bg;
        if determinant <= MIN_SPREAD * bb * gg {
            return None;
        }
        let [basalt, ground] = match [bs * gg - gs * bg, gs * bb - bs * bg].map(|it| it / determinant) {
            both if both[0] >= 0.0 && both[1] >= 0.0 => both,
            _ if bs / bb.sqrt() > gs / gg.sqrt() => [bs.max(0.0) / bb, 0.0],
            _ => [0.0, gs.max(0.0) / gg],
        };
        (basalt * bs + ground * gs > MIN_FIT * ss).then(|| basalt / (basalt + ground))
    }
}

/// Without wavelengths on both sides, channels are matched by their order.
fn on_channels_of(spectrum: &Spectrum, member: &Spectrum) -> Option<Vec<f64>> {
    match spectrum.nanometres().zip(member.nanometres()) {
        Some((wanted, own)) if wanted != own => {
            Some(wanted.iter().map(|&at| member.at(at).unwrap_or(f64::NAN)).collect())
        }
        _ => (spectrum.values().len() == member.values().len()).then(|| member.values().to_vec()),
    }
}
