//! The statistics of files as text, JSON, figures and a page.

use super::analysis::{Analysis, Column};
use super::quantity::table;
use super::radial::Radial;
use super::study::Study;
use crate::analysis::report::{Document, Figure, Page, Table, significant, unused_stem, with_error};
use crate::analysis::statistics::Summary;
use crate::error::Result;

const WIDTH: i32 = 1080;
const NO_MINIMUM: &str = "g(r) shows no clear first minimum, so there is no coordination number";

pub fn text(study: &Study) -> String {
    let series = study.series.iter().map(|analysis| {
        let warnings: String = analysis.warnings().map(|warning| format!("  warning: {warning}\n")).collect();
        let derived = if analysis.derived.is_empty() { String::new() } else { table(&analysis.derived).to_string() };
        format!("{}\n{}{warnings}{derived}", analysis.group.title(), analysis.table())
    });
    let radials = study.radials.iter().map(|radial| match &radial.coordination {
        Some(coordination) => format!("{}\n{}", radial.group.title(), table([coordination])),
        None => format!("{}\n  {NO_MINIMUM}\n", radial.group.title()),
    });
    series.chain(radials).collect::<Vec<_>>().join("\n")
}

/// The first column of the first series stands at the top level too.
pub fn json(study: &Study) -> String {
    #[derive(serde::Serialize)]
    struct Everything<'a> {
        #[serde(flatten)]
        first: Option<&'a Summary>,
        results: &'a [Analysis],
        radial_distributions: &'a [Radial],
    }
    let first = study.series.first().and_then(|analysis| analysis.columns.first()).map(|column| &column.summary);
    Document::json("", &Everything { first, results: &study.series, radial_distributions: &study.radials }).text
}

/// A figure for each column that varies and each radial distribution, the maps, and the page. `maps` is empty, or has
/// an entry for each series.
pub fn documents(study: &Study, maps: &[Option<Figure>]) -> Result<Vec<Document>> {
    let mut page = Page::new("Statistics of sample files");
    page.paragraph("τ = 1 + 2 Σ ρ(lag) is the integrated autocorrelation time. Errors are one standard error.");
    let mut documents = Vec::new();
    let mut show = |page: &mut Page, figure: &Figure, stem: &str| -> Result<()> {
        let drawing = figure.draw(&unused_stem(stem, &documents))?;
        page.figure(&drawing);
        documents.push(drawing);
        Ok(())
    };
    for (place, analysis) in study.series.iter().enumerate() {
        page.heading(&analysis.group.title());
        page.table(&analysis.table());
        analysis.warnings().for_each(|warning| page.warning(&warning));
        if !analysis.derived.is_empty() {
            page.table(&table(&analysis.derived));
        }
        let file = analysis.group.stem();
        if let Some(Some(map)) = maps.get(place) {
            show(&mut page, map, &format!("{file}-map"))?;
        }
        for Column { name, label, panels, .. } in analysis.columns.iter().filter(|column| !column.panels.is_empty()) {
            let stem = if analysis.header.names.len() == 1 { file.clone() } else { format!("{file}-{name}") };
            show(&mut page, &Figure::grid(format!("{}: {label}", analysis.group.title()), panels, 2, WIDTH), &stem)?;
        }
    }
    for radial in &study.radials {
        page.heading(&radial.group.title());
        match &radial.coordination {
            Some(coordination) => page.table(&table([coordination])),
            None => page.paragraph(&format!("{NO_MINIMUM}.")),
        }
        show(&mut page, &Figure::grid(radial.group.title(), &radial.panels(), 2, WIDTH), &radial.group.stem())?;
    }
    documents.push(page.finish());
    Ok(documents)
}

impl Analysis {
    fn table(&self) -> Table {
        let (pooled, has_units) = (self.files.len() > 1, self.columns.iter().any(|column| !column.unit.is_empty()));
        let header = ["column", "samples", "mean ± error", "deviation", "τ (samples)", "effective samples"];
        let header = header.into_iter().chain(pooled.then_some("R-hat")).chain(has_units.then_some("unit"));
        let mut rows = vec![header.map(str::to_owned).collect()];
        for Column { name, unit, summary, .. } in &self.columns {
            let mut row = vec![
                name.clone(),
                summary.samples.to_string(),
                with_error(summary.mean, summary.standard_error),
                significant(summary.standard_deviation, 4),
                significant(summary.autocorrelation_time, 3),
                significant(summary.effective_samples, 2),
            ];
            row.extend(pooled.then(|| summary.r_hat.map_or("-".to_owned(), |r_hat| format!("{r_hat:.4}"))));
            row.extend(has_units.then(|| unit.clone()));
            rows.push(row);
        }
        Table { rows }
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let columns = self.columns.iter();
        columns.flat_map(|column| column.summary.warnings.iter().map(|warning| format!("{}: {warning}", column.name)))
    }
}
