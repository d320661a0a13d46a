//! The random numbers of one chain.

use fearless_simd::prelude::*;
use fearless_simd::{u32x16, u64x8};
use rand::{Rng, SeedableRng};
use rand_distr::{Distribution, Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

/// A seed that TOML and JSON readers hold exactly, from the system's randomness.
pub fn draw_seed() -> u64 {
    uuid::Uuid::new_v4().as_u64_pair().1 & ((1 << 53) - 1)
}

/// A xoshiro256++ generator. It buffers nothing, so four words are its whole state.
#[derive(Clone, Debug)]
pub struct Random(Xoshiro256PlusPlus);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(Xoshiro256PlusPlus::seed_from_u64(seed))
    }

    /// Stream `index` of a seed. Streams lie 2¹²⁸ draws apart, and stream 0 is [`Random::new`].
    pub fn stream(seed: u64, index: u64) -> Self {
        let mut random = Self::new(seed);
        (0..index).for_each(|_| random.0.jump());
        random
    }

    pub fn words(&self) -> [u64; 4] {
        // The generator shows its state only through serde.
        let fields = serde_json::to_value(&self.0).expect("four integers serialise");
        std::array::from_fn(|word| fields["s"][word].as_u64().expect("the state is four words named s"))
    }

    pub fn from_words(words: [u64; 4]) -> Self {
        Self(Xoshiro256PlusPlus::from_seed(std::array::from_fn(|byte| words[byte / 8].to_le_bytes()[byte % 8])))
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// Uniform in [0, 1).
    #[inline(always)]
    pub fn uniform(&mut self) -> f64 {
        (self.bits() >> 11) as i64 as f64 * (1.0 / (1u64 << 53) as f64)
    }

    /// Uniform among 0, …, `count` − 1, to a relative 2⁻⁶⁴ `count`.
    #[inline(always)]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// Exponential with mean 1.
    #[inline(always)]
    pub fn exponential(&mut self) -> f64 {
        Exp1.sample(&mut self.0)
    }

    /// Gaussian with mean 0 and variance 1.
    pub fn normal(&mut self) -> f64 {
        StandardNormal.sample(&mut self.0)
    }
}

/// Eight steps at a time of SplitMix64 (Steele, Lea and Flood, OOPSLA 2014), from a seed that the chain's generator gives.
/// It lives within one leg, so a checkpoint needs nothing of it.
pub struct RandomLanes<S: Simd>(u64x8<S>);

impl<S: Simd> RandomLanes<S> {
    const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

    #[inline(always)]
    pub fn new(simd: S, random: &mut Random) -> Self {
        Self(u64x8::from_fn(simd, |lane| Self::STEP.wrapping_mul(lane as u64 + 1)) + random.bits())
    }

    #[inline(always)]
    pub fn simd(&self) -> S {
        self.0.simd
    }

    #[inline(always)]
    pub fn bits(&mut self) -> u32x16<S> {
        let mut mixed = self.0;
        self.0 += Self::STEP.wrapping_mul(8);
        mixed = (mixed ^ mixed >> 30) * 0xbf58_476d_1ce4_e5b9;
        mixed = (mixed ^ mixed >> 27) * 0x94d0_49bb_1331_11eb;
        (mixed ^ mixed >> 31).bitcast()
    }
}

/// For 32 random bits in each lane, a number below the lane's count, and a remainder. The numbers are exactly uniform
/// among the draws whose remainder is below the count times [`draws_for_each`] (Lemire, ACM TOMACS 29, 3).
#[inline(always)]
pub fn lanes_below<S: Simd>(bits: u32x16<S>, counts: u32x16<S>) -> (u32x16<S>, u32x16<S>) {
    const HALF: u64 = u32::MAX as u64;
    let (wide_bits, wide_counts): (u64x8<S>, u64x8<S>) = (bits.bitcast(), counts.bitcast());
    let (low, high) = ((wide_bits & HALF) * (wide_counts & HALF), (wide_bits >> 32) * (wide_counts >> 32));
    ((low >> 32 | high & !HALF).bitcast(), bits * counts)
}

/// How many of the 2³² draws give each number below a count.
#[inline(always)]
pub fn draws_for_each(count: u32) -> u32 {
    u32::MAX / count
}

#[cfg(test)]
mod tests {
    use fearless_simd::dispatch;

    use super::*;
    use crate::simd::best_level;

    #[test]
    fn the_lanes_are_the_steps_of_split_mix() {
        let mut plain = rand_xoshiro::SplitMix64::seed_from_u64(Random::new(1).bits());
        dispatch!(best_level(), simd => {
            let mut lanes = RandomLanes::new(simd, &mut Random::new(1));
            for _ in 0..3 {
                assert_eq!(lanes.bits().bitcast::<u64x8<_>>().to_array(), [0; 8].map(|_| plain.next_u64()));
            }
        });
    }

    /// With counts this large, the draws for the first numbers can be listed.
    #[test]
    fn each_number_gets_equally_many_draws() {
        for count in [1 << 27, 123_456_789, 987_654_321] {
            let mut seen = [0; 20];
            for first in (0..1000).step_by(16) {
                let (numbers, remainders) = dispatch!(best_level(), simd => {
                    let bits = u32x16::from_fn(simd, |lane| first + lane as u32);
                    let (numbers, remainders) = lanes_below(bits, u32x16::splat(simd, count));
                    (numbers.to_array(), remainders.to_array())
                });
                for (number, remainder) in numbers.into_iter().zip(remainders).filter(|&(number, _)| number < 20) {
                    seen[number as usize] += u32::from(remainder < count * draws_for_each(count));
                }
            }
            assert_eq!(seen, [draws_for_each(count); 20]);
        }
    }
}
