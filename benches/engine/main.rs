//! `cargo bench`: the kernels, whole runs, and hard-wired loops that show what the general architecture costs.

mod floor;

// The kernels are not public, so their sources are compiled in here.
#[allow(dead_code, unused_imports, reason = "the benchmarks use only a part of the engine")]
#[path = "../../src"]
mod engine {
    pub mod audit;
    pub mod cells;
    pub mod error;
    pub mod estimator;
    pub mod geometry;
    pub mod potential;
    pub mod random;
    pub mod simd;
    pub mod state;
}

use std::hint::black_box;
use std::sync::Arc;
use std::time::Duration;

use criterion::{Criterion, Throughput};
use engine::{audit, cells, error, estimator, geometry, potential, random, simd, state};
use geometry::{Cells, PeriodicBox, Vector};
use jellyfysh::{Inputs, Options};
use potential::{CoulombTable, MergedImageCoulomb, PairPotential};
use random::Random;

fn kernels(criterion: &mut Criterion) {
    let (space, mut random) = (PeriodicBox::new(&[1.0; 3]), Random::new(1));
    let coulomb = MergedImageCoulomb::new(Arc::new(CoulombTable::new(space).expect("the box is a cube")), 1.0);
    let separations: Vec<Vector> = (0..4096).map(|_| space.nearest_image(space.random_position(&mut random))).collect();
    let (mut separations, velocity) = (separations.iter().copied().cycle(), Vector::along(0, 1.0));
    let mut next = move || separations.next().unwrap_or_default();

    criterion.bench_function("coulomb/gradient", |bench| bench.iter(|| coulomb.gradient(next())));
    let probe = potential::Probe { position: Vector::ZERO, velocity };
    criterion
        .bench_function("coulomb/estimate", |bench| bench.iter(|| coulomb.estimate_slope(&probe, &[next()], &[1.0])));

    let invertible: [(&str, &dyn PairPotential); 5] = [
        ("coulomb_bound", &potential::CoulombBound { prefactor: 1.5837 }),
        ("inverse_power", &potential::InversePower::new(6.0, 1e-3)),
        ("lennard_jones", &potential::LennardJones::new(4.0, 0.3, f64::INFINITY)),
        ("harmonic", &potential::DisplacedEvenPower::new(0.4, 2, 20.0)),
        ("hard_sphere", &potential::HardSphere { diameter: 0.2 }),
    ];
    for (name, potential) in invertible {
        criterion.bench_function(&format!("inversion/{name}"), |bench| {
            bench.iter(|| potential.event_time(&space, next(), velocity, 1.0, 0.3, &mut random));
        });
    }

    let cells = Cells::new(space, &[44; 3]);
    let walker = estimator::Walker::new(&cells, geometry::Numbering::rows(&cells), [true; 4], |offset| {
        if cells.gap(offset) > 0.0 { cells.gap(offset).powi(-3) } else { 0.0 }
    });
    criterion.bench_function("cell_veto/draw", |bench| bench.iter(|| walker.pick([0; 4], random.bits())));
}

/// Each element is one unit of simulated time, with its samples written.
fn whole_runs(criterion: &mut Criterion) {
    let folder = tempfile::tempdir().expect("there is a folder for temporary files");
    let guessed_bending = [
        "Bending.event_handler=guess (fixed_separations_event_handler_with_piecewise_constant_bounding_potential)",
        "Guess.offset=10",
        "Guess.max_displacement=0.1",
    ];
    let runs: [(&str, f64, &[&str], Option<floor::Loop>); 7] = [
        ("coulomb_atoms/power_bounded", 1e6, &[], Some(floor::two_charges)),
        ("water/single_molecule", 2e5, &guessed_bending, Some(floor::one_water)),
        ("coulomb_atoms/cell_veto", 5e5, &[], None),
        ("dipoles/dipole_factors_ratio", 1e5, &[], None),
        ("water/coulomb_cell_veto_lj_cell_veto", 5e4, &[], None),
        ("liquids/hard_disks", 3e5, &[], None),
        ("liquids/water", 1e4, &[], None),
    ];
    for (name, time, overrides, hard_wired) in runs {
        let inputs = Inputs::from_file(format!("{}/config_files/{name}.toml", env!("CARGO_MANIFEST_DIR")))
            .expect("it is shipped");
        let mut options = Options::default();
        (options.seed, options.end_time, options.overwrite) = (Some(1), Some(time), true);
        options.output_dir = Some(folder.path().into());
        options.overrides = overrides.iter().map(|&assignment| assignment.to_owned()).collect();
        let mut group = criterion.benchmark_group(format!("run/{name}"));
        group.sample_size(10).measurement_time(Duration::from_secs(8)).throughput(Throughput::Elements(time as u64));
        let run = || Duration::from_secs_f64(jellyfysh::run(inputs.clone(), &options).expect("it runs").run_seconds);
        group.bench_function("engine", |bench| bench.iter_custom(|rounds| (0..rounds).map(|_| run()).sum()));
        if let Some(hard_wired) = hard_wired {
            let file = folder.path().join("floor.dat");
            let run = || black_box(hard_wired(time, &file).expect("the file can be written"));
            group.bench_function("floor", |bench| bench.iter_custom(|rounds| (0..rounds).map(|_| run()).sum()));
        }
        group.finish();
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    kernels(&mut criterion);
    whole_runs(&mut criterion);
    criterion.final_summary();
}
