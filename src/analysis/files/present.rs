//! The statistics of files as text, JSON, figures and a page.

use std::path::Path;

use super::{Analysis, Column};
use crate::analysis::report::{Curve, Document, Figure, Ink, Page, Panel, Table, significant, unused_stem, with_error};
use crate::analysis::statistics::{Pool, Summary};
use crate::error::{Error, Result};

pub fn text(analyses: &[Analysis]) -> String {
    let section = |analysis: &Analysis| {
        let warnings: String = analysis.warnings().map(|warning| format!("  warning: {warning}\n")).collect();
        format!("{}\n{}{warnings}", analysis.title(), analysis.table())
    };
    analyses.iter().map(section).collect::<Vec<_>>().join("\n")
}

/// The first column of the first analysis stands at the top level, and everything under `results`.
pub fn json(analyses: &[Analysis]) -> Result<String> {
    #[derive(serde::Serialize)]
    struct Everything<'a> {
        #[serde(flatten)]
        first: &'a Summary,
        results: &'a [Analysis],
    }
    let text = serde_json::to_string_pretty(&Everything { first: &analyses[0].columns[0].summary, results: analyses });
    text.map(|text| text + "\n").map_err(|error| Error::Run(format!("cannot write JSON: {error}")))
}

/// A figure for each column that varies, and the page.
pub fn documents(analyses: &[Analysis]) -> Result<Vec<Document>> {
    let mut page = Page::new("Statistics of sample files");
    page.paragraph("τ = 1 + 2 Σ ρ(lag) is the integrated autocorrelation time. Errors are one standard error.");
    let mut documents = Vec::new();
    for analysis in analyses {
        page.heading(&analysis.title());
        page.table(&analysis.table());
        analysis.warnings().for_each(|warning| page.warning(&warning));
        let file = Path::new(&analysis.name).file_stem().unwrap_or_default().to_string_lossy();
        for Column { name, panels, .. } in analysis.columns.iter().filter(|column| !column.panels.is_empty()) {
            let stem = if analysis.columns.len() == 1 { file.to_string() } else { format!("{file}-{name}") };
            let columns = panels.iter().map(|panel| vec![panel.clone()]).collect();
            let figure = Figure {
                title: format!("{file}{}: {name}", analysis.suffix()),
                legend: Vec::new(),
                columns,
                width: 1080,
            };
            let drawing = figure.draw(&unused_stem(&stem, &documents))?;
            page.figure(&drawing);
            documents.push(drawing);
        }
    }
    documents.push(page.finish());
    Ok(documents)
}

/// The histogram, the cumulative histogram and the autocorrelation function of a column that varies.
pub fn panels(name: &str, pool: &Pool, summary: &Summary) -> Vec<Panel> {
    if summary.standard_deviation == 0.0 {
        return Vec::new();
    }
    let panel = |x_label: &str, y_label: &str, points: Vec<[f64; 2]>| Panel {
        x_label: x_label.to_owned(),
        y_label: y_label.to_owned(),
        curves: vec![Curve { ink: Ink::Plain, points, band: Vec::new() }],
        height: 280,
        ..Panel::default()
    };
    // Rice's rule.
    let bins = pool.histogram().bins((2.0 * (summary.samples as f64).cbrt()).min(120.0) as usize);
    let steps = bins.iter().flat_map(|bin| bin.edges.map(|edge| [edge, bin.density]));
    let cumulative = pool.histogram().bins(200).into_iter().map(|bin| [bin.edges[1], bin.cumulative]);
    let longest = (30.0 * summary.autocorrelation_time).max(100.0);
    let lags = pool.autocorrelation().filter(|[lag, value]| *lag <= longest && value.is_finite());
    let correlation =
        panel("lag (samples)", "autocorrelation", lags.map(|[lag, value]| [lag.log10(), value]).collect());
    vec![
        panel(name, "probability density", steps.collect()),
        panel(name, "cumulative probability", cumulative.collect()),
        Panel { logarithmic: true, ..correlation },
    ]
}

impl Analysis {
    fn title(&self) -> String {
        match self.files.len() {
            1 => format!("{}{}", self.files[0], self.suffix()),
            replicas => format!("{}{} ({replicas} files pooled as replicas)", self.name, self.suffix()),
        }
    }

    /// What tells it from others of its name.
    fn suffix(&self) -> String {
        if self.distinction.is_empty() { String::new() } else { format!(" at {}", self.distinction) }
    }

    fn table(&self) -> Table {
        let pooled = self.files.len() > 1;
        let header = ["column", "samples", "mean ± error", "deviation", "τ (samples)", "effective samples"];
        let mut rows = vec![header.into_iter().chain(pooled.then_some("R-hat")).map(str::to_owned).collect()];
        for Column { name, summary, .. } in &self.columns {
            let mut row = vec![
                name.clone(),
                summary.samples.to_string(),
                with_error(summary.mean, summary.standard_error),
                significant(summary.standard_deviation, 4),
                significant(summary.autocorrelation_time, 3),
                significant(summary.effective_samples, 2),
            ];
            row.extend(pooled.then(|| summary.r_hat.map_or("-".to_owned(), |r_hat| format!("{r_hat:.4}"))));
            rows.push(row);
        }
        Table { rows }
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let columns = self.columns.iter();
        columns.flat_map(|column| column.summary.warnings.iter().map(|warning| format!("{}: {warning}", column.name)))
    }
}
