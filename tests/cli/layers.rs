//! The layers of docs/architecture.md.

use std::fs;
use std::path::Path;

use crate::imports::circles;

/// From the top down. A module uses only those in later rows.
const ROWS: [&str; 17] = [
    "cli",
    "run",
    "analysis",
    "factory",
    "config",
    "mediator",
    "activator event_handler scheduler input_output",
    "system estimator lifting",
    "energy",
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

/// Only a `mod.rs` that defines nothing is sure to be in no circle. Move what its folder needs of it to a file.
#[test]
fn no_folder_has_a_circle_of_imports() {
    let circles = circles(&Path::new(env!("CARGO_MANIFEST_DIR")).join("src"));
    assert!(circles.is_empty(), "\n{}\n", circles.join("\n"));
}

/// The circles of a small crate that has none, once a line is added to one of its files.
fn planted(file: &str, line: &str) -> Vec<String> {
    let source = tempfile::TempDir::new().unwrap();
    fs::create_dir_all(source.path().join("house/room")).unwrap();
    for (name, text) in [
        ("lib.rs", "mod house;"),
        ("house/mod.rs", "mod floor; mod roof; mod room; pub use floor::Floor; pub use roof::Roof; struct House;"),
        ("house/roof.rs", "use super::{Floor, room::Wall}; pub struct Roof;"),
        ("house/room/mod.rs", "mod wall; pub use wall::Wall;"),
        ("house/room/wall.rs", "use crate::house::Floor; pub(super) struct Wall;"),
        ("house/floor.rs", "pub struct Floor; /* super::Roof */ const TEXT: &str = \"super::Roof\";"),
    ] {
        fs::write(source.path().join(name), format!("{text}\n{}", if name == file { line } else { "" })).unwrap();
    }
    circles(source.path())
}

#[test]
fn a_planted_circle_is_found_however_it_is_written() {
    assert_eq!(planted("house/floor.rs", "use std::fmt::*; use super::Floor as Own;"), [""; 0]);
    assert_eq!(
        planted("house/room/wall.rs", "use crate::house::Roof;"),
        ["a circle in src/house:\n    roof.rs uses room: super::room::Wall\n    room uses roof.rs: crate::house::Roof"]
    );
    for line in [
        "use super::roof::Roof;",
        "use super::{Roof as Top};",
        "use super::*; fn top(_: Roof) {}",
        "use crate::house::{self as home}; fn top(_: home::Roof) {}",
        "fn top() { vec![crate::house::Roof::new()]; }",
        "mod inner { use super::super::Roof; }",
    ] {
        assert!(planted("house/floor.rs", line).concat().contains("floor.rs uses roof.rs"), "{line}");
    }
    assert!(planted("house/floor.rs", "use super::House;").concat().contains("floor.rs uses mod.rs"));
}
