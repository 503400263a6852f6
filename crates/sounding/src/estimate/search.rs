//! Finds one place at which the two signals match, however far apart their files begin.

use std::ops::Range;

use chaoslink_inputs::InputError;
use rayon::prelude::*;

use super::{
    layout::{MAX_DRIFT, SECTION_SAMPLES},
    resampler::Resampler,
};
use crate::{
    Progress, SoundingError,
    dsp::{Complex, Peak, Stretch, Transform, energy, moving_power, taper_ends, whitened},
};

/// The samples in a piece that is sought. Over these 4,096 cycles, crystals that are 100 ppm apart
/// slip by under half of one.
const LONG_PIECE_SAMPLES: i64 = 16_384;

/// The samples in a piece for a delay that moves fast. At 2 m/s in air they slip by three cycles.
const SHORT_PIECE_SAMPLES: i64 = 2048;

/// The pieces that are sought, so that one lies where both files have the signal.
const PIECES: i64 = 8;

/// A piece 60 dB below the loudest is silence. What little it has at its edge would match any click.
const MIN_PIECE_SHARE: f64 = 1e-6;

/// Chance passes this once in 10¹⁴ lags, and the longest search tries 10¹⁰.
const MIN_SIGMAS: f64 = 7.7;

/// A match this clear near the files' starts spares the search of the rest. It is far above
/// what chance gives, as unrelated speech is not Gaussian.
const CLEAR_SIGMAS: f64 = 20.0;

/// A place at which the delay is roughly known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Anchor {
    /// A sample of the heard signal.
    pub(super) time: i64,
    /// The samples by which it lags the sent one there.
    pub(super) delay: i64,
}

/// A short part of the shorter signal.
struct Piece {
    start: i64,
    /// That of its middle half.
    energy: f64,
    /// Whitened, and as fine as that of a block.
    spectrum: Vec<Complex>,
}

/// Where the middle of a piece lies in each signal.
#[derive(Clone, Copy, Default)]
struct Match {
    in_shorter: i64,
    in_longer: i64,
    sigmas: f64,
}

impl Match {
    /// Whether another piece was found at a delay that could be this one's.
    fn is_confirmed_by(&self, other: &Self) -> bool {
        let apart = other.in_shorter - self.in_shorter;
        let change = other.in_longer - self.in_longer - apart;
        // The two may have found different reflections.
        let most = SHORT_PIECE_SAMPLES + (MAX_DRIFT * apart.abs() as f64) as i64;
        apart.abs() >= LONG_PIECE_SAMPLES && change.abs() <= most
    }
}

/// The first of `matches` that is about as good as the best. A signal may be played more than once.
fn first_good(matches: &[Match]) -> Option<Match> {
    /// The share of the best match that a repeat of it has at least.
    const REPEAT_SHARE: f64 = 0.7;
    let mut matches = matches.to_vec();
    matches.retain(|found| found.sigmas >= MIN_SIGMAS);
    // Whitening lets the click at one end of a narrow signal match that at the other, but only once.
    let is_confirmed = |found: &Match| matches.iter().any(|other| found.is_confirmed_by(other));
    let confirmed: Vec<Match> = matches.iter().copied().filter(is_confirmed).collect();
    if !confirmed.is_empty() {
        matches = confirmed;
    }
    let best = matches.iter().map(|found| found.sigmas).fold(0.0, f64::max);
    let least = (REPEAT_SHARE * best).max(best.min(CLEAR_SIGMAS));
    matches.into_iter().find(|found| found.sigmas >= least)
}

/// Seeks pieces of the shorter signal in the longer, first near their starts and then everywhere.
pub(super) fn find_anchor(
    sent: &Resampler<'_>,
    heard: &Resampler<'_>,
    progress: Progress<'_>,
) -> Result<Option<Anchor>, SoundingError> {
    let is_sent_shorter = sent.length() <= heard.length();
    let [shorter, longer] = if is_sent_shorter {
        [sent, heard]
    } else {
        [heard, sent]
    };
    let search = Search::new(shorter, longer, LONG_PIECE_SAMPLES);
    let opening = |signal: &Resampler<'_>, samples: i64| {
        signal.onset()..signal.length().min(signal.onset() + samples)
    };
    let in_openings = |search: &Search<'_>| {
        let pieces = search.pieces(opening(shorter, SECTION_SAMPLES))?;
        search.matches(&pieces, opening(longer, 2 * SECTION_SAMPLES))
    };
    let mut matches = in_openings(&search)?;
    if first_good(&matches).is_none_or(|found| found.sigmas < CLEAR_SIGMAS) {
        matches.extend(in_openings(&Search::new(
            shorter,
            longer,
            SHORT_PIECE_SAMPLES,
        ))?);
        let pieces = search.pieces(0..shorter.length())?;
        for start in (0..longer.length()).step_by(SECTION_SAMPLES as usize) {
            progress.report(start as f64 / longer.length() as f64)?;
            let end = longer.length().min(start + SECTION_SAMPLES);
            matches.extend(search.matches(&pieces, start..end)?);
        }
    }
    let Some(best) = first_good(&matches) else {
        return Ok(None);
    };
    let [in_sent, in_heard] = if is_sent_shorter {
        [best.in_shorter, best.in_longer]
    } else {
        [best.in_longer, best.in_shorter]
    };
    Ok(Some(Anchor {
        time: in_heard,
        delay: in_heard - in_sent,
    }))
}

struct Search<'a> {
    shorter: &'a Resampler<'a>,
    longer: &'a Resampler<'a>,
    /// The samples in a piece.
    piece: i64,
    /// Takes a block of the longer signal, which is four pieces long.
    transform: Transform,
}

impl<'a> Search<'a> {
    fn new(shorter: &'a Resampler<'a>, longer: &'a Resampler<'a>, most_samples: i64) -> Self {
        let piece = most_samples.min(1 << (shorter.length() / 2).ilog2());
        Self {
            shorter,
            longer,
            piece,
            transform: Transform::new(4 * piece as usize),
        }
    }

    /// The loudest piece of each part of this range.
    fn pieces(&self, in_shorter: Range<i64>) -> Result<Vec<Piece>, InputError> {
        let part = (in_shorter.end - in_shorter.start) / PIECES;
        let starts = (0..PIECES).map(|n| in_shorter.start + n * part);
        let pieces = starts.map(|start| self.loudest_piece(start, part));
        let mut pieces: Vec<Piece> = pieces.collect::<Result<_, _>>()?;
        let loudest = pieces.iter().map(|piece| piece.energy).fold(0.0, f64::max);
        pieces.retain(|piece| piece.energy >= MIN_PIECE_SHARE * loudest);
        Ok(pieces)
    }

    /// The best match in each block of this range.
    fn matches(&self, pieces: &[Piece], in_longer: Range<i64>) -> Result<Vec<Match>, InputError> {
        // Each block tries two pieces' length of places. The first also tries those before its start.
        let blocks = (in_longer.end - in_longer.start) / (2 * self.piece) + 2;
        (0..blocks)
            .into_par_iter()
            .map(|n| self.best_in_block(pieces, in_longer.start + (2 * n - 1) * self.piece))
            .collect()
    }

    /// The loudest piece that is centred within so many samples from `start`.
    fn loudest_piece(&self, start: i64, samples: i64) -> Result<Piece, InputError> {
        let length = self.piece as usize;
        let end = start + samples.clamp(1, SECTION_SAMPLES / PIECES);
        let stretch = self.shorter.read(start - self.piece..end + self.piece)?;
        let middle_energy = |centre: i64| energy(&stretch.around(centre, length / 2));
        let centre = (start..end)
            .step_by(length / 4)
            .max_by(|&a, &b| middle_energy(a).total_cmp(&middle_energy(b)))
            .unwrap_or(start);
        let mut piece = levelled(stretch.around(centre, length));
        taper_ends(&mut piece, length / 4);
        Ok(Piece {
            start: centre - self.piece / 2,
            energy: middle_energy(centre),
            spectrum: whitened(self.transform.band(piece)),
        })
    }

    /// The best match of a piece that begins within two pieces' length from `start`.
    fn best_in_block(&self, pieces: &[Piece], start: i64) -> Result<Match, InputError> {
        let length = self.transform.length();
        let fade = self.piece / 2;
        let first = start - fade;
        let block = self
            .longer
            .read(first..first + length as i64)?
            .slice(first, length);
        let mut block = levelled(block);
        taper_ends(&mut block, fade as usize);
        let block = whitened(self.transform.band(block));
        let try_piece = |piece: &Piece| {
            let cross = block.iter().zip(&piece.spectrum).map(|(y, x)| y * x.conj());
            let correlation = Stretch {
                start: first,
                samples: self.transform.samples(cross),
            };
            let peak = Peak::largest(&correlation, start + self.piece, self.piece as usize);
            // Where the signal fills only a part of the block, chance is confined to that part.
            let near = correlation.around(peak.place as i64, self.piece as usize);
            let local = energy(&near) / near.len() as f64;
            let variance = local.max(correlation.energy() / length as f64);
            Match {
                in_shorter: piece.start + self.piece / 2,
                in_longer: peak.place as i64 + self.piece / 2,
                sigmas: peak.height.abs() / (variance + f64::MIN_POSITIVE).sqrt(),
            }
        };
        Ok(pieces
            .iter()
            .map(try_piece)
            .max_by(|a, b| a.sigmas.total_cmp(&b.sigmas))
            .unwrap_or_default())
    }
}

/// `samples` at one level throughout, so that no burst of noise or loud syllable outweighs the rest.
fn levelled(mut samples: Vec<f64>) -> Vec<f64> {
    /// The samples on either side that give the level: 256 cycles of the band's top. With fewer, a
    /// short sound would be flattened.
    const REACH: usize = 1024;
    /// What is over 40 dB below the loudest is not raised, as it is mostly noise.
    const FLOOR: f64 = 1e-4;
    let powers = moving_power(&samples, REACH);
    let floor = FLOOR * powers.iter().copied().fold(0.0, f64::max) + f64::MIN_POSITIVE;
    for (sample, power) in samples.iter_mut().zip(powers) {
        *sample /= (power + floor).sqrt();
    }
    samples
}
