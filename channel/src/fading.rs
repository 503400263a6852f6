//! Rician and Rayleigh fading, by Clarke's model.

use std::f64::consts::{FRAC_PI_2, TAU};

use chaoslink_model::{Envelope, RandomStream, Sinusoid};

/// The scattered waves in each component. The counts differ, so that no frequency is in both and
/// the components are uncorrelated. With 32, the autocorrelation is J₀'s for some sixteen cycles.
const WAVES_PER_COMPONENT: [u32; 2] = [32, 33];

/// An envelope with a steady part, and a part that is scattered evenly from all directions.
#[derive(Clone, Copy, Debug)]
pub struct Rician {
    /// The root mean square of the envelope.
    pub rms: f64,
    /// The steady power over the scattered power. 0 gives Rayleigh fading.
    pub k: f64,
    /// The largest Doppler shift, in cycles per time unit.
    pub doppler: f64,
}

impl Rician {
    /// One realization. Only the phases are drawn, so each has the model's power and spectrum.
    pub fn envelope(self, random: &mut RandomStream) -> Envelope {
        let fastest = TAU * self.doppler;
        let scattered = self.rms / (1.0 + self.k).sqrt();
        let components = WAVES_PER_COMPONENT.map(|count| {
            let wave = |n| Sinusoid {
                amplitude: scattered / f64::from(count).sqrt(),
                omega: fastest * libm::sin(FRAC_PI_2 * (f64::from(n) + 0.5) / f64::from(count)),
                phase: TAU * random.uniform(),
            };
            (0..count).map(wave).collect()
        });
        Envelope {
            steady: scattered * self.k.sqrt(),
            components,
            fastest,
        }
    }
}
