//! All that a set of files tells.

use super::analysis::Analysis;
use super::derived::{derive, lacking};
use super::labels::Subject;
use super::quantity::Quantity;
use super::radial::Radial;
use super::read::{Reading, is_radial};
use super::replicas::Group;
use crate::error::{Diagnostic, Result};

#[derive(Debug, Default)]
pub struct Study {
    pub series: Vec<Analysis>,
    pub radials: Vec<Radial>,
}

impl Study {
    /// Reads one file, or its replicas.
    pub fn add(&mut self, group: &Group, reading: Reading) -> Result<()> {
        if is_radial(&group.files[0])? {
            self.radials.extend(Radial::of(group)?);
        } else {
            self.series.push(Analysis::of(group, reading)?);
        }
        Ok(())
    }

    /// Reads the series again, for what follows from their fluctuations. They must have all their columns.
    pub fn derive(&mut self, reading: Reading) -> Result<()> {
        for place in 0..self.series.len() {
            self.series[place].derived = derive(&self.series[place], &self.series, reading)?;
        }
        Ok(())
    }

    /// Keeps only the columns of these names or numbers, in this order.
    pub fn pick(&mut self, names: &[String]) -> Result<()> {
        let all = || self.series.iter().flat_map(|analysis| &analysis.columns);
        if let Some(name) = names.iter().find(|name| !all().any(|column| column.answers_to(name))) {
            let mut known: Vec<&str> = all().map(|column| column.name.as_str()).collect();
            known.sort_unstable();
            known.dedup();
            let help = match known.is_empty() {
                true => "a radial distribution function is analysed as a whole".to_owned(),
                false => format!("the columns are {}; their numbers from 1 serve too", known.join(", ")),
            };
            return Err(Diagnostic::new(format!("no file has a column `{name}`")).help(help).into());
        }
        for analysis in &mut self.series {
            let mut left = std::mem::take(&mut analysis.columns);
            for name in names {
                // A column that is called 2 goes before the second.
                let named = left.iter().position(|column| column.name == *name);
                let place = named.or_else(|| left.iter().position(|column| column.answers_to(name)));
                analysis.columns.extend(place.map(|place| left.remove(place)));
            }
        }
        self.series.retain(|analysis| !analysis.columns.is_empty());
        self.radials.clear();
        Ok(())
    }

    /// The results of one run, each under a name of its own.
    pub fn quantities(&self) -> Vec<Quantity> {
        let mut all: Vec<Quantity> = Vec::new();
        let mut add = |mut quantity: Quantity, group: &Group| {
            if all.iter().any(|other| other.name == quantity.name) {
                quantity.name = format!("{}:{}", group.name, quantity.name).replace(char::is_whitespace, "_");
                quantity.label = format!("{} in {}", quantity.label, group.name);
            }
            all.push(quantity);
        };
        for Analysis { columns, derived, header, group, .. } in &self.series {
            for column in columns.iter().filter(|column| derived.iter().all(|other| other.name != column.name)) {
                let is_detail = match Subject::of(header) {
                    Subject::Energy | Subject::Polarization => !derived.is_empty() || column.place > 0,
                    // Reduced units seldom come with masses.
                    Subject::Density => header.has_real_units == (column.place == 0),
                    Subject::Named | Subject::Other => false,
                };
                let mean = Quantity::mean(&column.name, &column.label, &column.unit, &column.summary);
                add(Quantity { is_detail, ..mean }, group);
            }
            derived.iter().for_each(|quantity| add(quantity.clone(), group));
        }
        for radial in &self.radials {
            radial.coordination.iter().for_each(|quantity| add(quantity.clone(), &radial.group));
        }
        all
    }

    /// Why a result of one run is missing, or less precise than it could be.
    pub fn notes(&self) -> Vec<String> {
        let mut notes = Vec::new();
        for analysis in &self.series {
            if let Some(result) = lacking(analysis, &self.series) {
                notes.push(format!("At constant pressure, the {result} needs `density` among the observables."));
            }
            if analysis.share < 1.0 {
                notes.push(format!(
                    "{} is large, so only evenly spaced stretches of it were read. `jellyfysh analyze` reads it all, \
                     which may give a smaller error.",
                    analysis.name
                ));
            }
        }
        let flat: Vec<String> =
            self.radials.iter().filter(|one| one.coordination.is_none()).map(Radial::title).collect();
        if !flat.is_empty() {
            let which = if flat.len() > 6 { format!("{} pairs of types", flat.len()) } else { flat.join(", ") };
            notes.push(format!("No coordination number for {which}: g(r) shows no clear first minimum."));
        }
        notes
    }
}
