//! The results of a scan, point by point.

use serde::Serialize;

use super::record::{JSON, Record};
use super::run::{Results, by_name};
use super::verdict::{Verdict, how_to_extend, some_of};
use crate::analysis::files::{Quantity, with_unit};
use crate::analysis::report::{Curve, Document, Figure, Ink, Look, Panel, Table};
use crate::error::Result;

/// The table for people has so many quantities, and the plot twice as many.
const MOST_SHOWN: usize = 6;

/// The key that is scanned.
#[derive(Clone, Debug, Serialize)]
pub struct Axis {
    pub key: String,
    /// The key without its section.
    #[serde(skip)]
    pub name: String,
    pub unit: &'static str,
}

#[derive(Debug, Serialize)]
pub struct Point {
    value: f64,
    folder: String,
    #[serde(flatten)]
    verdict: Verdict,
    #[serde(serialize_with = "by_name")]
    results: Vec<Quantity>,
}

impl Point {
    pub fn new(value: f64, folder: String, results: Results) -> Self {
        Self { value, folder, verdict: results.verdict, results: results.quantities }
    }

    fn find(&self, like: &Quantity) -> Option<&Quantity> {
        self.results.iter().find(|quantity| quantity.name == like.name)
    }
}

#[derive(Debug, Serialize)]
pub struct ScanResults {
    #[serde(flatten)]
    pub record: Record,
    scan: Axis,
    warnings: Vec<String>,
    points: Vec<Point>,
}

impl ScanResults {
    pub fn new(record: Record, scan: Axis, mut points: Vec<Point>) -> Self {
        points.sort_by(|one, other| one.value.total_cmp(&other.value));
        let folders = |brief: &str| -> Vec<&str> {
            points.iter().filter(|point| point.verdict.brief() == brief).map(|point| point.folder.as_str()).collect()
        };
        let mut warnings = Vec::new();
        for (brief, cause) in [("not equilibrated", "Not equilibrated"), ("too short", "Too few independent samples")] {
            let folders = Some(folders(brief)).filter(|folders| !folders.is_empty());
            let sentence =
                |folders: Vec<&str>| format!("{cause} at {}. Each point's own report says more.", some_of(&folders));
            warnings.extend(folders.map(sentence));
        }
        let factor = points.iter().filter_map(|point| point.verdict.run_longer_by).reduce(f64::max);
        if let (Some(factor), Some(last)) = (factor, warnings.last_mut()) {
            *last += &format!("\n{}", how_to_extend(&record, factor));
        }
        Self { record, scan, warnings, points }
    }

    /// Every quantity once, as the first point that has it gives it.
    fn quantities(&self) -> Vec<&Quantity> {
        let mut seen = std::collections::HashSet::new();
        self.points.iter().flat_map(|point| &point.results).filter(|one| seen.insert(&one.name)).collect()
    }

    /// Those worth showing: no details, and none that is the scanned key itself or the same at all points.
    fn main_quantities(&self) -> Vec<&Quantity> {
        let varies = |like: &Quantity| {
            let mut found = self.points.iter().filter_map(|point| point.find(like));
            found.any(|one| one.error != Some(0.0) || (one.value != like.value && one.name != self.scan.name))
        };
        self.quantities().into_iter().filter(|one| !one.is_detail && varies(one)).take(2 * MOST_SHOWN).collect()
    }

    fn table(&self) -> Table {
        let mut shown = self.main_quantities();
        shown.truncate(MOST_SHOWN);
        let row = |first: String, cell: &dyn Fn(&Quantity) -> String, last: &str| -> Vec<String> {
            std::iter::once(first).chain(shown.iter().map(|one| cell(one))).chain([last.to_owned()]).collect()
        };
        let mut rows = vec![row(self.scan.name.clone(), &|one| one.name.clone(), "")];
        let units = row(self.scan.unit.to_owned(), &|one| one.unit.clone(), "");
        rows.extend(Some(units).filter(|units| units.iter().any(|unit| !unit.is_empty())));
        for point in &self.points {
            let cell = |like: &Quantity| point.find(like).map_or("-".to_owned(), Quantity::digits);
            rows.push(row(point.value.to_string(), &cell, point.verdict.brief()));
        }
        Table { rows }
    }

    /// All quantities, for `numpy.loadtxt`.
    fn numbers(&self) -> Document {
        let (all, Axis { name, unit, .. }) = (self.quantities(), &self.scan);
        let word = |unit: &str| if unit.is_empty() { "1".to_owned() } else { unit.replace(' ', "_") };
        let names: String = all.iter().map(|one| format!(" {0} {0}_error", one.name)).collect();
        let units: String = all.iter().map(|one| format!(" {0} {0}", word(&one.unit))).collect();
        let mut text =
            format!("# Scan: {}\n# Columns: {name}{names}\n# Units: {}{units}\n", self.record.run_id, word(unit));
        for point in &self.points {
            let cells = all
                .iter()
                .map(|like| point.find(like))
                .flat_map(|one| [one.map(|one| one.value), one.and_then(|one| one.error)]);
            let cells: String = cells.map(|cell| format!("\t{:?}", cell.unwrap_or(f64::NAN))).collect();
            text += &format!("{:?}{cells}\n", point.value);
        }
        Document { name: "scan.dat".to_owned(), text }
    }

    fn plot(&self) -> Result<Option<Document>> {
        let x_label = with_unit(&self.scan.name.replace('_', " "), self.scan.unit);
        let panel = |like: &Quantity| {
            let found = self.points.iter().filter_map(|point| Some((point.value, point.find(like)?)));
            let (points, band) = found.map(|(x, one)| ([x, one.value], one.error.unwrap_or(0.0))).unzip();
            let (curves, y_label) =
                (vec![Curve { ink: Ink::Marked(0), points, band }], with_unit(&like.label, &like.unit));
            Panel { x_label: x_label.clone(), y_label, curves, height: 400, look: Look::Points, ..Panel::default() }
        };
        let panels: Vec<Panel> = self.main_quantities().into_iter().map(panel).collect();
        if panels.is_empty() {
            return Ok(None);
        }
        let (title, across) = (format!("Scan of {}", self.record.configuration), panels.len().min(2));
        let mut drawing = Figure::grid(title, &panels, across, 540 * across as i32).draw("scan")?;
        drawing.text =
            drawing.text.replacen('>', &format!("><!-- {} -->", self.record.run_id.replace(['<', '>'], "")), 1);
        Ok(Some(drawing))
    }

    fn heading(&self) -> String {
        format!("Scan of {}, with one standard error (at each point: {})", self.scan.key, self.record.extent())
    }

    pub fn log(&self) {
        log::info!("");
        log::info!("{}:", self.heading());
        self.table().to_string().lines().for_each(|line| log::info!("{line}"));
        log::info!("");
        self.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    }

    pub fn documents(&self) -> Result<Vec<Document>> {
        let (mut page, plot) = (self.record.page("Scan"), self.plot()?);
        self.warnings.iter().for_each(|warning| page.warning(warning));
        page.paragraph(&format!("{}.", self.heading()));
        page.table(&self.table());
        plot.iter().for_each(|plot| page.figure(plot));
        page.paragraph("scan.dat has every quantity. Each point's folder has its own report, with its time series.");
        self.record.close(&mut page);
        Ok([self.numbers()].into_iter().chain(plot).chain([Document::json(JSON, self), page.finish()]).collect())
    }
}
