//! An oscillator that hears nothing.

use chaoslink_model::RandomStream;

use crate::{
    OscillatorError, OscillatorSettings,
    oscillator::{Oscillator, VectorField, Visitor, is_bounded},
};

/// An uncoupled orbit on the attractor.
pub struct FreeRun(Box<dyn FnMut() -> f64 + Send>);

impl FreeRun {
    /// Starts at a point that `random` picks.
    pub fn new(
        oscillator: &OscillatorSettings,
        step: f64,
        random: &mut RandomStream,
    ) -> Result<Self, OscillatorError> {
        struct Launch<'a> {
            step: f64,
            random: &'a mut RandomStream,
        }
        impl Visitor for Launch<'_> {
            type Output = Result<FreeRun, OscillatorError>;
            fn visit<const N: usize>(
                self,
                oscillator: Oscillator<impl VectorField<N>, N>,
            ) -> Self::Output {
                let Self { step, random } = self;
                let start = oscillator.point_on_attractor(random, step, 0.0)?;
                let mut state = start.clone();
                let mut ticks = 0.0;
                Ok(FreeRun(Box::new(move || {
                    ticks += 1.0;
                    oscillator.coast(&mut state, step, 1, ticks * step);
                    if !is_bounded(&state.now) {
                        state.clone_from(&start);
                    }
                    oscillator.output(state.now)
                })))
            }
        }
        oscillator.visit(Launch { step, random })?
    }

    /// The output one step later.
    pub fn step(&mut self) -> f64 {
        self.0()
    }
}
