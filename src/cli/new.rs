//! `jellyfysh new`: a shipped liquid, scaled to any size.

use std::f64::consts::PI;
use std::process::ExitCode;

use clap::ValueEnum;

use super::new_mixture::{self, Changes};
use crate::config::{Inputs, examples};
use crate::error::{Diagnostic, Error, Result};
use crate::factory::Blueprint;

const EXAMPLES: &str = "\
The first eight are in the short form, which is easy to edit. The last four are in the long form, and need --number.

Examples:
  jellyfysh new brine > brine.toml && jellyfysh run brine.toml
  jellyfysh new rigid-water --number 512 --temperature 350 --pressure 1 > hot.toml
  jellyfysh new water --number 1000 > water.toml && jellyfysh run water.toml
  jellyfysh new water --number 3 --density 0.002 > few.toml && jellyfysh verify few.toml
  jellyfysh new hard-disks --number 224 --packing-fraction 0.68 > disks.toml";

/// Any number of disks fits at this packing fraction. Three cover at most 0.631 of a square.
const LOOSE_PACKING: f64 = 0.6;

/// Twice the number density of liquid water, in Å⁻³.
const DENSEST_WATER: f64 = 0.067;
/// The units in which a density of water may be given by mistake, each in molecules per Å³.
const OTHER_DENSITIES: [(&str, f64); 4] =
    [("g/cm³", 0.033_428), ("nm⁻³", 1e-3), ("mol/l", 6.022e-4), ("kg/m³", 3.3428e-5)];

/// Print a configuration for a liquid of any size, ready to run or to edit.
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Arguments {
    /// The liquid.
    system: Liquid,
    /// The number of molecules, atoms or disks. A mixture keeps its proportions, as far as whole numbers can.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(2..))]
    number: Option<u32>,
    /// For a short form: in kelvin, or as an energy for the disks and the melt.
    #[arg(long, value_name = "T", value_parser = positive)]
    temperature: Option<f64>,
    /// For a short form: sample the volume too, at this pressure in atm, or in reduced units for the disks and the melt.
    #[arg(long, value_name = "P", value_parser = positive)]
    pressure: Option<f64>,
    /// For a short form: in g/cm³, or monomers per volume for the melt. For a long form: the number per volume
    /// [default: 0.031616 Å⁻³ for water, 0.8 σ⁻³ for Lennard-Jones, 1 for the plasma].
    #[arg(long, value_parser = positive)]
    density: Option<f64>,
    /// For a long form: the inverse temperature [default: 1.679 mol/kcal for water, 1/ε for Lennard-Jones, 2 for the plasma].
    #[arg(long, value_parser = positive)]
    beta: Option<f64>,
    /// For hard disks, the part of the box that they cover [default: 0.7, or 0.6 for a number that does not fit;
    /// 0.65 for polydisperse ones].
    #[arg(long, value_name = "FRACTION", value_parser = positive, conflicts_with = "density")]
    packing_fraction: Option<f64>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Liquid {
    /// Lennard-Jones atoms with a cutoff.
    Argon,
    /// A mixture at constant pressure.
    ArgonKrypton,
    /// Sodium chloride, with potentials that are given as formulas.
    MoltenSalt,
    /// Hard disks of many sizes.
    PolydisperseDisks,
    /// SPC/E water.
    RigidWater,
    /// The density of TIP4P/2005 water.
    WaterAtConstantPressure,
    /// Sodium chloride in SPC/E water.
    Brine,
    /// Bead-spring chains.
    PolymerMelt,
    /// Flexible SPC/Fw molecules, with Newtonian chains.
    Water,
    /// Atoms without a cutoff.
    LennardJones,
    /// Unit charges in a neutralising background.
    Plasma,
    /// Disks of diameter 1.
    HardDisks,
}

fn positive(text: &str) -> std::result::Result<f64, String> {
    text.parse()
        .ok()
        .filter(|&value: &f64| value > 0.0 && value.is_finite())
        .ok_or_else(|| "expected a positive number".into())
}

/// What a shipped file was written for.
struct Template {
    file: &'static str,
    number: f64,
    dimension: f64,
    density: f64,
    /// The radial distribution function ends here, unless the box is smaller.
    structure_range: f64,
}

impl Liquid {
    /// That of a long form.
    fn template(self) -> Option<Template> {
        let (file, number, dimension, density, structure_range) = match self {
            Self::Water => ("liquids/water.toml", 216.0, 3.0, 216.0 / 18.975f64.powi(3), 9.0),
            Self::LennardJones => ("liquids/lennard_jones.toml", 1000.0, 3.0, 0.8, 4.0),
            Self::Plasma => ("liquids/plasma.toml", 1000.0, 3.0, 1.0, 4.0),
            Self::HardDisks => ("liquids/hard_disks.toml", 870.0, 2.0, 0.7 * 4.0 / PI, 4.0),
            _ => return None,
        };
        Some(Template { file, number, dimension, density, structure_range })
    }
}

/// A real number with ten significant digits, in TOML.
fn real(value: f64) -> String {
    format!("{:?}", format!("{value:.9e}").parse().unwrap_or(value))
}

fn shipped(file: &str) -> &'static str {
    examples::ALL.iter().find(|(path, _)| *path == file).expect("each liquid has a file").1
}

fn short_form(arguments: &Arguments) -> Result<String> {
    if arguments.beta.is_some() {
        return Err(Diagnostic::new("a short form has no --beta").help("use --temperature").into());
    } else if arguments.system == Liquid::PolydisperseDisks && arguments.density.is_some() {
        return Err(Diagnostic::new("disks of many sizes take no --density").help("use --packing-fraction").into());
    }
    let &Arguments { system, number, temperature, pressure, .. } = arguments;
    let name = system.to_possible_value().expect("none is hidden").get_name().replace('-', "_");
    let changes = Changes { number, density: arguments.density.or(arguments.packing_fraction), temperature, pressure };
    new_mixture::configuration(shipped(&format!("systems/{name}.toml")), &changes)
}

fn configuration(arguments: &Arguments) -> Result<String> {
    let Some(template) = arguments.system.template() else { return short_form(arguments) };
    if arguments.temperature.or(arguments.pressure).is_some() {
        let fault = Diagnostic::new("this liquid is in the long form, which has no --temperature or --pressure");
        return Err(fault.help("use --beta, or take a short form such as rigid-water or argon").into());
    }
    let no_number = || Diagnostic::new("this liquid needs --number").help(format!("add --number {}", template.number));
    let number = f64::from(arguments.number.ok_or_else(no_number)?);
    let density = arguments.packing_fraction.map(|fraction| fraction * 4.0 / PI).or(arguments.density);
    let density = density.unwrap_or(template.density);
    let side = (number / density).powf(1.0 / template.dimension);
    // Bare charges have no length of their own, so the distance between them takes its place.
    let length = if arguments.system == Liquid::Plasma { (template.density / density).cbrt() } else { 1.0 };
    let scale = |line: &str| {
        let (key, value) = line.split_once(" = ")?;
        let value = match key {
            "number_of_root_nodes" => number.to_string(),
            "system_length" => real(side),
            "beta" => real(arguments.beta?),
            "maximum_separation" => real((template.structure_range * length).min(0.499 * side)),
            // A straight chain is about as long as the box, and no simple fraction of it.
            "chain_time" if arguments.system != Liquid::Water => real(0.5 * (5f64.sqrt() - 1.0) * side),
            // One leaf moves at a time, so everything takes longer in proportion to their number.
            "chain_time" | "sampling_interval" | "end_of_run_time" => {
                real(value.parse::<f64>().ok()? * length * number / template.number)
            }
            "dumping_interval" if length != 1.0 => real(value.parse::<f64>().ok()? * length),
            _ => return None,
        };
        Some(format!("{key} = {value}"))
    };
    Ok(shipped(template.file).lines().map(|line| scale(line).unwrap_or_else(|| line.to_owned()) + "\n").collect())
}

/// What cannot run, such as disks that do not fit, is refused here and not later.
fn checked_configuration(arguments: &Arguments) -> Result<String> {
    let text = configuration(arguments)?;
    let blueprint = Blueprint::new(Inputs::from_text("the new configuration.toml", &text));
    // Soft cores can always be packed, and it takes long.
    let packed =
        |one: Blueprint| if arguments.system == Liquid::PolydisperseDisks { one.check_start() } else { Ok(()) };
    match blueprint.and_then(packed) {
        Err(Error::Input(faults)) => Err(Error::Input(faults.into_iter().map(Diagnostic::without_place).collect())),
        other => other.map(|()| text),
    }
}

/// Warns of a density that water cannot have, with the unit in which it is nearest to the liquid's.
fn check_water_density(density: f64) {
    let misfit = |unit: f64| (density * unit / OTHER_DENSITIES[0].1).ln().abs();
    let likeliest = OTHER_DENSITIES.into_iter().min_by(|a, b| misfit(a.1).total_cmp(&misfit(b.1)));
    if let Some((name, unit)) = likeliest.filter(|_| density > DENSEST_WATER) {
        let (times, meant) = (density / OTHER_DENSITIES[0].1, density * unit);
        let warning = Diagnostic::new(format!("--density counts molecules per Å³, so this is {times:.1} g/cm³"));
        log::warn!("{}", warning.help(format!("{density} {name} is --density {meant:.5}")));
    }
}

pub fn execute(arguments: Arguments) -> Result<ExitCode> {
    let (are_disks, number) = (arguments.system == Liquid::HardDisks, arguments.number.unwrap_or_default());
    if arguments.packing_fraction.is_some() && !are_disks && arguments.system != Liquid::PolydisperseDisks {
        return Err(Diagnostic::new("only hard disks have a packing fraction").help("use --density").into());
    }
    if let Some(fraction) = arguments.packing_fraction.filter(|&fraction| fraction > 1.0) {
        let fault = Diagnostic::new(format!("a packing fraction of {fraction} is more than the whole box"));
        return Err(fault.help(format!("it is no percentage: {fraction}% is {}", real(fraction / 100.0))).into());
    }
    arguments.density.filter(|_| arguments.system == Liquid::Water).into_iter().for_each(check_water_density);
    let text = checked_configuration(&arguments).or_else(|error| {
        if !are_disks || arguments.packing_fraction.or(arguments.density).is_some() {
            return Err(error);
        }
        let text = checked_configuration(&Arguments { packing_fraction: Some(LOOSE_PACKING), ..arguments })?;
        log::warn!("{number} disks do not fit at the usual packing fraction, so this file has {LOOSE_PACKING}");
        Ok(text)
    })?;
    super::print(&text)?;
    Ok(ExitCode::SUCCESS)
}
