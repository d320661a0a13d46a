//! The joint histogram of two columns, such as a Ramachandran plot.

use super::analysis::{Analysis, Column};
use super::labels::with_unit;
use super::read::{Reading, Rows};
use crate::analysis::report::{Curve, Figure, Ink, Look, Panel, SHADES};
use crate::error::{Diagnostic, Result};

/// Tiles along an axis: the most of these that leave about four samples to a tile.
const TILES: [usize; 3] = [72, 36, 24];

/// The whole circle for a dihedral, and else the values' range.
fn range(column: &Column) -> [f64; 2] {
    let (low, high) = (column.summary.minimum, column.summary.maximum);
    if column.unit == "degrees" && (low < 0.0 || high - low > 90.0) && low >= -180.0 && high <= 180.0 {
        [-180.0, 180.0]
    } else if low < high {
        [low, high]
    } else {
        [low - low.abs().max(1.0), high + high.abs().max(1.0)]
    }
}

/// The free energy −ln(count / largest count) of the two columns of an analysis, if it has just two.
pub fn map(analysis: &Analysis, reading: Reading) -> Result<Option<Figure>> {
    let [x, y] = &analysis.columns[..] else { return Ok(None) };
    if let Some(pipe) = analysis.group.files.iter().find(|path| !path.is_file()) {
        let fault = Diagnostic::new(format!("a map reads {} twice, and it is no plain file", pipe.display()));
        return Err(fault.help("save it first").into());
    }
    let fitting = TILES.into_iter().find(|&tiles| x.summary.samples >= (4 * tiles * tiles) as u64);
    let (tiles, ranges) = (fitting.unwrap_or(TILES[TILES.len() - 1]), [x, y].map(range));
    let widths = ranges.map(|[low, high]| (high - low) / tiles as f64);
    let tile = |axis: usize, value: f64| (((value - ranges[axis][0]) / widths[axis]) as usize).min(tiles - 1);
    let mut counts = vec![0.0_f64; tiles * tiles];
    for path in &analysis.group.files {
        let mut rows = Rows::open(path, reading)?;
        while let Some(row) = rows.next()? {
            if let (Some(&x), Some(&y)) = (row.get(x.place), row.get(y.place)) {
                counts[tile(1, y) * tiles + tile(0, x)] += 1.0;
            }
        }
    }
    let (largest, last) = (counts.iter().copied().fold(0.0, f64::max), SHADES.len() - 1);
    let empty = |level: usize| Curve { ink: Ink::Shade(level), points: Vec::new(), band: Vec::new() };
    let mut curves: Vec<Curve> = (0..=last).map(empty).collect();
    let centre = |axis: usize, tile: usize| ranges[axis][0] + (tile as f64 + 0.5) * widths[axis];
    for (place, count) in counts.into_iter().enumerate().filter(|&(_, count)| count > 0.0) {
        let level = ((largest / count).ln() as usize).min(last);
        curves[level].points.push([centre(0, place % tiles), centre(1, place / tiles)]);
    }
    let words = |level: usize| if level < last { format!("{level}–{}", level + 1) } else { format!("over {level}") };
    let [x_label, y_label] = [x, y].map(|column| with_unit(&column.label, &column.unit));
    let panel = Panel { x_label, y_label, curves, height: 620, look: Look::Tiles(tiles, ranges), ..Panel::default() };
    Ok(Some(Figure {
        title: "Free energy above the lowest, in kT (white: no sample)".to_owned(),
        legend: (0..=last).map(|level| (Ink::Shade(level), words(level))).collect(),
        columns: vec![vec![panel]],
        width: 676,
    }))
}
