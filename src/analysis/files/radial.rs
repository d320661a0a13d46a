//! Radial distribution functions, pooled over replicas, and their coordination numbers.

use std::path::Path;

use super::header::Header;
use super::labels::with_unit;
use super::lines::{Lines, fault};
use super::panels::panel;
use super::quantity::Quantity;
use super::replicas::Group;
use super::shell::{Bin, first_minimum};
use crate::analysis::report::{Panel, significant};
use crate::error::{Diagnostic, Result};

/// r, g, the neighbours, the pairs, and the errors of g and of the neighbours. An unknown error is not a number.
type Row = [f64; 6];

/// A curve is drawn with at most so many points.
const MOST_POINTS: usize = 1000;

#[derive(Debug, serde::Serialize)]
pub struct Radial {
    pub name: String,
    /// `neighbours` counts the second around the first. The long form names none.
    types: Vec<String>,
    r: Vec<f64>,
    g: Vec<f64>,
    g_error: Vec<Option<f64>>,
    neighbours: Vec<f64>,
    neighbours_error: Vec<Option<f64>>,
    pub coordination: Option<Quantity>,
    #[serde(skip)]
    pub group: Group,
    #[serde(skip)]
    unit: String,
}

fn read(path: &Path) -> Result<(Header, Vec<Row>)> {
    let (mut lines, mut header, mut rows) = (Lines::open(path)?, Header::default(), Vec::new());
    while let Some(line) = lines.next()? {
        if line.text.starts_with('#') {
            header.read_comment(&line.text);
        } else if !line.text.trim().is_empty() {
            let mut row = [f64::NAN; 6];
            row.iter_mut().zip(line.text.split_whitespace()).for_each(|(to, cell)| *to = cell.parse().unwrap_or(-1.0));
            let is_sound = |value: &f64| (0.0..=1e100).contains(value);
            if !row[..4].iter().all(is_sound) || !row[4..].iter().all(|error| error.is_nan() || is_sound(error)) {
                return Err(fault(path, line.number, "this is no row of a radial distribution function").into());
            }
            rows.push(row);
        }
    }
    Ok((header, rows))
}

/// Sums over replicas of one value, which each weighs by its samples.
#[derive(Clone, Copy, Default)]
struct Sums {
    count: f64,
    weight: f64,
    mean: f64,
    squared_deviations: f64,
    squared_errors: f64,
}

impl Sums {
    fn add(&mut self, weight: f64, value: f64, error: f64) {
        let deviation = value - self.mean;
        (self.count, self.weight) = (self.count + 1.0, self.weight + weight);
        self.mean += deviation * (weight / self.weight);
        self.squared_deviations += weight * deviation * (value - self.mean);
        self.squared_errors += (weight * error).powi(2);
    }

    /// The larger of what the replicas' own errors and their scatter give, as far as either is known.
    fn error(&self) -> Option<f64> {
        let scatter = (self.count > 1.0).then(|| (self.squared_deviations / self.weight / (self.count - 1.0)).sqrt());
        let own = Some(self.squared_errors.sqrt() / self.weight).filter(|error| error.is_finite());
        own.into_iter().chain(scatter).reduce(f64::max)
    }
}

impl Radial {
    /// Nothing, if no file holds a sample yet.
    pub(super) fn of(group: &Group) -> Result<Option<Self>> {
        let (mut first, mut pooled): (_, Vec<(f64, f64, [Sums; 2])>) = (None, Vec::new());
        for path in &group.files {
            let (header, rows) = read(path)?;
            let weight = header.accumulated.unwrap_or(0) as f64;
            // At constant pressure the last bins may be missing, since the box was too small for them.
            for (place, &[r, g, neighbours, pairs, g_error, error]) in rows.iter().enumerate().filter(|_| weight > 0.0)
            {
                if place == pooled.len() {
                    pooled.push((r, 0.0, Default::default()));
                } else if pooled[place].0 != r {
                    let (this, that) = (path.display(), group.files[0].display());
                    return Err(Diagnostic::new(format!("{this} cannot be pooled with {that}: other bins")).into());
                }
                pooled[place].1 += pairs;
                pooled[place].2[0].add(weight, g, g_error);
                pooled[place].2[1].add(weight, neighbours, error);
            }
            first.get_or_insert(header);
        }
        let Some(header) = first.filter(|_| !pooled.is_empty()) else { return Ok(None) };
        let sums = |curve: usize| pooled.iter().map(move |bin| bin.2[curve]);
        let mut radial = Self {
            name: group.name.clone(),
            types: header.types.clone(),
            r: pooled.iter().map(|bin| bin.0).collect(),
            g: sums(0).map(|sums| sums.mean).collect(),
            g_error: sums(0).map(|sums| sums.error()).collect(),
            neighbours: sums(1).map(|sums| sums.mean).collect(),
            neighbours_error: sums(1).map(|sums| sums.error()).collect(),
            coordination: None,
            group: group.clone(),
            unit: header.unit(0).to_owned(),
        };
        let bins: Vec<Bin> =
            pooled.iter().map(|&(_, pairs, [g, _])| Bin { g: g.mean, pairs, error: g.error() }).collect();
        // Smoothing takes a time of the square of the bins, so very fine ones are joined first.
        let step = bins.len().div_ceil(MOST_POINTS);
        let join = |fine: &[Bin]| Bin {
            g: fine.iter().map(|bin| bin.g).sum::<f64>() / step as f64,
            pairs: fine.iter().map(|bin| bin.pairs).sum(),
            error: fine[0].error.filter(|_| step == 1),
        };
        let minimum = first_minimum(&bins.chunks_exact(step).map(join).collect::<Vec<_>>());
        radial.coordination =
            minimum.map(|bins| radial.coordination(bins.map(|bin| bin * step + step / 2), &header.counts));
        Ok(Some(radial))
    }

    /// The neighbours up to the upper edge of a bin, around the rarer type: the solute, in a solution. The error
    /// includes that the shell could as well end anywhere from the first bin to the last.
    fn coordination(&self, [first, bin, last]: [usize; 3], counts: &[f64]) -> Quantity {
        let (types, factor) = match (&self.types[..], counts) {
            ([first, second], &[many, few]) if many > few && few > 0.0 => (Some([second, first]), many / few),
            ([first, second], _) => (Some([first, second]), 1.0),
            _ => (None, 1.0),
        };
        let (name, label) = match types {
            Some([centre, partner]) => {
                (format!("coordination_{centre}_{partner}"), format!("coordination number, {partner} around {centre}"))
            }
            None => ("coordination".to_owned(), "coordination number".to_owned()),
        };
        let of_radius = 0.5 * (self.neighbours[(last + 1).min(self.r.len() - 1)] - self.neighbours[first]);
        let (radius, error) =
            (self.r[bin] + self.r[0], self.neighbours_error[bin].map(|error| factor * error.hypot(of_radius)));
        let within = format!("within {} {}", significant(radius, 3), self.unit);
        let remark = within.trim_end().to_owned() + if error.is_some() { "" } else { "; replicas would give an error" };
        Quantity {
            name,
            label,
            value: factor * self.neighbours[bin],
            error,
            radius: Some(radius),
            remark,
            ..Quantity::default()
        }
    }

    /// Its types, or else its file.
    pub fn title(&self) -> String {
        if self.types.is_empty() { self.group.stem() } else { self.types.join("–") }
    }

    /// g and the neighbours, with the end of the first shell marked.
    pub fn panels(&self) -> [Panel; 2] {
        let (step, x_label) = (self.r.len().div_ceil(MOST_POINTS), with_unit("distance r", &self.unit));
        let plot = |y_label: &str, shift: f64, values: &[f64], errors: &[Option<f64>]| {
            let points = self.r.iter().zip(values).step_by(step).map(|(&r, &value)| [r + shift, value]).collect();
            let band = errors.iter().step_by(step).map_while(|&error| error).collect();
            Panel {
                mark: self.coordination.as_ref().and_then(|one| one.radius),
                ..panel(&x_label, y_label, points, band)
            }
        };
        let around = if let [centre, partner] = &self.types[..] {
            format!("{partner} around {centre}")
        } else {
            "neighbours".into()
        };
        [
            plot(&format!("g(r), {}", self.title()), 0.0, &self.g, &self.g_error),
            plot(&format!("{around}, within r"), self.r[0], &self.neighbours, &self.neighbours_error),
        ]
    }
}
