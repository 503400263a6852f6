//! Surveys the medium before there is a clock. All times here are in seconds.

use chaoslink_channel::{
    Impairment::{Delay, EchoDelay, EchoGain},
    MAX_DELAY_STEPS,
};
use chaoslink_inputs::Measurand;
use chaoslink_model::{Bounds, Clock, Seconds, Setting, TimeUnits};

use crate::{
    Draft, Mode,
    advice::statistics::{DelaySamples, DelayStatistics, TraceMovement, quantile},
    data::{
        files::Files,
        findings::Findings,
        response::{self, NamedResponse},
        trace,
        tracks::{self, Geometry},
    },
    error::Checked,
    language::{
        bare_times::BareTimes,
        channel,
        context::Context,
        fields::{Fields, is_word, value_of},
        keys::DIRECTIONS,
        profile, reflections,
    },
    plan::Plan,
};

/// The share of the way along which the path by a plane is to be told from the direct one.
const RESOLVED_SHARE: f64 = 0.9;

/// A response with one arrival is resolved to so many of its samples, which is how many the rake
/// keeps of a correlation time.
const SAMPLES_TO_RESOLVE: f64 = 10.0;

/// A step so short that it refuses nothing, for keys that are read before one is picked.
const SURVEY_STEP: TimeUnits = TimeUnits(1e-12);

/// What an automatic clock goes by.
#[derive(Default)]
pub(super) struct Survey {
    /// Nothing, unless the clock must suit both directions' delays.
    pub(super) delays: Option<DelayStatistics>,
    /// The least time between two early paths that the clock must tell apart, if there is one.
    pub(super) path_gap: Option<f64>,
    /// The longest time between two samples of an impulse response.
    pub(super) sample_period: Option<f64>,
}

/// Whether both directions' delays come from traces or tracks.
pub(super) fn is_measured(draft: &Draft) -> bool {
    DIRECTIONS.into_iter().all(|direction| {
        let key = ["channel", direction, "delay", "kind"].map(str::to_owned);
        draft
            .tree
            .get(&key)
            .is_some_and(|kind| is_word(kind, "trace") || is_word(kind, "tracks"))
    })
}

impl Survey {
    /// Goes by what was measured: traces, tracks and the paths of a response. Only without those
    /// does it go by the delays and reflections that the scenario writes out.
    pub(super) fn of(draft: &Draft, top: &mut Fields, files: &mut Files) -> Checked<Self> {
        let mut survey = Self::default();
        if is_measured(draft) {
            survey.add_delays(top, files)?;
        }
        for_each_direction(top, |direction| survey.add_response(direction, files))?;
        if survey.delays.is_some() || survey.path_gap.is_some() {
            return Ok(survey);
        }

        survey.add_delays(top, files)?;
        for_each_direction(top, |direction| survey.add_later_paths(direction, files))?;
        survey.add_paths_of_events(draft, top.unit, files);
        if let Some(period) = survey.sample_period {
            survey.add_gap(SAMPLES_TO_RESOLVE * period);
        }
        Ok(survey)
    }

    fn add_gap(&mut self, gap: f64) {
        // A path that arrives together with the first cannot be told from it on any clock.
        if gap > 0.0 {
            self.path_gap = Some(self.path_gap.map_or(gap, |least| least.min(gap)));
        }
    }

    fn add_response(&mut self, direction: &mut Fields, files: &mut Files) -> Checked<()> {
        let Some(NamedResponse { response, .. }) = response::load(direction, files)? else {
            return Ok(());
        };
        self.add_gap(response.first_gap.unwrap_or(0.0));
        self.sample_period = self
            .sample_period
            .into_iter()
            .chain(response.period)
            .reduce(f64::max);
        Ok(())
    }

    fn add_delays(&mut self, top: &mut Fields, files: &mut Files) -> Checked<()> {
        let mut samples = DelaySamples::default();
        for_each_direction(top, |direction| {
            match direction.kind_of("delay").as_deref() {
                Some("trace") => add_trace(&direction.section("delay")?, files, &mut samples),
                Some("tracks") => {
                    self.add_tracks(&mut direction.section("delay")?, files, &mut samples)
                }
                _ => {
                    let range = physical_range(direction, &channel::setting_of(Delay), files)?;
                    if let Some(range) = range.filter(|range| range.low > 0.0) {
                        samples
                            .delays
                            .extend([range.low, range.middle(), range.high]);
                    }
                    Ok(())
                }
            }
        })?;
        if !samples.delays.is_empty() {
            let cause = "half of the delays are 0; check the column, or raise them with `clamp`";
            self.delays = Some(
                samples
                    .summarize()
                    .ok_or_else(|| top.problem("channel.delay", cause))?,
            );
        }
        Ok(())
    }

    fn add_tracks(
        &mut self,
        fields: &mut Fields,
        files: &mut Files,
        samples: &mut DelaySamples,
    ) -> Checked<()> {
        let Geometry {
            link,
            images,
            wave_speed,
        } = tracks::load(fields, files, &mut Findings::default())?;
        samples
            .delays
            .extend(link.lengths.iter().map(|metres| metres / wave_speed));
        samples
            .spans
            .push(link.times.last().copied().unwrap_or_default());
        for image in images.iter().filter(|image| image.gain != 0.0) {
            let [_, longest] = image.link.range();
            samples.longest_image = samples.longest_image.max(longest / wave_speed);
            let excess = image.excess(&link).into_iter();
            let mut gaps: Vec<_> = excess.map(|(_, metres)| metres / wave_speed).collect();
            self.add_gap(quantile(&mut gaps, 1.0 - RESOLVED_SHARE));
        }
        Ok(())
    }

    /// Adds the gaps of the reflections and echoes that events bring.
    fn add_paths_of_events(&mut self, draft: &Draft, unit: Option<Seconds>, files: &mut Files) {
        let mut tree = draft.tree.clone();
        for event in &draft.events {
            let keys = tree.apply(&event.assignments());
            if keys
                .iter()
                .flatten()
                .any(|part| part == "reflections" || part == "echo")
            {
                let top = &mut Fields::root(&mut tree.root, unit);
                // The check finds whatever is wrong with an event, and names its line.
                let _ = for_each_direction(top, |direction| self.add_later_paths(direction, files));
            }
        }
    }

    /// Adds the gaps from the first path to each reflection, and to the echo.
    fn add_later_paths(&mut self, direction: &mut Fields, files: &mut Files) -> Checked<()> {
        let mut delays = reflections::each(direction, |reflection| {
            physical_range(reflection, &reflections::DELAY, files)
        })?;
        let is_set =
            |impairment| value_of(direction.table, &channel::setting_of(impairment)).is_some();
        if is_set(EchoGain) && is_set(EchoDelay) {
            delays.push(physical_range(
                direction,
                &channel::setting_of(EchoDelay),
                files,
            )?);
        }
        for delay in delays.into_iter().flatten() {
            // A path that crosses the first is resolved for most of its way.
            self.add_gap(if delay.low > 0.0 {
                delay.low
            } else {
                delay.middle()
            });
        }
        Ok(())
    }
}

fn for_each_direction(
    top: &mut Fields,
    mut visit: impl FnMut(&mut Fields) -> Checked<()>,
) -> Checked<()> {
    DIRECTIONS
        .into_iter()
        .try_for_each(|name| visit(&mut top.section("channel")?.section(name)?))
}

fn add_trace(fields: &Fields, files: &mut Files, samples: &mut DelaySamples) -> Checked<()> {
    let trace = trace::load(fields, Measurand::Delay, None, files)?;
    samples.delays.extend(&trace.values);
    samples.traces.push(TraceMovement::of(&trace));
    samples.spans.push(trace.summary.span);
    samples.unclamped_traces += usize::from(!fields.has("clamp"));
    Ok(())
}

/// The seconds that a profile of times spans, unless that depends on a unit yet to be picked.
fn physical_range(
    fields: &mut Fields,
    setting: &Setting,
    files: &mut Files,
) -> Checked<Option<Bounds>> {
    let is_bare = value_of(fields.table, setting)
        .is_none_or(|value| BareTimes::in_value(setting, value).values);
    if is_bare && fields.unit.is_none() {
        return Ok(None);
    }
    let unit = fields.unit.unwrap_or(Seconds(1.0));
    let mut context = Context {
        allows_short_delays: false,
        mode: Mode::Signal,
        plan: &Plan::default(),
        clock: Clock {
            step: SURVEY_STEP,
            unit,
        },
        seed: 0,
        start: TimeUnits::ZERO,
        max_delay_steps: MAX_DELAY_STEPS,
        files,
        findings: Findings::default(),
    };
    let own_unit = fields.unit.replace(unit);
    let profile = profile::read(fields, setting, &mut context);
    fields.unit = own_unit;
    let range = profile?.range();
    Ok(Some(Bounds::new(range.low * unit.0, range.high * unit.0)))
}
