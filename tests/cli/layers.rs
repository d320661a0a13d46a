//! The layers of docs/architecture.md.

use std::fs;
use std::path::Path;

/// From the top down. A module uses only those in later rows.
const ROWS: [&str; 15] = [
    "cli",
    "analysis run",
    "factory",
    "config",
    "mediator",
    "activator event_handler scheduler input_output",
    "system estimator lifting",
    "mixture",
    "potential",
    "cells",
    "state",
    "geometry",
    "random",
    "simd",
    "error audit",
];

fn code(path: &Path) -> String {
    if path.is_dir() {
        return path.read_dir().unwrap().map(|entry| code(&entry.unwrap().path())).collect();
    }
    let text = fs::read_to_string(path).unwrap();
    text.lines().filter(|line| !line.trim_start().starts_with("//")).collect()
}

#[test]
fn each_module_uses_only_those_below_it() {
    let row = |module: &str| ROWS.iter().position(|row| row.split_whitespace().any(|name| name == module));
    for entry in Path::new(env!("CARGO_MANIFEST_DIR")).join("src").read_dir().unwrap() {
        let path = entry.unwrap().path();
        let module = path.file_stem().unwrap().to_str().unwrap();
        for rest in code(&path).split("crate::").skip(1) {
            let used = rest.split(|letter: char| !letter.is_alphanumeric() && letter != '_').next().unwrap();
            assert!(used == module || (row(module).is_some() && row(used) > row(module)), "{module} uses {used}");
        }
    }
}
