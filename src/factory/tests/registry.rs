use std::collections::BTreeSet;

use super::{build, edited, run};
use crate::config::{canonical, examples};
use crate::factory::schema::{Kind, Type};
use crate::factory::{components, reference};

#[test]
fn the_reference_page_is_current() {
    let is_current = include_str!("../../../docs/components.md").replace('\r', "") == reference::reference_page();
    assert!(is_current, "run: cargo run -- describe --markdown > docs/components.md");
}

#[test]
fn names_are_unique() {
    let names: BTreeSet<_> = components::all().map(|component| canonical(component.name)).collect();
    assert_eq!(names.len(), components::all().count());
    for component in components::all() {
        let keys: BTreeSet<_> = component.keys().map(|key| key.name).collect();
        assert_eq!(keys.len(), component.keys().count(), "{}", component.name);
    }
}

/// The depth of sections that name each other is limited by the kinds alone, as docs/configuration.md says.
#[test]
fn no_kind_holds_itself() {
    let mut kinds = vec![Kind::Run];
    for _ in 0..8 {
        assert!(!kinds.is_empty());
        let keys = components::all()
            .filter(|component| kinds.contains(&component.kind()))
            .flat_map(|component| component.keys());
        kinds = keys
            .filter_map(|key| {
                if let Type::Component(kind) | Type::List(&Type::Component(kind)) = key.value {
                    Some(kind)
                } else {
                    None
                }
            })
            .collect();
    }
    assert!(kinds.is_empty(), "{kinds:?}");
}

/// Edits of the examples that bring in the components which no example uses. `;` parts the assignments.
const EDITS: &[(&str, &str)] = &[
    (
        "coulomb_atoms/cell_veto",
        "Run.setting=hypercuboid_setting; HypercuboidSetting.system_lengths=1, 1, 1; SingleProcessMediator.scheduler=list_scheduler;
         CoulombFar.estimator=inner_point_estimator; InnerPointEstimator.fibonacci_sphere=fibonacci_sphere;
         CoulombNearby.event_handler=near (two_leaf_unit_proven_bound_event_handler);
         Near.potential=merged_image_coulomb_potential; Near.charge=electric_charge;
         EndOfChain.event_handler=turn (same_active_periodic_direction_end_of_chain_event_handler); Turn.chain_length=1",
    ),
    (
        "coulomb_atoms/cell_bounded",
        "CellBoundingPotential.estimator=boundary_point_estimator; Run.mediator=multi_process_mediator;
         SingleActiveCellOccupancy.cells=cuboid_cells; CuboidCells.cells_per_side=4;
         RandomInputHandler.number_of_root_nodes=3; InputOutputHandler.output_handlers=dumping_output_handler;
         Sampling.event_handler=dump (fixed_interval_dumping_event_handler); Dump.dumping_interval=1; DumpingOutputHandler.filename=a",
    ),
    (
        "dipoles/cell_veto",
        "CoulombFar.estimator=dipole_monte_carlo_estimator; DipoleMonteCarloEstimator.number_trials=50;
         CoulombNearby.event_handler=near (two_composite_object_event_handler_with_piecewise_constant_bounding_potential);
         Near.potential=merged_image_coulomb_potential; Near.charge=electric_charge; Near.offset=9; Near.max_displacement=0.01;
         InputOutputHandler.input_handler=pdb_input_handler; PdbInputHandler.filename=two.pdb;
         PdbInputHandler.charge_values=electric_charge (charge_values)",
    ),
    (
        "dipoles/atom_factors",
        "Coulomb.factors=[0, 2]; Harmonic.event_handler=spring (two_leaf_unit_event_handler_with_piecewise_constant_bounding_potential);
         Spring.potential=displaced_even_power_potential; Spring.offset=9; Spring.max_displacement=0.01;
         RepulsiveEventHandler.potential=hard_sphere_potential; HardSpherePotential.radius=0.01;
         InputOutputHandler.output_handlers=a (pressure_output_handler), b (pdb_output_handler), c (dcd_output_handler),
             d (potential_energy_output_handler), e (radial_distribution_output_handler), dummy_output_handler;
         A.filename=a; B.filename=b.pdb; C.filename=c.dcd; D.filename=d; E.filename=e; FixedIntervalSamplingEventHandler.output_handler=a",
    ),
    (
        "dipoles/dipole_factors_ratio",
        "Coulomb.factor_type_maps=factor_type_maps; FactorTypeMaps.filename=factors.txt",
    ),
    (
        "water/coulomb_cell_veto_lj_inverted",
        "SingleProcessMediator.state_handler=newtonian_tree_state_handler; Mass.charge_values=1, 16, 1;
         WaterRandomNodeCreator.charge_values=electric_charge (charge_values), mass (charge_values);
         StartOfRun.event_handler=single_independent_active_random_newtonian_leaf_unit_start_of_run_event_handler;
         EndOfChain.event_handler=turn (single_independent_active_newtonian_end_of_chain_event_handler); Turn.chain_time=1;
         CoulombNearby.event_handler=near (two_composite_object_proven_bound_event_handler);
         Near.potential=merged_image_coulomb_potential; Near.charge=electric_charge;
         CoulombFar.estimator=dipole_inner_point_estimator; DipoleInnerPointEstimator.dipole_separation=1.3;
         Bending.event_handler=bend (fixed_separations_event_handler_with_piecewise_constant_bounding_potential);
         Bend.offset=10; Bend.max_displacement=0.1",
    ),
    (
        "water/coulomb_power_bounded_lj_cell_bounded",
        "OxygenCell.cells=automatic_cells; InputOutputHandler.input_handler=lattice_input_handler;
         LatticeInputHandler.random_node_creator=water_random_node_creator; LatticeInputHandler.number_of_root_nodes=8;
         LennardJonesDirect.potential=cutoff_lennard_jones_potential; LennardJonesFar.potential=cutoff_lennard_jones_potential;
         CutoffLennardJonesPotential.cutoff=4",
    ),
    ("systems/polymer_melt", "Dihedral.Monomer.Monomer.Monomer.Monomer.terms=[[0.1, 3, 0]]"),
];

const TWO_DIPOLES: &str = "\
ATOM      1  X   DIP     1       0.100   0.100   0.100
ATOM      2  X   DIP     1       0.200   0.100   0.100
ATOM      3  X   DIP     2       0.600   0.500   0.400
ATOM      4  X   DIP     2       0.600   0.600   0.400
";

/// A builder that asks for a key which its component does not declare panics, so each must have run once.
#[test]
fn every_component_is_built_and_runs() {
    let examples = examples::ALL
        .iter()
        .filter_map(|(path, _)| path.strip_suffix(".toml"))
        .filter(|name| !name.starts_with("liquids"));
    let mut blueprints: Vec<_> = examples.map(|name| build(edited(name, &[""; 0]))).collect();
    for (name, edits) in EDITS {
        let mut inputs = edited(name, &edits.split(';').collect::<Vec<_>>());
        inputs.add_file("two.pdb", TWO_DIPOLES);
        inputs.add_file("factors.txt", "[0, 1, 2, 3], Coulomb");
        let blueprint = build(inputs);
        run(&blueprint);
        assert!(!blueprint.outputs().is_empty());
        blueprints.push(blueprint);
    }
    let nodes = blueprints.iter().flat_map(|one| &one.tree.nodes);
    // The expansion takes the place of [Measure].
    let used: BTreeSet<&str> = nodes.map(|node| node.component.name).chain([components::MEASURE.name]).collect();
    let unused: Vec<_> =
        components::all().map(|component| component.name).filter(|name| !used.contains(name)).collect();
    assert!(unused.is_empty(), "add an edit that uses {unused:?}");
}
