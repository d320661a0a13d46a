//! `JELLYFYSH_SIMD`.

use std::process::Command;

use crate::folder::{BINARY, CHARGES, Folder, finish};

/// From the narrowest to the widest.
const CAPS: [&str; 3] = ["baseline", "avx2", "avx512"];

/// A command of jellyfysh under a cap, whatever cap the tests themselves run under.
pub fn capped(folder: &Folder, arguments: &str, cap: &str) -> Command {
    let mut command = folder.command(BINARY, arguments);
    command.env_remove("JELLYFYSH_NO_SIMD").env("JELLYFYSH_SIMD", cap);
    command
}

/// The set that a run reports under a cap, and with more variables set.
fn in_use(cap: &str, variables: &[(&str, &str)]) -> String {
    let folder = Folder::with(CHARGES);
    let run = "run case.toml --seed 1 --end-time 1 --summary s.json";
    finish(capped(&folder, run, cap).envs(variables.iter().copied()), 0);
    folder.json("s.json")["simd"].as_str().unwrap().to_owned()
}

/// One cap for each instruction set that this machine has.
pub fn distinct_caps() -> Vec<&'static str> {
    let mut caps = CAPS.map(|cap| (cap, in_use(cap, &[]))).to_vec();
    caps.dedup_by(|one, other| one.1 == other.1);
    caps.into_iter().map(|(cap, _)| cap).collect()
}

#[test]
fn the_summary_names_the_widest_set_under_the_cap() {
    let [baseline, avx2, avx512] = CAPS.map(|cap| in_use(cap, &[]));
    assert_eq!(in_use("", &[]), avx512);
    assert_eq!(in_use("avx512", &[("JELLYFYSH_NO_SIMD", "1")]), baseline);
    #[cfg(all(target_arch = "x86_64", not(target_feature = "sse4.2")))]
    {
        let level = fearless_simd::Level::new();
        assert_eq!(baseline, "baseline");
        assert_eq!(avx2 == "avx2", level.as_avx2().is_some(), "{avx2}");
        assert_eq!(avx512, if level.as_avx512().is_some() { "avx512" } else { &avx2 });
    }
    assert!(avx2 != "avx512" || baseline == "avx512");
}

#[test]
fn a_cap_that_names_no_set_is_refused() {
    let folder = Folder::with(CHARGES);
    let log = finish(&mut capped(&folder, "run case.toml", "avx3"), 2);
    assert!(log.contains("JELLYFYSH_SIMD is `avx3`") && log.contains("baseline, avx2 or avx512"), "{log}");
    assert_eq!(folder.files("").len(), 1);
}
