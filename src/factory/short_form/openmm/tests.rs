use std::f64::consts::PI;
use std::sync::Arc;

use super::OpenMmSystem;
use crate::energy::Energies;
use crate::error::{Result, Source};
use crate::geometry::{PeriodicBox, Vector};
use crate::input_output::input::StartFile;
use crate::mixture::{Mixture, Units};

/// Hydrogen peroxide, two waters and an ion. The second water's terms are written in another order.
const SYSTEM: &str = r#"<?xml version="1.0" ?>
<System openmmVersion="8.6.1" type="System" version="1">
<PeriodicBoxVectors><A x="2.00004" y="0" z="0"/><B x="0" y="2.1" z="0"/><C x="0" y="0" z="2.2"/></PeriodicBoxVectors>
<Particles>
  <Particle mass="1.008"/><Particle mass="16"/><Particle mass="16"/><Particle mass="1.008"/>
  <Particle mass="16"/><Particle mass="1.008"/><Particle mass="1.008"/>
  <Particle mass="16"/><Particle mass="1.008"/><Particle mass="1.008"/>
  <Particle mass="22.99"/>
</Particles>
<Constraints>
  <Constraint d=".1" p1="4" p2="5"/><Constraint d=".1" p1="4" p2="6"/><Constraint d=".16" p1="5" p2="6"/>
  <Constraint d=".16" p1="9" p2="8"/><Constraint d=".1" p1="8" p2="7"/><Constraint d=".1" p1="7" p2="9"/>
</Constraints>
<Forces>
<Force type="HarmonicBondForce" usesPeriodic="0" version="2"><Bonds>
  <Bond d=".096" k="400000" p1="0" p2="1"/>
  <Bond d=".145" k="300000" p1="2" p2="1"/>
  <Bond d=".096" k="400000" p1="2" p2="3"/>
</Bonds></Force>
<Force type="HarmonicAngleForce" version="2"><Angles>
  <Angle a="1.75" k="500" p1="0" p2="1" p3="2"/><Angle a="1.75" k="500" p1="3" p2="2" p3="1"/>
</Angles></Force>
<Force type="PeriodicTorsionForce" version="2"><Torsions>
  <Torsion k="8" p1="0" p2="1" p3="2" p4="3" periodicity="1" phase=".7"/>
  <Torsion k="-3" p1="3" p2="2" p3="1" p4="0" periodicity="2" phase="-.4"/>
</Torsions></Force>
<Force frequency="1" type="CMMotionRemover" version="1"/>
<Force cutoff=".9" dispersionCorrection="1" includeDirectSpace="1" method="4" type="NonbondedForce"
    useSwitchingFunction="0" version="4">
  <GlobalParameters/><ParticleOffsets/><ExceptionOffsets/>
  <Particles>
    <Particle eps="0" q=".4" sig="1"/><Particle eps=".8" q="-.4" sig=".3"/>
    <Particle eps=".8" q="-.4" sig=".3"/><Particle eps="0" q=".4" sig="0"/>
    <Particle eps=".6" q="-.8" sig=".32"/><Particle eps="0" q=".4" sig="1"/><Particle eps="0" q=".4" sig="1"/>
    <Particle eps=".6" q="-.8" sig=".32"/><Particle eps="0" q=".4" sig="1"/><Particle eps="0" q=".4" sig="1"/>
    <Particle eps=".4" q="1" sig=".24"/>
  </Particles>
  <Exceptions>
    <Exception eps=".2" p1="3" p2="0" q=".13" sig=".2"/>
    <Exception eps="0" p1="0" p2="1" q="0" sig="1"/><Exception eps="0" p1="0" p2="2" q="0" sig="1"/>
    <Exception eps="0" p1="1" p2="2" q="0" sig="1"/><Exception eps="0" p1="1" p2="3" q="0" sig="1"/>
    <Exception eps="0" p1="2" p2="3" q="0" sig="1"/><Exception eps="0" p1="4" p2="5" q="0" sig="1"/>
    <Exception eps="0" p1="4" p2="6" q="0" sig="1"/><Exception eps="0" p1="5" p2="6" q="0" sig="1"/>
    <Exception eps="0" p1="9" p2="8" q="0" sig="1"/><Exception eps="0" p1="9" p2="7" q="0" sig="1"/>
    <Exception eps="0" p1="8" p2="7" q="0" sig="1"/>
  </Exceptions>
</Force>
</Forces>
</System>
"#;

const START: &str = "Peroxide in water
11
    1HOO     H1    1   0.480   0.595   0.500
    1HOO     O1    2   0.500   0.500   0.500
    1HOO     O2    3   0.648   0.500   0.500
    1HOO     H2    4   0.660   0.470   0.590
    2HOH      O    5   0.500   0.800   0.700
    2HOH     H1    6   0.580   0.860   0.700
    2HOH     H2    7   0.420   0.860   0.700
    3HOH      O    8   1.950   0.500   0.900
    3HOH     H1    9   2.010   0.500   0.980
    3HOH     H2   10   2.010   0.500   0.820
    4NA      Na   11   0.900   0.700   0.400
   2.00000   2.10000   2.20000
";

fn source(name: &str, text: &str) -> Arc<Source> {
    Arc::new(Source { name: name.into(), text: text.into() })
}

fn load(system: &str, start: &str) -> Result<(Mixture, PeriodicBox, Vec<Vector>)> {
    let system = OpenMmSystem::read(&source("system.xml", system))?;
    let start = StartFile::read(&source("start", start))?;
    let conditions = Mixture {
        units: Units::Real,
        dimension: 3,
        temperature: 300.0,
        pressure: None,
        coulomb_constant: Units::Real.coulomb_constant(),
        accuracy: 1e-5,
        shift: false,
        tail: None,
        types: Vec::new(),
        pairs: Vec::new(),
        species: Vec::new(),
    };
    let (mixture, space) = (system.mixture(&start, conditions)?, system.space(&start)?);
    system.check_cutoff(&space)?;
    let positions = start.fit(&mixture, &space)?;
    Ok((mixture, space, positions))
}

fn refusal(system: &str) -> String {
    load(system, START).unwrap_err().to_string()
}

fn changed(old: &str, new: &str) -> String {
    assert!(SYSTEM.contains(old), "{old}");
    SYSTEM.replacen(old, new, 1)
}

fn with_force(force: &str) -> String {
    changed("</Forces>", &format!("{force}</Forces>"))
}

/// The values are those of OpenMM 8.6.1's reference platform, with an Ewald sum at a tolerance of 1e-12.
#[test]
fn the_energies_are_those_of_openmm() {
    let (mixture, space, positions) = load(SYSTEM, START).unwrap();
    let terms = Energies::new(Arc::new(mixture)).terms(&space, &positions);
    let found = [terms.bond, terms.angle, terms.dihedral, terms.pair, terms.tail, terms.coulomb];
    let right = [0.385413558, 0.218091332, 2.26193766, -0.483927496, -0.00388282206, -11.0577941];
    for (found, right) in found.into_iter().zip(right) {
        assert!((found / right - 1.0f64).abs() < 1e-6, "{found} {right}");
    }
}

#[test]
fn the_tail_of_one_type_is_the_usual_one() {
    let particles = |row: &str| format!("<Particles>{}</Particles>", row.repeat(2));
    let argon = format!(
        r#"{}{}<Constraints/><Forces><Force cutoff="1" dispersionCorrection="1" method="2" type="NonbondedForce"
        version="1">{}</Force></Forces></System>"#,
        &SYSTEM[..SYSTEM.find("<Particles>").unwrap()],
        particles(r#"<Particle mass="39.9"/>"#),
        particles(r#"<Particle eps="4.184" q="0" sig=".5"/>"#),
    );
    let (mixture, ..) = load(&argon, "2\n\nAr 0 0 0\nAr 6 0 0\n").unwrap();
    let (tail, scale, cube) = (mixture.tail.unwrap(), PI * 4.0 * 125.0, 0.125f64);
    assert!((tail.energy / (8.0 / 3.0 * scale * (cube.powi(3) / 3.0 - cube)) - 1.0).abs() < 1e-12);
    assert!((tail.pressure / (16.0 / 3.0 * scale * (2.0 * cube.powi(3) / 3.0 - cube)) - 1.0).abs() < 1e-12);
}

#[test]
fn equal_molecules_in_a_row_are_one_species() {
    let species = |system: &str| {
        let all = load(system, START).unwrap().0.species.into_iter();
        all.map(|each| format!("{} {} {}", each.number, each.name, each.shape.is_some())).collect::<Vec<_>>()
    };
    assert_eq!(species(SYSTEM), ["1 HOO false", "2 HOH true", "1 NA false"]);
    assert_eq!(species(&changed(r#"q="-.8""#, r#"q="-.7""#))[1..3], ["1 HOH true", "1 HOH_2 true"]);
    let types = load(SYSTEM, START).unwrap().0.types.into_iter().map(|each| each.name + "/" + &each.element);
    assert_eq!(types.collect::<Vec<_>>(), ["H/H", "O/O", "OW/O", "HW/H", "Na/Na"]);
}

#[test]
fn the_box_is_the_start_s_unless_that_only_rounds_openmm_s() {
    let side = |start: &str| load(SYSTEM, start).unwrap().1.lengths()[0];
    assert_eq!(side(START), 10.0 * 2.00004);
    assert_eq!(side(&START.replace("   2.00000   2.10000   2.20000\n", "")), 10.0 * 2.00004);
    assert_eq!(side(&START.replace("2.00000", "2.50000")), 25.0);
}

#[test]
fn what_changes_no_energy_changes_nothing() {
    let held = r#"<Force type="HarmonicBondForce" version="1"><Bonds><Bond d=".1" k="4e5" p1="4" p2="5"/>
        <Bond d=".1" k="4e5" p1="7" p2="8"/></Bonds></Force>"#;
    for system in [
        with_force(held),
        SYSTEM.replace('"', "'").replace('\n', " ").replace("/>", " /><!-- <a> -->"),
        changed("<GlobalParameters/>", r#"<GlobalParameters><Parameter default="1" name="a"/></GlobalParameters>"#),
        changed(r#"usesPeriodic="0""#, r#"usesPeriodic="1""#),
        changed(r#"method="4""#, r#"method="3""#),
    ] {
        assert_eq!(load(&system, START).unwrap().0, load(SYSTEM, START).unwrap().0);
    }
}

#[test]
fn what_is_not_supported_is_refused_by_name_with_its_mend() {
    let force = |name: &str| with_force(&format!(r#"<Force type="{name}" version="1"><A><B c="1"/></A></Force>"#));
    let constraints = |pairs: &[[usize; 2]]| {
        let rows = pairs.iter().map(|[one, other]| format!(r#"<Constraint d=".1" p1="{one}" p2="{other}"/>"#));
        changed("</Constraints>", &(rows.collect::<String>() + "</Constraints>"))
    };
    let site = r#"mass="0"><OutOfPlaneSite p1="0"/></Particle>"#;
    let offset = r#"<ParticleOffsets><Offset particle="1"/><Offset particle="2"/></ParticleOffsets>"#;
    for (system, cause, mend) in [
        (force("CMAPTorsionForce"), ":48: CMAPTorsionForce is not", "amber14-all.xml"),
        (force("MonteCarloBarostat"), "MonteCarloBarostat is not", "`pressure`"),
        (force("DrudeForce"), "DrudeForce is not", "createSystem"),
        (force("NonbondedForce"), "a second NonbondedForce", "into one"),
        (constraints(&[[1, 0]]), ":13: the constraint of particles 0 and 1", "constraints=None"),
        (constraints(&[[0, 1], [0, 2], [1, 2]]), "the constraint of particles 0 and 1", "constraints=None"),
        (
            changed(r#"mass="22.99"/>"#, site),
            ":8: virtual sites are not supported, and this is a OutOfPlaneSite",
            "tip3p",
        ),
        (changed("22.99", "0"), "particle 10 has no mass", "setParticleMass"),
        (changed(r#"<B x="0""#, r#"<B x=".5""#), ":3: the box is triclinic", "boxShape='cube'"),
        (changed(r#"method="4""#, r#"method="0""#), "NoCutoff", "nonbondedMethod=PME"),
        (changed(r#"method="4""#, r#"method="2""#), "reaction field", "nonbondedMethod=PME"),
        (changed(r#"method="4""#, r#"method="5""#), "LJPME", "nonbondedMethod=PME"),
        (changed(r#"Function="0""#, r#"Function="1""#), "switching function", "switchDistance=None"),
        (changed(r#"Space="1""#, r#"Space="0""#), "direct space", "setIncludeDirectSpace"),
        (changed("<ParticleOffsets/>", offset), "ParticleOffsets", "setParticleParameters"),
        (changed(r#"cutoff=".9""#, r#"cutoff="1.05""#), "more than half", "nonbondedCutoff"),
        (changed(r#"p1="3" p2="0""#, r#"p1="3" p2="10""#), ":39: a term or an exception between two", "bond"),
        (changed(r#"p1="2" p2="3""#, r#"p1="2" p2="10""#), "particles 0 and 10 are of one molecule", "in a row"),
        (changed(r#"version="4""#, r#"version="5""#), "version 5", "update"),
    ] {
        let message = refusal(&system);
        assert!(message.contains(cause) && message.contains(mend), "{message}");
        assert_eq!(message.matches("error:").count(), 1, "{message}");
    }
    let several = constraints(&[[0, 1]]).replace("CMMotionRemover", "CustomGBForce").replace(r#"d="4""#, r#"d="1""#);
    assert_eq!(refusal(&several).matches("error:").count(), 3);
}

#[test]
fn damage_is_named_with_its_line() {
    let deep = with_force(&format!(r#"<Force type="CMMotionRemover">{}"#, "<a>".repeat(100_000)));
    for (system, cause) in [
        (String::new(), ":1: the file holds no System"),
        (START.to_owned(), ":1: the file is damaged"),
        ("<ForceField><AtomTypes/></ForceField>".to_owned(), "holds <ForceField>"),
        (r#"<State type="State" version="1"/>"#.to_owned(), "holds <State>"),
        (changed("<System ", r#"<!DOCTYPE a [<!ENTITY b "c">]><System "#), "DOCTYPE"),
        (deep, "nested more than"),
        (format!("{SYSTEM}{SYSTEM}"), "<System> is not expected"),
        (changed("</Bonds>", "</Angles>"), ":19: the file is damaged"),
        (changed("<Bond d", "<Bend d"), ":16: an element <Bend>"),
        (changed(r#"d=".145""#, r#"d="0,145""#), ":17: `d` must be"),
        (changed(r#"d=".145""#, r#"d="nan""#), ":17: `d` must be"),
        (changed(r#"d=".145""#, r#"d=".145" d=".2""#), ":17: `d` is given twice"),
        (changed(r#"d=".145""#, ""), ":17: `d` is missing"),
        (changed("300000", "-300000"), ":17: `k` must be"),
        (changed(r#"p1="2" p2="1""#, r#"p1="2" p2="2""#), ":17: particle 2 is named twice"),
        (changed(r#"p1="2" p2="1""#, r#"p1="2" p2="11""#), ":17: this names a particle that is not there"),
        (changed(r#"a="1.75""#, r#"a="100""#), ":21: `a` must be an angle"),
        (changed(r#"d=".16""#, r#"d=".3""#), ":11: no triangle"),
        (changed(r#"p1="3" p2="0""#, r#"p1="2" p2="0""#), "particles 0 and 2 have two exceptions"),
        (changed(r#"<Particle eps=".4" q="1" sig=".24"/>"#, ""), "has 10 particles, but the System has 11"),
    ] {
        let message = refusal(&system);
        assert!(message.starts_with("error: system.xml:") && message.contains(cause), "{cause}: {message}");
    }
    for end in 0..SYSTEM.trim_end().len() {
        assert!(refusal(&SYSTEM[..end]).starts_with("error: system.xml:"), "{end}");
    }
    let message = load(SYSTEM, "2\n\nO 0 0 0\nH 1 0 0\n").unwrap_err().to_string();
    assert!(message.contains("start holds 2 atoms, but system.xml has 11"), "{message}");
}
