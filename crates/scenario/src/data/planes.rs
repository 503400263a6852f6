//! `planes` and `bounces`: the paths between platforms by way of horizontal mirrors.

use chaoslink_channel::{ImageSource, MAX_BOUNCES, Plane};
use chaoslink_inputs::{LineOfSight, Platforms};
use chaoslink_model::{Form, Quantity, Setting};

use crate::{
    ValueError,
    error::Checked,
    language::{
        fields::{Fields, number_key},
        keys,
    },
};

const BOUNCES: Setting = Setting::new("bounces", Form::Whole).or("2");
const GAIN: Setting = Setting::of("gain", Quantity::Gain).within(-1.0, 1.0);

/// The path by way of some bounces.
pub(crate) struct Image {
    pub(crate) link: LineOfSight,
    /// The product of the bounces' gains.
    pub(crate) gain: f64,
}

impl Image {
    /// Pairs of seconds, and of the metres by which it is longer than the `direct` path.
    pub(crate) fn excess(&self, direct: &LineOfSight) -> Vec<(f64, f64)> {
        let mut times = [&direct.times[..], &self.link.times].concat();
        times.sort_by(f64::total_cmp);
        times.dedup();
        let excess = |time| {
            (
                time,
                (self.link.length_at(time) - direct.length_at(time)).max(0.0),
            )
        };
        times.into_iter().map(excess).collect()
    }
}

pub(crate) fn images(fields: &mut Fields, platforms: Platforms) -> Checked<Vec<Image>> {
    let planes = fields.tables("planes", 2, "[{ z = 0, gain = -1 }]", |fields| {
        fields.allow(&keys::of("plane"))?;
        Ok(Plane {
            z: fields.number(&number_key("z"))?,
            gain: fields.number(&GAIN)?,
        })
    })?;
    if planes.is_empty() {
        let cause = "it belongs to mirrors; add `planes`";
        let is_stray = fields.has(BOUNCES.key) && !fields.has("planes");
        return if is_stray {
            Err(fields.problem(BOUNCES.key, cause))
        } else {
            Ok(Vec::new())
        };
    }
    let bounces = fields.whole(&BOUNCES)? as usize;
    if bounces > MAX_BOUNCES {
        let cause = format!("{bounces} is out of range: it must be at most {MAX_BOUNCES}");
        return Err(fields.problem(BOUNCES.key, cause));
    }
    check(&planes, platforms).map_err(|cause| fields.problem("planes", cause))?;
    let [one, two] = platforms.nodes;
    let image = |source: ImageSource| {
        let mirrored = two.with_heights(|z| source.height(z));
        let link = Platforms {
            nodes: [one, &mirrored],
            ..platforms
        }
        .link();
        Ok(Image {
            link: link.map_err(|error| fields.problem("", error))?,
            gain: source.gain,
        })
    };
    ImageSource::all(&planes, bounces)
        .into_iter()
        .map(image)
        .collect()
}

/// Images are true only where both platforms face every plane.
fn check(planes: &[Plane], platforms: Platforms) -> Result<(), ValueError> {
    if platforms.target.is_some() || platforms.horizontal {
        return Err(
            "they need heights and a direct path; leave out `horizontal` and `target`".into(),
        );
    }
    let [one, two] = platforms.nodes.map(|track| track.heights());
    let low = one[0].min(two[0]);
    let high = one[1].max(two[1]);
    let where_they_are = format!("the platforms are at heights from {low} to {high} m");
    match *planes {
        [a, b] if a.z == b.z || a.z.min(b.z) > low || a.z.max(b.z) < high => {
            Err(format!("{where_they_are}; put one plane above them, and one below").into())
        }
        [only] if low < only.z && only.z < high => {
            Err(format!("{where_they_are}; put the plane above them, or below").into())
        }
        _ => Ok(()),
    }
}
