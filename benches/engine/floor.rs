//! The same chains as two cookbook files, hard-wired: no taggers, handlers or scheduler, and motion along an axis only.
//!
//! Each checks its samples, since a loop that sampled something else would be no floor.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use crate::geometry::{PeriodicBox, Vector};
use crate::potential::{CoulombTable, MergedImageCoulomb, Probe};
use crate::random::Random;

/// Runs for a time, writes its samples to a file, and returns how long that took without the set-up.
pub type Loop = fn(f64, &Path) -> io::Result<Duration>;

struct Samples {
    file: BufWriter<File>,
    digits: zmij::Buffer,
    started: Instant,
}

impl Samples {
    fn new(path: &Path) -> io::Result<Self> {
        let file = BufWriter::with_capacity(1 << 16, File::create(path)?);
        Ok(Self { file, digits: zmij::Buffer::new(), started: Instant::now() })
    }

    fn write(&mut self, value: f64) -> io::Result<()> {
        self.file.write_all(self.digits.format_finite(value).as_bytes())?;
        self.file.write_all(b"\n")
    }

    /// `below` of `count` samples were below a value that has this probability.
    fn finish(mut self, below: f64, count: f64, probability: f64) -> io::Result<Duration> {
        self.file.flush()?;
        // Five standard errors, for an autocorrelation time of up to four samples.
        assert!((below / count - probability).abs() < 5.0 * (4.0 * probability * (1.0 - probability) / count).sqrt());
        Ok(self.started.elapsed())
    }
}

fn nearest(x: f64) -> f64 {
    x - f64::from(x > 0.5) + f64::from(x < -0.5)
}

/// coulomb_atoms/power_bounded. Only the separation matters, and a lifting reverses it.
pub fn two_charges(end: f64, path: &Path) -> io::Result<Duration> {
    const BOUND: f64 = 1.5837;
    let (space, mut random) = (PeriodicBox::new(&[1.0; 3]), Random::new(1));
    let coulomb = MergedImageCoulomb::new(Arc::new(CoulombTable::new(space).map_err(io::Error::other)?), 1.0);
    let probe = Probe { position: Vector::ZERO, velocity: Vector::along(0, 1.0) };
    // The axes turn at the end of a chain, so that the motion is always along x.
    let ([mut x, mut y, mut z], mut samples) = ([0.3, 0.2, 0.4f64], Samples::new(path)?);
    let (mut time, mut next_chain, mut next_sample, mut below, mut count) = (0.0, 0.78965, 0.56789, 0.0, 0.0);
    while time < end {
        let across = y * y + z * z;
        let (top, bottom) = (1.0 / across.sqrt(), 1.0 / (across + 0.25).sqrt());
        let (mut step, mut height) = if x > 0.0 { (x, 1.0 / (across + x * x).sqrt()) } else { (x + 1.0, bottom) };
        height += random.exponential() / (2.0 * BOUND);
        while height > top && time + step < next_chain {
            (step, height) = (step + 1.0, height - top + bottom);
        }
        let at = (1.0 / (height * height) - across).max(0.0).sqrt();
        let event = (time + step - at).min(next_chain);
        while next_sample <= event {
            let distance = (across + nearest(x - (next_sample - time)).powi(2)).sqrt();
            samples.write(distance)?;
            (next_sample, below, count) = (next_sample + 0.56789, below + f64::from(distance < 0.5965), count + 1.0);
        }
        if event == next_chain {
            let sign = if random.below(2) == 0 { 1.0 } else { -1.0 };
            ([x, y, z], next_chain) = ([sign * y, z, nearest(x - (event - time))], next_chain + 0.78965);
        } else {
            let (separation, threshold) = (Vector([at, y, z, 0.0]), random.uniform() * BOUND * at * height.powi(3));
            let estimate = coulomb.estimate_slope(&probe, &[separation], &[1.0]);
            let is_clear = (estimate.value - threshold).abs() > estimate.error;
            let rate = if is_clear { estimate.value } else { coulomb.gradient(separation)[0] };
            x = if rate > threshold { -at } else { at };
        }
        time = event;
    }
    samples.finish(below, count, 0.6003)
}

const BETA: f64 = 1.679;

/// When a bond has an event, if the separation's component along the motion is `ahead` and falls at unit speed.
fn bond_time(ahead: f64, squared: f64, mut budget: f64) -> f64 {
    const LENGTH: f64 = 1.012;
    budget /= BETA * 529.581;
    let across = (squared - ahead * ahead).max(0.0);
    let (start, nearest) = (squared.sqrt(), if ahead > 0.0 { across } else { squared }.sqrt());
    let (squeezed, rise) = ((LENGTH - start).max(0.0).powi(2), (LENGTH - nearest).max(0.0).powi(2));
    if squeezed + budget < rise {
        return ahead - ((LENGTH - (squeezed + budget).sqrt()).powi(2) - across).max(0.0).sqrt();
    }
    let stretch = ((nearest - LENGTH).max(0.0).powi(2) + budget - (rise - squeezed)).sqrt();
    ahead + ((LENGTH + stretch).powi(2) - across).sqrt()
}

/// The bending rates of the three leaves, given both arms' components along the motion and their products.
fn bending_rates([a, b]: [f64; 2], [aa, ab, bb]: [f64; 3]) -> [f64; 3] {
    let torque = BETA * 75.9 * (libm::acos(ab / (aa * bb).sqrt()) - 1.9764) / (aa * bb - ab * ab).sqrt();
    let [first, last] = [torque * (a * ab / aa - b), torque * (b * ab / bb - a)];
    [first, -first - last, last]
}

/// water/single_molecule with the paper's piecewise-constant bending bound. The state is the two arms.
pub fn one_water(end: f64, path: &Path) -> io::Result<Duration> {
    const SIGNS: [[f64; 2]; 3] = [[1.0, 0.0], [-1.0, -1.0], [0.0, 1.0]];
    let (mut random, mut samples) = (Random::new(1), Samples::new(path)?);
    let (mut arms, mut active) = ([[1.0, 0.0, 0.1], [-0.4, 0.9, 0.0f64]], 1);
    let (mut time, mut next_chain, mut next_sample, mut below, mut count) = (0.0, 2.12345, 2.6789, 0.0, 0.0);
    while time < end {
        let ([[a, ay, az], [b, by, bz]], signs) = (arms, SIGNS[active]);
        let across = [ay * ay + az * az, ay * by + az * bz, by * by + bz * bz];
        let at = |step: f64| {
            let [a, b] = [a + signs[0] * step, b + signs[1] * step];
            ([a, b], [across[0] + a * a, across[1] + a * b, across[2] + b * b])
        };
        let rates = |step: f64| bending_rates(at(step).0, at(step).1);
        let (mut step, mut next) = (next_chain - time, None);
        for arm in (0..2).filter(|&arm| signs[arm] != 0.0) {
            let event = bond_time(-signs[arm] * arms[arm][0], at(0.0).1[2 * arm], random.exponential());
            if event < step {
                (step, next) = (event, Some(if active == 1 { 2 * arm } else { 1 }));
            }
        }
        let (mut start, mut at_start) = (0.0, rates(0.0)[active]);
        while start < step {
            let at_end = rates(start + 0.1)[active];
            let bound = (at_start.max(at_end) + BETA * 10.0).max(0.0);
            let mut candidate = start + random.exponential() / bound;
            while candidate < step.min(start + 0.1) {
                let (all, point) = (rates(candidate), random.uniform() * bound);
                if point < all[active] {
                    let [first, second] = [(active + 1) % 3, (active + 2) % 3];
                    let total = (-all[first]).max(0.0) + (-all[second]).max(0.0);
                    (step, next) =
                        (candidate, Some(if random.uniform() * total < -all[first] { first } else { second }));
                } else {
                    candidate += random.exponential() / bound;
                }
            }
            (start, at_start) = (start + 0.1, at_end);
        }
        while next_sample <= time + step {
            let (_, [aa, ab, bb]) = at(next_sample - time);
            let angle = libm::acos(ab / (aa * bb).sqrt());
            [aa.sqrt(), bb.sqrt(), angle].into_iter().try_for_each(|value| samples.write(value))?;
            (next_sample, below, count) = (next_sample + 2.6789, below + f64::from(angle < 1.995), count + 1.0);
        }
        ([arms[0][0], arms[1][0]], time) = (at(step).0, time + step);
        active = next.unwrap_or_else(|| {
            arms.iter_mut().for_each(|arm| arm.rotate_left(1));
            next_chain += 2.12345;
            random.below(3)
        });
    }
    samples.finish(below, count, 0.5984)
}
