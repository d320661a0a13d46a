//! The instruction set in use: the widest of this processor, unless the environment caps it.

use std::sync::LazyLock;

use fearless_simd::Level;

use crate::error::{Diagnostic, Result};

const CAP: &str = "JELLYFYSH_SIMD";

/// The widest instruction set that the processor has and the environment allows.
///
/// The sets differ by rounding, so each gives another chain for one seed.
pub fn best_level() -> Level {
    // A bad cap is reported by `check_level` before any run begins.
    static BEST: LazyLock<Level> = LazyLock::new(|| capped().unwrap_or(Level::baseline()));
    *BEST
}

/// Refuses a cap that names no instruction set.
pub fn check_level() -> Result<()> {
    capped().map(drop)
}

/// The name of the set in use. A build for a certain processor never goes below that processor's set.
pub fn level_name() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    {
        let has = |test: fn(Level) -> bool| test(best_level()) || test(Level::baseline());
        if has(|level| level.as_avx512().is_some()) {
            return "avx512";
        } else if has(|level| level.as_avx2().is_some()) {
            return "avx2";
        } else if has(|level| level.as_sse4_2().is_some()) {
            return "sse4.2";
        }
    }
    "baseline"
}

fn capped() -> Result<Level> {
    let cap = std::env::var_os(CAP).unwrap_or_default();
    let level = match &*cap.to_string_lossy() {
        "" | "avx512" => Level::new(),
        "avx2" => at_most_avx2(Level::new()),
        "baseline" => Level::baseline(),
        other => {
            let fault =
                Diagnostic::new(format!("the environment variable {CAP} is `{other}`, which is no instruction set"));
            return Err(fault.help("set it to baseline, avx2 or avx512, or unset it").into());
        }
    };
    Ok(if std::env::var_os("JELLYFYSH_NO_SIMD").is_some() { Level::baseline() } else { level })
}

fn at_most_avx2(level: Level) -> Level {
    #[cfg(target_arch = "x86_64")]
    if let Some(avx2) = level.as_avx2() {
        return Level::Avx2(avx2);
    }
    level
}
