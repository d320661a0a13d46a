//! One result: a number with its error and its unit.

use crate::analysis::report::{Table, significant, with_error};
use crate::analysis::statistics::{Health, Summary};

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Quantity {
    /// One word, for scripts.
    pub name: String,
    /// What it is, in words.
    pub label: String,
    pub value: f64,
    /// One standard error. It is 0 for a constant, and missing if the files do not tell it.
    pub error: Option<f64>,
    /// Empty for a pure number, and in reduced or unknown units.
    pub unit: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub independent_samples: Option<f64>,
    /// How far a coordination number counts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radius: Option<f64>,
    /// What stands beside it in a table.
    #[serde(skip)]
    pub remark: String,
    #[serde(skip)]
    pub health: Health,
    /// Whether it is only a part or another form of a quantity, such as one term of the energy.
    #[serde(skip)]
    pub is_detail: bool,
}

impl Quantity {
    /// The mean of a series.
    pub fn mean(name: &str, label: &str, unit: &str, summary: &Summary) -> Self {
        let independent_samples = (summary.standard_deviation > 0.0).then_some(summary.effective_samples);
        let counted = |samples: f64| match samples.min(summary.samples as f64).round() {
            1.0 => "1 independent sample".to_owned(),
            samples => format!("{samples} independent samples"),
        };
        Self {
            name: name.to_owned(),
            label: label.to_owned(),
            value: summary.mean,
            error: Some(summary.standard_error),
            unit: unit.to_owned(),
            independent_samples,
            remark: independent_samples.map_or("constant".to_owned(), counted),
            health: summary.health,
            ..Self::default()
        }
    }

    /// The value and the error, with the digits that matter.
    pub fn digits(&self) -> String {
        match self.error {
            Some(error) if error > 0.0 => with_error(self.value, error),
            Some(_) => significant(self.value, 6),
            None => significant(self.value, 3),
        }
    }
}

pub fn table<'a>(quantities: impl IntoIterator<Item = &'a Quantity>) -> Table {
    let header = ["quantity", "value ± error", "unit", ""].map(str::to_owned).to_vec();
    let row = |one: &Quantity| vec![one.label.clone(), one.digits(), one.unit.clone(), one.remark.clone()];
    let mut rows: Vec<_> = std::iter::once(header).chain(quantities.into_iter().map(row)).collect();
    if rows[1..].iter().all(|row| row[2].is_empty()) {
        rows.iter_mut().for_each(|row| drop(row.remove(2)));
    }
    Table { rows }
}
