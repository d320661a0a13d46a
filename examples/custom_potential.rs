//! Runs two particles of the Gaussian core model, whose potential the program itself supplies.
//!
//! `cargo run --release --example custom_potential`

use jellyfysh::{Inputs, Options, RadialPotential};

/// U = 2 exp(−r²).
struct GaussianCore;

impl RadialPotential for GaussianCore {
    fn energy(&self, squared: f64) -> f64 {
        2.0 * (-squared).exp()
    }

    fn slope(&self, squared: f64) -> f64 {
        -2.0 * self.energy(squared)
    }

    fn well(&self) -> f64 {
        f64::INFINITY
    }
}

const CONFIGURATION: &str = r#"
[HypercubicSetting]
system_length = 3.0
dimension = 1

[TagActivator]
taggers = [
    "core (factor_type_map_in_state_tagger)",
    "sampling (no_in_state_tagger)",
    "end_of_chain (no_in_state_tagger)",
    "start_of_run (no_in_state_tagger)",
    "end_of_run (no_in_state_tagger)",
]

[Core]
event_handler = "two_leaf_unit_event_handler"

[TwoLeafUnitEventHandler]
potential = "gaussian_core"

[FixedIntervalSamplingEventHandler]
sampling_interval = 7.1

[SingleIndependentActivePeriodicDirectionEndOfChainEventHandler]
chain_time = 1.7

[FinalTimeEndOfRunEventHandler]
end_of_run_time = 1e5

[RandomInputHandler]
random_node_creator = "atom_random_node_creator"
number_of_root_nodes = 2

[InputOutputHandler]
output_handlers = ["separation_output_handler"]

[SeparationOutputHandler]
filename = "separations.dat"
"#;

/// Samples the distance of the two particles.
fn distances() -> Result<Vec<f64>, Box<dyn std::error::Error>> {
    let (folder, mut options) = (tempfile::tempdir()?, Options::default());
    options.seed = Some(1);
    options.output_dir = Some(folder.path().into());
    options.add_potential("gaussian_core", GaussianCore);
    jellyfysh::run(Inputs::from_text("gaussian_core.toml", CONFIGURATION), &options)?;
    let samples = std::fs::read_to_string(folder.path().join("separations.dat"))?;
    Ok(samples.lines().filter(|line| !line.starts_with('#')).map(str::parse).collect::<Result<_, _>>()?)
}

#[expect(clippy::print_stdout, reason = "the example shows its result")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    let distances = distances()?;
    println!("mean distance: {:.4}", distances.iter().sum::<f64>() / distances.len() as f64);
    Ok(())
}

#[test]
fn the_mean_distance_is_that_of_the_boltzmann_weight() {
    let grid =
        || (0..1500).map(|step| (f64::from(step) + 0.5) * 1e-3).map(|r| (r, (-GaussianCore.energy(r * r)).exp()));
    let expected = grid().map(|(r, weight)| r * weight).sum::<f64>() / grid().map(|(_, weight)| weight).sum::<f64>();
    // The samples are several chains apart, and so independent.
    let deviations: Vec<f64> = distances().unwrap().iter().map(|distance| distance - expected).collect();
    assert!(deviations.iter().sum::<f64>().abs() < 4.5 * deviations.iter().map(|one| one * one).sum::<f64>().sqrt());
}
