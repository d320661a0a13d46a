//! Comparisons as text, figures, curves and a page.

use super::findings::{Chain, Comparison, Violation};
use super::verdict::{FALSE_ALARMS, Judge, Verdict};
use crate::analysis::report::{Curve, Document, Figure, Ink, Page, Panel, Table, significant, with_error};
use crate::error::Result;

const CAPTION: &str = "Each figure shows cumulative histograms, and below them each method's difference from \
    Metropolis with a band of two standard errors. A dashed line marks the quoted probability. Neighbouring points \
    of a curve share their samples, so a curve wanders as a whole.";

/// The comparisons of one command, judged together.
pub struct Outcome {
    title: String,
    seed: u64,
    comparisons: Vec<Comparison>,
    judge: Judge,
}

impl Outcome {
    pub fn new(title: &str, seed: u64, comparisons: Vec<Comparison>) -> Self {
        Self { title: title.to_owned(), seed, judge: Judge::new(&comparisons), comparisons }
    }

    pub fn verdict(&self) -> Verdict {
        if self.violations().any(Violation::is_gross) { Verdict::Disagree } else { self.verdict_on_histograms() }
    }

    fn violations(&self) -> impl Iterator<Item = &Violation> {
        self.comparisons.iter().flat_map(|comparison| &comparison.methods).flat_map(|method| &method.violations)
    }

    fn verdict_on_histograms(&self) -> Verdict {
        let findings = self.comparisons.iter().flat_map(|comparison| self.judge.findings(comparison));
        findings.map(|finding| finding.verdict).max().unwrap_or(Verdict::Undecided)
    }

    pub fn text(&self) -> String {
        let section = |comparison: &Comparison| {
            let warnings: String = comparison.warnings().map(|warning| format!("  warning: {warning}\n")).collect();
            format!("{}\n{}{warnings}\n", comparison.title, self.table(comparison))
        };
        format!("{}{}\n{}\n", self.comparisons.iter().map(section).collect::<String>(), self.rule(), self.conclusion())
    }

    /// For each comparison its figures and its curves, and the page.
    pub fn documents(&self) -> Result<Vec<Document>> {
        let mut page = Page::new(&self.title);
        [&self.conclusion(), &self.rule(), CAPTION].iter().for_each(|text| page.paragraph(text));
        let mut documents = Vec::new();
        for comparison in &self.comparisons {
            page.heading(&comparison.title);
            page.table(&self.table(comparison));
            comparison.warnings().for_each(|warning| page.warning(&warning));
            let quantities: Vec<usize> = (0..comparison.quantities.len()).collect();
            for (pair, number) in quantities.chunks(2).zip(1..) {
                let suffix = if quantities.len() > 2 { format!("-{number}") } else { String::new() };
                let drawing = comparison.figure(pair).draw(&format!("{}{suffix}", comparison.stem))?;
                page.figure(&drawing);
                documents.push(drawing);
            }
            documents.push(comparison.curves());
        }
        documents.push(page.finish());
        Ok(documents)
    }

    fn rule(&self) -> String {
        let Judge { tests, threshold } = self.judge;
        format!(
            "Seed {}. Among {tests} tested probabilities, chance gives a deviation above {threshold:.1}σ once in {} runs.",
            self.seed,
            1.0 / FALSE_ALARMS
        )
    }

    fn conclusion(&self) -> String {
        let mut findings = self.comparisons.iter().flat_map(|comparison| self.judge.findings(comparison));
        match self.verdict_on_histograms() {
            Verdict::Disagree => "ECMC and Metropolis DISAGREE.".into(),
            _ if self.verdict() == Verdict::Disagree => {
                "ECMC is BIASED, though these histograms do not show it: a bound fails in over 5% of its events.".into()
            }
            Verdict::Agree => {
                let unseen = self.judge.threshold * findings.map(|finding| finding.error).fold(0.0, f64::max);
                let violated = self.violations().next().is_some();
                let caveat = if violated { ", and violated bounds do cause one" } else { "" };
                format!("ECMC and Metropolis agree. A bias below {} could go unseen{caveat}.", significant(unseen, 2))
            }
            Verdict::Undecided if findings.any(|finding| self.judge.is_significant(&finding)) => {
                "Undecided: a significant difference was seen, and is not yet confirmed. Raise --max-wall-time.".into()
            }
            Verdict::Undecided => {
                "Undecided: too little data. Raise --max-wall-time or --precision, or make the system smaller, thinner or hotter.".into()
            }
        }
    }

    fn table(&self, comparison: &Comparison) -> Table {
        let header = ["probability", "method", "value ± error", "largest deviation", "verdict"];
        let mut rows = vec![header.map(str::to_owned).to_vec()];
        for (index, quantity) in comparison.quantities.iter().enumerate() {
            let row = |first: String, chain: &Chain, deviation: String, verdict: &str| {
                let point = chain.curves[index][quantity.quoted];
                let value = match point.estimate.mean.is_nan() {
                    true => "no samples".to_owned(),
                    false => {
                        with_error(point.estimate.mean, point.estimate.error) + if point.trusted { "" } else { " ?" }
                    }
                };
                vec![first, chain.name.clone(), value, deviation, verdict.to_owned()]
            };
            let probability = format!("P({} < {})", quantity.name, quantity.edges[quantity.quoted]);
            rows.push(row(probability, &comparison.reference, String::new(), ""));
            for method in &comparison.methods {
                let finding = self.judge.finding(comparison, method, index);
                let deviation = finding.largest.map_or(String::new(), |(deviation, edge)| {
                    let [here, there] = [method, &comparison.reference].map(|chain| chain.curves[index][edge].estimate);
                    format!("{deviation:.1}σ ({:+.4} at {})", here.mean - there.mean, quantity.edges[edge])
                });
                let verdict = match finding.verdict {
                    Verdict::Agree => "agrees",
                    Verdict::Undecided if self.judge.is_significant(&finding) => "differs, not yet confirmed",
                    Verdict::Undecided => "undecided",
                    Verdict::Disagree => "DISAGREES",
                };
                rows.push(row(String::new(), method, deviation, verdict));
            }
        }
        Table { rows }
    }
}

impl Comparison {
    fn chains(&self) -> impl Iterator<Item = (Ink, &Chain)> {
        let methods = self.methods.iter().enumerate().map(|(index, method)| (Ink::Marked(index), method));
        std::iter::once((Ink::Reference, &self.reference)).chain(methods)
    }

    fn warnings(&self) -> impl Iterator<Item = String> {
        let late = "Metropolis was still warming up after a third of the time allowed, so this result may not repeat";
        let of_chains = self.chains().flat_map(|(_, chain)| {
            let violations = chain.violations.iter().map(|Violation { tag, advice, count, events }| {
                format!("the bound of `{tag}` was violated in {count} of {events} events; {advice}")
            });
            let warnings = self.shortfall(chain).into_iter().chain(violations);
            warnings.map(|warning| format!("{}: {warning}", chain.name))
        });
        (!self.warmed_up).then(|| late.to_owned()).into_iter().chain(of_chains)
    }

    /// What a chain still lacked when the time was up.
    fn shortfall(&self, chain: &Chain) -> Option<String> {
        let curves = self.quantities.iter().zip(&chain.curves);
        let lacking = curves.flat_map(|(one, curve)| {
            let edges = one.tested.iter().filter(|&&edge| !one.is_met(edge, curve[edge], chain.precision));
            edges.map(move |&edge| (&one.name, curve[edge]))
        });
        let (name, point) = lacking.max_by(|(_, one), (_, other)| {
            other.trusted.cmp(&one.trusted).then(one.estimate.error.total_cmp(&other.estimate.error))
        })?;
        Some(if point.trusted {
            let error = point.estimate.error;
            let (error, factor) = (significant(error, 2), significant((error / chain.precision).powi(2).max(1.1), 2));
            format!(
                "the time was up with an error of {error} for {name}; the precision needs about {factor} times as long"
            )
        } else {
            format!("the time was up while {name} was drifting or had too few independent samples to tell its error")
        })
    }

    fn figure(&self, quantities: &[usize]) -> Figure {
        Figure {
            title: self.title.clone(),
            legend: self.chains().map(|(ink, chain)| (ink, chain.name.clone())).collect(),
            columns: quantities.iter().map(|&quantity| self.panels(quantity)).collect(),
            width: if quantities.len() == 1 { 720 } else { 1040 },
        }
    }

    fn panels(&self, index: usize) -> Vec<Panel> {
        let quantity = &self.quantities[index];
        let (mut histograms, mut differences) = (Vec::new(), Vec::new());
        for (ink, chain) in self.chains() {
            let mut histogram = Curve { ink, points: Vec::new(), band: Vec::new() };
            let mut difference = histogram.clone();
            for ((&x, here), there) in
                quantity.edges.iter().zip(&chain.curves[index]).zip(&self.reference.curves[index])
            {
                let (here, there) = (here.estimate, there.estimate);
                if (here.mean - there.mean).is_finite() {
                    histogram.points.push([x, here.mean]);
                    difference.points.push([x, here.mean - there.mean]);
                    difference.band.extend((ink != Ink::Reference).then(|| 2.0 * here.error.hypot(there.error)));
                }
            }
            histograms.push(histogram);
            differences.push(difference);
        }
        let common = Panel { mark: Some(quantity.edges[quantity.quoted]), ..Panel::default() };
        let (x_label, y_label) = (format!("{}{}", quantity.name, quantity.unit), "difference ± 2σ".to_owned());
        vec![
            Panel { y_label: "cumulative probability".to_owned(), curves: histograms, height: 270, ..common.clone() },
            Panel { x_label, y_label, curves: differences, height: 220, ..common },
        ]
    }

    fn curves(&self) -> Document {
        let field = |text: &str| match text.contains([',', '"', '\n', '\r']) {
            true => format!("\"{}\"", text.replace('"', "\"\"")),
            false => text.to_owned(),
        };
        let mut text = "observable,method,x,probability,standard_error\n".to_owned();
        for (index, quantity) in self.quantities.iter().enumerate() {
            for (_, chain) in self.chains() {
                let (observable, method) = (field(&quantity.name), field(&chain.name));
                for (x, point) in quantity.edges.iter().zip(&chain.curves[index]) {
                    text += &format!("{observable},{method},{x},{},{}\n", point.estimate.mean, point.estimate.error);
                }
            }
        }
        Document { name: format!("{}.csv", self.stem), text }
    }
}
