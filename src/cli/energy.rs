//! `jellyfysh energy`.

use std::path::PathBuf;
use std::process::ExitCode;

use crate::config::Inputs;
use crate::energy::Energies;
use crate::error::Result;
use crate::factory::Blueprint;
use crate::mixture::Units;
use crate::random::Random;
use crate::state::TreeStateHandler;

/// Print the potential energy of a configuration's start, term by term
///
/// It is that of the whole box. With a start file, it can be held against another program's.
#[derive(clap::Args)]
#[command(after_help = "Example:\n  jellyfysh energy water.toml --set System.start=last.gro --json")]
pub struct Arguments {
    /// A .toml file, or an .ini file of the Python application
    config: PathBuf,
    /// Print one JSON object, with the names of the columns of energy.dat as its keys
    #[arg(long)]
    json: bool,
    /// The seed of a start that is drawn or packed [default: the configuration's, or else 0]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Override or add one key; may be repeated
    #[arg(long, value_name = "Section.key=VALUE")]
    set: Vec<String>,
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let mut inputs = Inputs::from_file(&arguments.config)?;
    arguments.set.iter().try_for_each(|assignment| inputs.set(assignment))?;
    let blueprint = Blueprint::new(inputs)?;
    let terms = terms(&blueprint, arguments.seed.or(blueprint.seed()).unwrap_or(0))?;
    let is_real = blueprint.system().mixture.as_ref().is_some_and(|mixture| mixture.units == Units::Real);
    let (unit, width) =
        (if is_real { " kcal/mol" } else { "" }, terms.iter().map(|term| term.0.len()).max().unwrap_or(0));
    super::print(&if arguments.json {
        format!("{:#}\n", terms.into_iter().collect::<serde_json::Value>())
    } else {
        terms.iter().map(|(name, value)| format!("{name:width$}  {value:18.8}{unit}\n")).collect()
    })?;
    Ok(ExitCode::SUCCESS)
}

/// The total as `energy`, and then its parts.
fn terms(blueprint: &Blueprint, seed: u64) -> Result<Vec<(&str, f64)>> {
    let (system, particles) = (blueprint.system(), blueprint.particles(&mut Random::stream(seed, 0))?);
    if let Some(mixture) = &system.mixture {
        return Ok(Energies::new(mixture.clone()).terms(&system.space, &particles.positions).columns(mixture));
    }
    let state = TreeStateHandler::new(system.space, particles);
    let mut terms: Vec<_> = system.interactions.iter().map(|one| (one.name.as_str(), one.energy(&state))).collect();
    terms.insert(0, ("energy", terms.iter().map(|term| term.1).sum()));
    Ok(terms)
}
