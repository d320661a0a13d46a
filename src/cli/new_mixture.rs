//! For `jellyfysh new`: a shipped short form at another size or state point.

use crate::config::Inputs;
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;

const DENSITIES: [&str; 3] = ["mass_density", "number_density", "packing_fraction"];
/// A small box shortens the cutoff, but only to this share of the usual one.
const SHORTEST_CUTOFF: f64 = 0.55;

/// What is to differ from the shipped file.
pub struct Changes {
    /// Of all molecules together.
    pub number: Option<u32>,
    /// In the unit of the file's own key.
    pub density: Option<f64>,
    pub temperature: Option<f64>,
    pub pressure: Option<f64>,
}

/// The key and the value of each line that sets a number.
fn numbers(text: &str) -> impl Iterator<Item = (&str, f64)> {
    text.lines().filter_map(|line| line.split_once(" = ")).filter_map(|(key, value)| Some((key, value.parse().ok()?)))
}

pub fn configuration(shipped: &str, changes: &Changes) -> Result<String> {
    let sum = |keys: &[&str]| numbers(shipped).filter(|(key, _)| keys.contains(key)).map(|line| line.1).sum::<f64>();
    let factor = changes.number.map_or(1.0, |number| f64::from(number) / sum(&["number"]));
    let scaled = |number: f64| (number * factor).round().max(1.0);
    let total: f64 = numbers(shipped).filter(|(key, _)| *key == "number").map(|(_, number)| scaled(number)).sum();
    let thinning = changes.density.map_or(1.0, |density| sum(&DENSITIES) / density);
    let space = Blueprint::new(Inputs::from_text("shipped.toml", shipped))?.system().space;
    let side = space.shortest() * (thinning * total / sum(&["number"])).powf(1.0 / space.dimension() as f64);
    let is_isobaric = changes.pressure.is_some() || sum(&["pressure"]) > 0.0;
    // At constant pressure the box needs room to shrink.
    let longest_cutoff = (if is_isobaric { 44.0 } else { 49.0 } * side).floor() / 100.0;
    if longest_cutoff < SHORTEST_CUTOFF * sum(&["cutoff"]) {
        let fault = Diagnostic::new(format!("a box of side {side:.2} is too small for this liquid's forces"));
        return Err(fault.help("raise --number, or lower --density").into());
    }

    let mut text = String::new();
    for line in shipped.lines() {
        let changed = numbers(line).next().and_then(|(key, value)| {
            let value = match key {
                "number" => scaled(value),
                "sizes" => value.min(total),
                "temperature" => changes.temperature?,
                "pressure" => changes.pressure?,
                "cutoff" if value > longest_cutoff => {
                    log::warn!(
                        "the box is too small for the usual cutoff of {value}, so this file has {longest_cutoff}"
                    );
                    longest_cutoff
                }
                _ if DENSITIES.contains(&key) => changes.density?,
                _ => return None,
            };
            Some(format!("{key} = {value}"))
        });
        text += &(changed.unwrap_or_else(|| line.to_owned()) + "\n");
        if let Some(pressure) =
            changes.pressure.filter(|_| line.starts_with("temperature") && sum(&["pressure"]) == 0.0)
        {
            text += &format!("pressure = {pressure}\n");
        }
    }
    if is_isobaric && !text.contains("\"density\"") {
        text = text.replace("observables = [", "observables = [\"density\", ");
    }
    Ok(text)
}
