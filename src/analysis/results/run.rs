//! The results of one run, or of its replicas together.

use serde::{Serialize, Serializer};

use super::record::{JSON, Record};
use super::verdict::Verdict;
use crate::analysis::files::{Analysis, Group, Quantity, Reading, Study, table};
use crate::analysis::report::{Document, Figure, Page};
use crate::analysis::statistics::FEWEST_EFFECTIVE_SAMPLES;
use crate::error::Result;

/// The long form can write numbers as fast as they can be read. Reading so many bytes of each output, shared among its
/// replicas, takes some hundredths of a second. A mixture's samples cost far more to make than to read.
const EXCERPT_BYTES: u64 = 2 << 20;
const LEAST_EXCERPT_BYTES: u64 = 64 << 10;
/// The log shows so many results. The page plots so many columns, and as many radial distributions.
const MOST_SHOWN: usize = 36;
const WIDTH: i32 = 1080;

pub struct Results {
    pub record: Record,
    pub(super) quantities: Vec<Quantity>,
    pub(super) verdict: Verdict,
    notes: Vec<String>,
    study: Study,
}

/// Writes quantities as an object, by their names and in their order.
pub fn by_name<S: Serializer>(quantities: &[Quantity], out: S) -> std::result::Result<S::Ok, S::Error> {
    out.collect_map(quantities.iter().map(|quantity| (&quantity.name, quantity)))
}

impl Results {
    /// Reads the files of each output. One that cannot be read gives a warning in place of its results.
    pub fn of(record: Record, groups: &[Group], quote: fn(&str) -> String) -> Self {
        let excerpt = (EXCERPT_BYTES / record.replicas as u64).max(LEAST_EXCERPT_BYTES);
        let reading = Reading { excerpt_bytes: (!record.is_mixture).then_some(excerpt), ..Reading::default() };
        let mut study = Study::default();
        let mut faults: Vec<_> = groups.iter().filter_map(|group| study.add(group, reading).err()).collect();
        faults.extend(study.derive(reading).err());

        // The many lines that one state may give are not independent, though they may look so.
        let intervals = study.series.iter().filter_map(|analysis| analysis.sampling_interval);
        let shortfall = FEWEST_EFFECTIVE_SAMPLES * intervals.fold(0.0, f64::max) / record.end_time;
        let drifts = |analysis: &&Analysis| analysis.columns.iter().any(|column| column.summary.health.drifts);
        let skip = study.series.iter().find(drifts).map(|analysis| {
            let half = analysis.columns[0].summary.samples as f64 / analysis.share / (2 * record.replicas) as f64;
            let is_one_file = !record.is_mixture && record.replicas == 1;
            let path = if is_one_file { quote(&analysis.files[0]) } else { record.folder.clone() };
            format!("jellyfysh analyze {path} --skip {half:.0}")
        });
        let quantities = study.quantities();
        let mut verdict = Verdict::of(&quantities, shortfall, &skip.unwrap_or_default(), &record);
        if let Some(fault) = faults.first() {
            let cause = fault.to_string();
            verdict.warnings.push(format!("Results are missing: {}", cause.trim_start_matches("error: ").trim_end()));
            (verdict.enough_samples, verdict.equilibrated) = (false, verdict.equilibrated.filter(|&is_so| !is_so));
        }
        Self { notes: study.notes(), record, quantities, verdict, study }
    }

    pub fn log(&self) {
        if !self.quantities.is_empty() {
            log::info!("");
            log::info!("Results, with one standard error ({}):", self.record.extent());
            let is_crowded = self.quantities.len() > MOST_SHOWN;
            let shown = self.quantities.iter().filter(|one| !(is_crowded && one.is_detail)).take(MOST_SHOWN);
            table(shown).to_string().lines().for_each(|line| log::info!("{line}"));
            if is_crowded {
                log::info!("  {JSON} has all {} results.", self.quantities.len());
            }
            log::info!("");
            self.verdict.reassurance().iter().for_each(|line| log::info!("{line}"));
        }
        self.notes.iter().for_each(|note| log::info!("{note}"));
        self.verdict.warnings.iter().for_each(|warning| log::warn!("{warning}"));
    }

    pub fn documents(&self) -> Result<Vec<Document>> {
        #[derive(Serialize)]
        struct Everything<'a> {
            #[serde(flatten)]
            record: &'a Record,
            #[serde(flatten)]
            verdict: &'a Verdict,
            notes: &'a [String],
            #[serde(serialize_with = "by_name")]
            results: &'a [Quantity],
        }
        let Self { record, quantities, verdict, notes, .. } = self;
        let mut page = record.page("Results");
        verdict.warnings.iter().for_each(|warning| page.warning(warning));
        if record.bound_violations > 0 {
            let count = record.bound_violations;
            page.warning(&format!(
                "A rate exceeded its bound {count} times. Unless that is rare, it biases the samples."
            ));
        }
        if !quantities.is_empty() {
            page.paragraph(&format!("Each error is one standard error ({}).", record.extent()));
            page.table(&table(quantities));
            verdict.reassurance().iter().for_each(|line| page.paragraph(line));
        }
        notes.iter().for_each(|note| page.paragraph(note));
        self.plot(&mut page)?;
        record.close(&mut page);
        Ok(vec![Document::json(JSON, &Everything { record, verdict, notes, results: quantities }), page.finish()])
    }

    fn plot(&self, page: &mut Page) -> Result<()> {
        let Study { series, radials } = &self.study;
        let columns = series.iter().flat_map(|analysis| &analysis.columns).filter(|column| !column.panels.is_empty());
        let mut columns: Vec<_> = columns.collect();
        if !columns.is_empty() {
            page.heading("Time series and histograms");
            page.paragraph(
                "A run in equilibrium swings about one level from its start. In a long series each point is the mean of \
                 a stretch of samples. Up to four replicas are drawn, each in its colour.",
            );
        }
        let is_crowded = columns.len().max(radials.len()) > MOST_SHOWN;
        columns.truncate(MOST_SHOWN);
        for column in columns {
            page.figure(&Figure::grid(column.label.clone(), &column.panels[..2], 2, WIDTH).draw(&column.name)?);
        }
        if !radials.is_empty() {
            page.heading("Radial distribution functions");
            page.paragraph("The band is one standard error. A coordination number counts up to the dashed line.");
            let first = |[g, _]: [_; 2]| g;
            let panels: Vec<_> = radials.iter().take(MOST_SHOWN).map(|radial| first(radial.panels())).collect();
            for row in panels.chunks(2) {
                page.figure(&Figure::grid(String::new(), row, 2, WIDTH).draw("rdf")?);
            }
        }
        if is_crowded {
            page.paragraph(&format!("These are the first {MOST_SHOWN}. `jellyfysh analyze` plots all of them."));
        }
        Ok(())
    }
}
