//! Short seeded runs against closed forms and quadrature.

use super::*;

const SAMPLES: usize = 20_000;
const BLOCKS: usize = 25;
/// In standard errors.
const TOLERANCE: f64 = 4.5;

struct Measure(fn(&TreeStateHandler) -> f64, Vec<f64>);

impl Recorder for Measure {
    fn write(&mut self, _: usize, state: &TreeStateHandler, _: f64) -> Result<Written> {
        self.1.push(self.0(state));
        Ok(Written::Done)
    }
}

/// How many standard errors the sampled mean of an observable is from the expected one. No bound may be violated.
fn deviation(blueprint: &Blueprint, observable: fn(&TreeStateHandler) -> f64, expected: f64) -> f64 {
    let (mut mediator, mut measure) = (blueprint.mediator(Random::new(1)).unwrap(), Measure(observable, Vec::new()));
    mediator.engine_mut().set_strict(true);
    while measure.1.len() < SAMPLES + SAMPLES / BLOCKS {
        mediator.run(&mut measure).unwrap();
    }
    let mean = |values: &[f64]| values.iter().sum::<f64>() / values.len() as f64;
    let means: Vec<f64> = measure.1.chunks(SAMPLES / BLOCKS).skip(1).take(BLOCKS).map(mean).collect();
    let variance = mean(&means.iter().map(|block| (block - mean(&means)).powi(2)).collect::<Vec<_>>());
    (mean(&means) - expected).abs() / (variance / (BLOCKS - 1) as f64).sqrt()
}

fn endless(name: &str, assignments: &[&[&str]]) -> Blueprint {
    let mut inputs = edited(name, &assignments.concat());
    inputs.set_end_time(1e9);
    build(inputs)
}

/// The mean of values with weights.
fn weighted(terms: impl Iterator<Item = (f64, f64)>) -> f64 {
    let (sum, weight) = terms.fold((0.0, 0.0), |(sum, total), (value, weight)| (sum + value * weight, total + weight));
    sum / weight
}

fn midpoints(end: f64, count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |step| end * (step as f64 + 0.5) / count as f64)
}

fn distance(state: &TreeStateHandler) -> f64 {
    state.separation(0, 1).norm()
}

/// The mean distance of two atoms, by quadrature over an octant of the box.
fn mean_distance(blueprint: &Blueprint, beta: f64) -> f64 {
    let system = blueprint.system();
    let Terms::Pairs { potential, .. } = &system.interactions[0].terms else { panic!("these are pairs") };
    let (lengths, side) = (system.space.lengths(), 48usize);
    let points = (0..side.pow(lengths.len() as u32)).map(|index| {
        let along = |axis: usize| ((index / side.pow(axis as u32) % side) as f64 + 0.5) / (2 * side) as f64;
        Vector::from_fn(|axis| lengths.get(axis).map_or(0.0, |length| length * along(axis)))
    });
    weighted(points.map(|point| (point.norm(), (-beta * potential.energy(point)).exp())))
}

const NEWTONIAN: &[&str] = &[
    "SingleProcessMediator.state_handler=newtonian_tree_state_handler",
    "StartOfRun.event_handler=single_independent_active_random_newtonian_leaf_unit_start_of_run_event_handler",
    "EndOfChain.event_handler=single_independent_active_newtonian_end_of_chain_event_handler",
    "SingleIndependentActiveNewtonianEndOfChainEventHandler.chain_time=3.3",
];
const ATOMS_WITH_MASS: &[&str] = &[
    "AtomRandomNodeCreator.charge_values=electric_charge (charge_values), mass (charge_values)",
    "Mass.charge_values=1",
];

#[test]
fn two_charges_match_quadrature_by_every_method() {
    let cuboid: &[&str] = &[
        "Run.setting=hypercuboid_setting",
        "HypercuboidSetting.system_lengths=1, 1.25, 0.8",
        "HypercuboidSetting.beta=2",
    ];
    let proven: &[&str] = &[
        "Coulomb.event_handler=proven (two_leaf_unit_proven_bound_event_handler)",
        "Proven.potential=merged_image_coulomb_potential",
    ];
    let variants: [&[&[&str]]; 4] =
        [&[], &[cuboid], &[&["InitialChainStartOfRunEventHandler.speed=2.5"]], &[NEWTONIAN, ATOMS_WITH_MASS]];
    let methods = [("power_bounded", &[][..]), ("power_bounded", proven), ("cell_bounded", &[]), ("cell_veto", &[])];
    for variant in variants {
        let blueprints =
            methods.map(|(name, own)| endless(&format!("coulomb_atoms/{name}"), &[&variant.concat(), own]));
        let expected = mean_distance(&blueprints[0], 2.0);
        for (blueprint, method) in blueprints.iter().zip(methods) {
            assert!(deviation(blueprint, distance, expected) < TOLERANCE, "{method:?} {variant:?}");
        }
    }
}

#[test]
fn two_lennard_jones_atoms_match_quadrature_in_every_dimension() {
    for dimension in 2..=4 {
        let setting = format!("HypercubicSetting.dimension={dimension}");
        let atoms: &[&str] =
            &[&setting, "LennardJonesPotential.prefactor=3", "LennardJonesPotential.characteristic_length=0.3"];
        let inverted: &[&str] =
            &["Coulomb.event_handler=pair (two_leaf_unit_event_handler)", "Pair.potential=lennard_jones_potential"];
        let proven: &[&str] = &[inverted[1], "Coulomb.event_handler=pair (two_leaf_unit_proven_bound_event_handler)"];
        let newtonian = [inverted, NEWTONIAN, ATOMS_WITH_MASS].concat();
        let methods = [&newtonian[..], if dimension == 4 { inverted } else { proven }];
        let blueprints = methods.map(|method| endless("coulomb_atoms/power_bounded", &[atoms, method]));
        let expected = mean_distance(&blueprints[0], 2.0);
        assert!(blueprints.iter().all(|blueprint| deviation(blueprint, distance, expected) < TOLERANCE), "{dimension}");
    }
}

#[test]
fn one_water_matches_quadrature_and_would_not_at_another_temperature() {
    let stretch: fn(&TreeStateHandler) -> f64 =
        |state| (distance(state) - 1.012).powi(2) + (state.separation(1, 2).norm() - 1.012).powi(2);
    let bend: fn(&TreeStateHandler) -> f64 = |state| {
        let (a, b) = (state.separation(1, 0), state.separation(1, 2));
        ((a.dot(b) / (a.norm() * b.norm())).acos() - 1.9764).powi(2)
    };
    let mean_stretch = |beta: f64| {
        weighted(
            midpoints(2.0, 4000)
                .map(|r| (2.0 * (r - 1.012).powi(2), r * r * (-beta * 529.581 * (r - 1.012).powi(2)).exp())),
        )
    };
    let angles = midpoints(std::f64::consts::PI, 4000).map(|angle| ((angle - 1.9764).powi(2), angle.sin()));
    let mean_bend = weighted(angles.map(|(squared, sine)| (squared, sine * (-1.679 * 0.5 * 75.9 * squared).exp())));
    let guessed: &[&str] = &[
        "Bending.event_handler=guess (fixed_separations_event_handler_with_piecewise_constant_bounding_potential)",
        "Guess.offset=10",
        "Guess.max_displacement=0.1",
    ];
    let masses: &[&str] = &["WaterRandomNodeCreator.charge_values=mass (charge_values)", "Mass.charge_values=1, 16, 1"];
    for variant in [&[][..], guessed, &[NEWTONIAN, masses].concat()] {
        let blueprint = endless("water/single_molecule", &[variant]);
        assert!(deviation(&blueprint, stretch, mean_stretch(1.679)) < TOLERANCE, "{variant:?}");
        assert!(deviation(&blueprint, bend, mean_bend) < TOLERANCE, "{variant:?}");
    }
    assert!(deviation(&endless("water/single_molecule", &[]), stretch, mean_stretch(1.679 * 1.06)) > TOLERANCE);
}

#[test]
fn a_hard_dipole_is_uniform_on_its_annulus() {
    let (inner, outer) = (2.0f64 / 3.0, 4.0f64 / 3.0);
    let expected = 2.0 / 3.0 * (outer.powi(3) - inner.powi(3)) / (outer.powi(2) - inner.powi(2));
    assert!(deviation(&endless("hard_disk_dipoles/single_hard_disk_dipole", &[]), distance, expected) < TOLERANCE);
}

#[test]
fn hard_dipoles_without_cells_never_overlap() {
    let all_pairs: &[&str] = &[
        "TagActivator.taggers=tether (factor_type_map_in_state_tagger), nearby (factor_type_map_in_state_tagger), \
         sampling (no_in_state_tagger), end_of_chain (no_in_state_tagger), start_of_run (no_in_state_tagger), \
         end_of_run (no_in_state_tagger)",
        "TagActivator.internal_states=[]",
        "Nearby.factors=[[0, 2], [0, 3], [1, 3]]",
    ];
    let least_distance = |state: &TreeStateHandler| {
        let pairs = (0..state.positions().len()).flat_map(|a| (0..a).map(move |b| (a, b)));
        let distances = pairs.map(|(a, b)| state.separation(a, b).norm());
        distances.inspect(|distance| assert!(distance.is_finite())).fold(f64::INFINITY, f64::min)
    };
    let mut mediator = endless("hard_disk_dipoles/hard_disk_dipoles", &[all_pairs]).mediator(Random::new(1)).unwrap();
    let mut measure = Measure(least_distance, Vec::new());
    while measure.1.len() < 100 {
        mediator.run(&mut measure).unwrap();
    }
    assert!(measure.1.iter().all(|least| (0.952_380_952..0.96).contains(least)));
}

/// A clock of one `f64` would by then advance in steps of 10⁻⁴, which a bond's width of 0.02 would show.
#[test]
fn a_late_chain_takes_the_same_steps_as_an_early_one() {
    let positions = |start: f64| {
        let mut inputs = edited("water/single_molecule", &["FixedIntervalSamplingEventHandler.sampling_interval=1e12"]);
        inputs.set_end_time(start + 1.0);
        let mut mediator = build(inputs).mediator(Random::new(1)).unwrap();
        let mut snapshot = mediator.engine().snapshot();
        (snapshot.time, snapshot.leg_start[0]) = (start, start);
        snapshot.tags.iter_mut().for_each(|tag| tag.due = tag.due.map(|due| due + start));
        mediator.engine_mut().restore(&snapshot).unwrap();
        while mediator.run(&mut Nowhere).unwrap() != Status::Finished {}
        mediator.engine().snapshot().positions
    };
    assert_eq!(positions(0.0), positions(5e11));
}
