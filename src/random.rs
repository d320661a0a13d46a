//! The random numbers of one chain.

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
