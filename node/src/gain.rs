//! The gains of a node.

use chaoslink_model::{Form::Number, Setting, parameters};

parameters! {
    /// A node's settings that can change during a run. The defaults are the paper's values.
    pub enum Gain {
        /// γ: how hard the received signal pulls the oscillator.
        Coupling = Setting::new("coupling", Number).not_negative().or("0.5"),
        /// α: the gradient law's gain for the delay.
        Alpha = Setting::new("estimator.alpha", Number).not_negative().or("5e-5"),
        /// β: its gain for the amplitude.
        Beta = Setting::new("estimator.beta", Number).not_negative().or("0.0"),
        /// κ: its weight for agreeing with the peer's estimate.
        Kappa = Setting::new("estimator.kappa", Number).not_negative().or("1.0"),
        /// ν: the rate of its noise filter, or 0 for none.
        Nu = Setting::new("estimator.nu", Number).not_negative().or("0.0"),
    }
}
