//! The comment lines that open a mixture's text files.

use crate::geometry::PeriodicBox;
use crate::input_output::RunLabel;
use crate::input_output::output::header;
use crate::mixture::{Mixture, Units};

/// What a column measures, which gives its unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Number,
    Angle,
    Length,
    SquaredLength,
    Energy,
    Pressure,
    NumberDensity,
    MassDensity,
    Dipole,
}

impl Kind {
    /// One word. It is `1` for a pure number, which in reduced units is everything but an angle.
    fn unit(self, mixture: &Mixture) -> &'static str {
        let is_flat = mixture.dimension == 2;
        match self {
            Self::Angle => "degrees",
            _ if mixture.units == Units::Reduced => "1",
            Self::Number => "1",
            Self::Length => "Å",
            Self::SquaredLength => "Å²",
            Self::Energy => "kcal/mol",
            Self::Pressure if is_flat => "atm·Å",
            Self::Pressure => "atm",
            Self::NumberDensity if is_flat => "1/Å²",
            Self::NumberDensity => "1/Å³",
            Self::MassDensity if is_flat => "g/cm³·Å",
            Self::MassDensity => "g/cm³",
            Self::Dipole => "e·Å",
        }
    }
}

/// A user's name as one word, which is safe in a header and in a file's name.
pub fn word(name: &str) -> String {
    name.replace(|letter: char| !letter.is_alphanumeric() && !"_+-'".contains(letter), "-")
}

pub fn total_mass(mixture: &Mixture) -> f64 {
    mixture.species.iter().map(|species| species.number as f64 * species.mass()).sum()
}

/// The label, the columns with their units, and all that turns their fluctuations into a heat capacity, a
/// compressibility or a dielectric constant. The box is that of the start.
pub fn heading(
    label: &RunLabel,
    columns: &[(String, Kind)],
    sampling_interval: Option<f64>,
    mixture: &Mixture,
    space: &PeriodicBox,
) -> String {
    let names: Vec<&str> = columns.iter().map(|(name, _)| name.as_str()).collect();
    let units: Vec<&str> = columns.iter().map(|(_, kind)| kind.unit(mixture)).collect();
    let number = |value: f64| Some(format!("{value:?}"));
    let facts = [
        ("Units", Some(units.join(" "))),
        ("System of units", Some(if mixture.units == Units::Real { "real" } else { "reduced" }.to_owned())),
        ("Dimension", Some(mixture.dimension.to_string())),
        ("Temperature", number(mixture.temperature)),
        ("Thermal energy", number(mixture.beta().recip())),
        ("Pressure", mixture.pressure.and_then(number)),
        ("Volume", number(space.volume()).filter(|_| mixture.pressure.is_none())),
        ("Molecules", Some(mixture.number_of_molecules().to_string())),
        ("Atoms", Some(mixture.number_of_atoms().to_string())),
        ("Total mass", number(total_mass(mixture))),
        ("Coulomb constant", number(mixture.coulomb_constant).filter(|_| mixture.is_charged())),
    ];
    let lines = facts.into_iter().filter_map(|(key, value)| Some(format!("# {key}: {}\n", value?)));
    header(label, &names, sampling_interval) + &lines.collect::<String>()
}
