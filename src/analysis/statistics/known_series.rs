//! A series whose statistics are known, for the tests.

/// A stationary series x′ = φx + noise of unit variance, whose autocorrelation time is (1 + φ)/(1 − φ).
pub fn autoregressive(phi: f64, seed: u64) -> impl Iterator<Item = f64> {
    let mut random = crate::random::Random::new(seed);
    std::iter::successors(Some(random.normal()), move |x| Some(phi * x + (1.0 - phi * phi).sqrt() * random.normal()))
}
