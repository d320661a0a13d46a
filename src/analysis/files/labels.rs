//! What the columns of a run's files hold, in words.

use super::header::Header;

/// What a file holds, as far as that matters for what follows from it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Subject {
    Energy,
    Density,
    Polarization,
    /// Columns that the user or another program has named.
    Named,
    Other,
}

impl Subject {
    pub fn of(header: &Header) -> Self {
        let first = header.names.first().map_or("", String::as_str);
        match first {
            _ if header.run_id.is_none() || ["Å", "degrees"].contains(&header.unit(0)) => Self::Named,
            "energy" => Self::Energy,
            "number_density" => Self::Density,
            "Px" => Self::Polarization,
            _ if header.units.is_empty() || ["pressure", "gyration"].contains(&first) => Self::Other,
            _ => Self::Named,
        }
    }
}

/// The words for a column, and its unit.
pub fn describe(header: &Header, column: usize) -> (String, String) {
    let name = header.names[column].as_str();
    let words = match (Subject::of(header), name) {
        (Subject::Named, _) => name.to_owned(),
        (Subject::Energy, _) if column == 0 => "potential energy of the box".to_owned(),
        (Subject::Energy, "coulomb") => "Coulomb energy".to_owned(),
        (Subject::Energy, _) => format!("{} energy", name.replace('_', " ")),
        (Subject::Polarization, _) => format!("dipole of the box along {}", name.trim_start_matches('P')),
        (_, "number_density") => "number density of atoms".to_owned(),
        (_, "mass_density") => "mass density".to_owned(),
        (_, "gyration") => "squared radius of gyration".to_owned(),
        (_, "end_to_end") => "squared end-to-end distance".to_owned(),
        (_, "betaP") => "pressure over kT".to_owned(),
        (_, "length") => "bond length".to_owned(),
        (_, "angle") => return ("bond angle".to_owned(), "rad".to_owned()),
        (_, "rOO") => "oxygen–oxygen separation".to_owned(),
        _ if name.strip_prefix("r1").is_some_and(|rest| rest.parse::<u32>().is_ok()) => format!("separation {name}"),
        _ => name.to_owned(),
    };
    (words, header.unit(column).to_owned())
}

/// The label of an axis.
pub fn with_unit(words: &str, unit: &str) -> String {
    if unit.is_empty() { words.to_owned() } else { format!("{words} ({unit})") }
}
