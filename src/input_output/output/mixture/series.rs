//! The files that get one line for each sample.

use std::sync::Arc;

use super::heading::{Kind, heading, total_mass, word};
use super::shapes::{Followed, chain_size, polarization};
use crate::energy::{Energies, EnergyTerms, Evaluation};
use crate::error::{Diagnostic, Result};
use crate::geometry::Vector;
use crate::input_output::{Files, OutputHandler, OutputKind, OutputName, Written};
use crate::mixture::{Mixture, Species};
use crate::state::TreeStateHandler;

/// What one file holds.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Series {
    Energy,
    Pressure,
    Density,
    Polarization,
    ChainSize,
    Geometry(Vec<Followed>),
}

impl Series {
    fn columns(&self, mixture: &Mixture) -> Vec<(String, Kind)> {
        let all = |names: &[&str], kind: Kind| names.iter().map(|&name| (name.to_owned(), kind)).collect::<Vec<_>>();
        match self {
            Self::Energy => {
                let terms = EnergyTerms::default().columns(mixture);
                terms.into_iter().map(|(name, _)| (name.to_owned(), Kind::Energy)).collect()
            }
            Self::Pressure => all(&["pressure"], Kind::Pressure),
            Self::Density => {
                [all(&["number_density"], Kind::NumberDensity), all(&["mass_density"], Kind::MassDensity)].concat()
            }
            Self::Polarization => all(&["Px", "Py", "Pz"][..mixture.dimension], Kind::Dipole),
            Self::ChainSize => all(&["gyration", "end_to_end"], Kind::SquaredLength),
            Self::Geometry(followed) => {
                let kind = |one: &Followed| if one.atoms.len() == 2 { Kind::Length } else { Kind::Angle };
                followed.iter().map(|one| (word(&one.name), kind(one))).collect()
            }
        }
    }

    /// Refuses what this mixture does not have.
    pub fn check(&self, mixture: &Mixture) -> std::result::Result<(), Diagnostic> {
        let has_dipole = |species: &Species| match &species.shape {
            Some(shape) => {
                let centre = species.centre(shape);
                let parts =
                    || species.atoms.iter().zip(shape).map(|(atom, &position)| (position - centre) * atom.charge);
                parts().fold(Vector::ZERO, |sum, part| sum + part).norm()
                    > 1e-9 * parts().map(|part| part.norm()).sum::<f64>()
            }
            None => species.atoms.len() > 1 && species.atoms.iter().any(|atom| atom.charge != 0.0),
        };
        match self {
            Self::Polarization if !mixture.species.iter().any(has_dipole) => {
                Err(Diagnostic::new("the polarization is the sum of the molecules' dipoles, and none of these has one")
                    .help("leave `polarization` out; a single charged atom has no dipole"))
            }
            Self::ChainSize if mixture.species.iter().all(|species| species.atoms.len() == 1) => {
                Err(Diagnostic::new("the size of a chain needs a molecule of several atoms")
                    .help("leave `chain_size` out"))
            }
            Self::Geometry(followed) if followed.is_empty() => {
                Err(Diagnostic::new("no distance, angle or dihedral is named").help("name one, or leave this out"))
            }
            Self::Geometry(followed) => {
                followed.iter().enumerate().try_for_each(|(place, Followed { name, atoms })| {
                    let (count, repeats) = (mixture.number_of_atoms(), |at: usize| atoms[..at].contains(&atoms[at]));
                    let (fault, help) = if !(2..=4).contains(&atoms.len()) || (0..atoms.len()).any(repeats) {
                        ("is no distance, angle or dihedral", "give two, three or four different atoms".to_owned())
                    } else if atoms.iter().any(|&atom| atom >= count) {
                        ("names an atom that does not exist", format!("the atoms are numbered from 0 to {}", count - 1))
                    } else if name.is_empty() || followed[..place].iter().any(|other| word(&other.name) == word(name)) {
                        ("does not tell its column from the others", "give each a name of its own".to_owned())
                    } else {
                        return Ok(());
                    };
                    Err(Diagnostic::new(format!("`{name}` {fault}")).help(help))
                })
            }
            _ => Ok(()),
        }
    }
}

/// Writes several series at the same times, so that the energy and the pressure share one evaluation.
#[derive(Clone)]
pub struct SeriesOutputHandler {
    mixture: Arc<Mixture>,
    files: Vec<(Series, OutputName)>,
    warm_up: f64,
    sampling_interval: Option<f64>,
    /// It is made at the first sample, since many handlers are built only to be asked for their names.
    energies: Option<Energies>,
    /// The time and the state's integral of the collision pressure at the last sample.
    last: [f64; 2],
}

impl SeriesOutputHandler {
    /// Each series comes with its file's name. A sample up to the time `warm_up` writes nothing, but the pressure of
    /// collisions is counted from the last of these on.
    pub fn new(
        files: Vec<(Series, String)>,
        mixture: &Arc<Mixture>,
        warm_up: f64,
    ) -> std::result::Result<Self, Diagnostic> {
        let named = |(series, filename): (Series, String)| {
            series.check(mixture)?;
            Ok((series, OutputName::new(&filename, OutputKind::Stream)?))
        };
        let files = files.into_iter().map(named).collect::<std::result::Result<_, Diagnostic>>()?;
        let mixture = Arc::clone(mixture);
        Ok(Self { mixture, files, warm_up, sampling_interval: None, energies: None, last: [0.0; 2] })
    }

    /// What no file needs is zero.
    fn evaluate(&mut self, state: &TreeStateHandler) -> Evaluation {
        let [energy, pressure] =
            [Series::Energy, Series::Pressure].map(|one| self.files.iter().any(|file| file.0 == one));
        if !energy && !pressure {
            return Evaluation::default();
        }
        let energies = self.energies.get_or_insert_with(|| Energies::new(Arc::clone(&self.mixture)));
        match pressure {
            true => energies.evaluate(state.space(), state.positions()),
            false => Evaluation { terms: energies.terms(state.space(), state.positions()), ..Evaluation::default() },
        }
    }
}

impl OutputHandler for SeriesOutputHandler {
    fn names(&self) -> Vec<OutputName> {
        self.files.iter().map(|(_, name)| name.clone()).collect()
    }

    fn begin(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) {
        for (stream, (series, _)) in files.streams.iter_mut().zip(&self.files) {
            let columns = series.columns(&self.mixture);
            let text = heading(&files.label, &columns, self.sampling_interval, &self.mixture, state.space());
            stream.push(text.as_bytes());
        }
        self.last = [time, state.collision_pressure()];
    }

    fn write(&mut self, files: &mut Files, state: &TreeStateHandler, time: f64) -> Result<Written> {
        let before = std::mem::replace(&mut self.last, [time, state.collision_pressure()]);
        // No time holds no collisions, and so no pressure.
        if time <= self.warm_up.max(before[0]) {
            return Ok(Written::Done);
        }
        let evaluation = self.evaluate(state);
        let (mixture, positions, volume) = (&*self.mixture, state.positions(), state.space().volume());
        for (stream, (series, _)) in files.streams.iter_mut().zip(&self.files) {
            let values: Vec<f64> = match series {
                Series::Energy => evaluation.terms.columns(mixture).into_iter().map(|(_, value)| value).collect(),
                Series::Pressure => {
                    let collisions = (self.last[1] - before[1]) / (time - before[0]);
                    vec![evaluation.pressure + collisions / mixture.beta() * mixture.units.pressure_factor()]
                }
                Series::Density => {
                    vec![positions.len() as f64 / volume, total_mass(mixture) / volume * mixture.units.density_factor()]
                }
                Series::Polarization => polarization(mixture, positions).0[..mixture.dimension].to_vec(),
                Series::ChainSize => chain_size(mixture, positions).to_vec(),
                Series::Geometry(followed) => followed.iter().map(|one| one.value(mixture, state)).collect(),
            };
            for (place, &value) in values.iter().enumerate() {
                stream.push_number(value, if place + 1 == values.len() { b'\n' } else { b'\t' });
            }
            if stream.is_full() {
                stream.flush()?;
            }
        }
        Ok(Written::Done)
    }

    fn memory(&self) -> Vec<f64> {
        self.last.to_vec()
    }

    fn recall(&mut self, memory: &[f64]) {
        self.last.copy_from_slice(memory);
    }

    fn set_sampling_interval(&mut self, interval: f64) {
        self.sampling_interval = Some(interval);
    }
}
