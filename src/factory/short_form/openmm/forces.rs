//! The particles, constraints and forces of the file, in ångströms and kcal/mol, and with no ½ before a stiffness.

use std::f64::consts::PI;
use std::ops::Range;
use std::sync::Arc;

use super::advice;
use super::xml::{REWRITE, Tag, Xml};
use crate::error::{Diagnostic, Error, Faults, Source, Span, shortened};
use crate::mixture::{AngleForm, BondForm, DihedralTerm};

const ANGSTROMS: f64 = 10.0;
const KILOCALORIES: f64 = 1.0 / 4.184;
const HIGHEST_PERIODICITY: u32 = 24;
/// Amber's files round a straight angle up by 1.3e-6.
const BEYOND_STRAIGHT: f64 = 1e-5;
/// The values of a NonbondedForce's `method`.
const METHODS: [&str; 6] = ["NoCutoff", "CutoffNonPeriodic", "CutoffPeriodic", "Ewald", "PME", "LJPME"];

/// What acts on so many particles, with the bytes of its tag.
pub struct Term<const N: usize, T> {
    pub atoms: [usize; N],
    pub form: T,
    pub range: Range<usize>,
}

/// Of a particle, or of an exception, whose charge is the product of two.
#[derive(Clone, Copy, Default)]
pub struct Nonbonded {
    pub charge: f64,
    /// 0 if ε is.
    pub sigma: f64,
    pub epsilon: f64,
}

/// The one NonbondedForce, less its exceptions.
pub struct PairForce {
    pub particles: Vec<Nonbonded>,
    pub cutoff: f64,
    pub has_tail: bool,
    pub span: Span,
}

#[derive(Default)]
pub struct Forces {
    pub sides: [f64; 3],
    pub masses: Vec<f64>,
    /// With their lengths.
    pub constraints: Vec<Term<2, f64>>,
    pub bonds: Vec<Term<2, BondForm>>,
    pub angles: Vec<Term<3, AngleForm>>,
    pub torsions: Vec<Term<4, DihedralTerm>>,
    pub exceptions: Vec<Term<2, Nonbonded>>,
    pub pair_force: Option<PairForce>,
}

impl Forces {
    /// Damage ends the reading. What is only unsupported goes to `refusals`, so that one attempt names it all.
    pub fn read(source: &Arc<Source>, refusals: &mut Faults) -> Result<Self, Error> {
        let mut reading = Reading { xml: Xml::new(source), forces: Self::default(), refusals };
        reading.system().map_err(|fault| Error::from(fault).or_at(&Span::new(source, 0..0)))?;
        Ok(reading.forces)
    }
}

struct Reading<'a, 'b> {
    xml: Xml<'a>,
    forces: Forces,
    refusals: &'b mut Faults,
}

impl Reading<'_, '_> {
    fn system(&mut self) -> Result<(), Diagnostic> {
        let root = self.xml.enter()?.ok_or_else(|| Diagnostic::new("the file holds no System").help(REWRITE))?;
        // The caller of the serializer may name the root, but not its type.
        if !root.text("type").is_ok_and(|kind| kind == "System") {
            let found = root.text("type").unwrap_or_else(|_| shortened(root.name(), 40));
            let help = "call system = forcefield.createSystem(…), and save openmm.XmlSerializer.serialize(system)";
            return Err(root.fault(format!("expected a serialized System, but the file holds <{found}>")).help(help));
        }
        root.check_version("System", 1)?;
        let mut missing = vec!["PeriodicBoxVectors", "Particles", "Constraints", "Forces"];
        while let Some(part) = self.xml.enter()? {
            let place = missing.iter().position(|&name| name == part.name()).ok_or_else(|| part.unexpected())?;
            match missing.remove(place) {
                "PeriodicBoxVectors" => self.box_vectors()?,
                "Particles" => self.particles()?,
                "Constraints" => {
                    let read = |tag: &Tag| term(tag, ANGSTROMS * positive(tag, "d")?);
                    self.xml.rows("Constraint", &mut self.forces.constraints, read)?;
                }
                _ => {
                    while let Some(force) = self.xml.enter()? {
                        self.force(force.named("Force")?)?;
                    }
                }
            }
        }
        match missing.first() {
            Some(part) => Err(root.fault(format!("the System has no <{part}>")).help(REWRITE)),
            None if self.forces.masses.is_empty() => Err(root.fault("the System has no particles")),
            None => self.xml.leave(),
        }
    }

    fn box_vectors(&mut self) -> Result<(), Diagnostic> {
        let mut skew = None;
        for (edge, name) in ["A", "B", "C"].into_iter().enumerate() {
            let missing = || Diagnostic::new(format!("the box has no vector {name}")).help(REWRITE);
            let tag = self.xml.enter()?.ok_or_else(missing)?;
            let keys = ["x", "y", "z"];
            let side = positive(tag.named(name)?, keys[edge])?;
            for key in keys.into_iter().filter(|&key| key != keys[edge]) {
                if tag.real(key)?.abs() > 1e-7 * side {
                    skew.get_or_insert_with(|| tag.fault("the box is triclinic, but it must be a cuboid"));
                }
            }
            self.forces.sides[edge] = ANGSTROMS * side;
            self.xml.leave()?;
        }
        self.refuse(skew, "before createSystem, call Modeller.addSolvent with boxShape='cube' or with a boxSize");
        self.xml.leave()
    }

    fn particles(&mut self) -> Result<(), Diagnostic> {
        let (mut site, mut fixed) = (None, None);
        while let Some(tag) = self.xml.enter()? {
            let (index, mass) = (self.forces.masses.len(), tag.named("Particle")?.magnitude("mass")?);
            self.forces.masses.push(mass);
            if let Some(child) = self.xml.enter()? {
                let message =
                    || format!("virtual sites are not supported, and this is a {}", shortened(child.name(), 40));
                site.get_or_insert_with(|| child.fault(message()));
                self.xml.skip()?;
                self.xml.skip()?;
            } else if mass == 0.0 {
                let message = || format!("particle {index} has no mass, which fixes it; fixed atoms are not supported");
                fixed.get_or_insert_with(|| tag.fault(message()));
            }
        }
        self.refuse(site, advice::VIRTUAL_SITES);
        self.refuse(fixed, "leave out the calls of setParticleMass that set it to 0");
        Ok(())
    }

    fn force(&mut self, force: &Tag) -> Result<(), Diagnostic> {
        let name = force.text("type")?;
        match name.as_str() {
            "HarmonicBondForce" => list(&mut self.xml, force, ["Bonds", "Bond"], &mut self.forces.bonds, |tag| {
                let k = 0.5 * KILOCALORIES * tag.magnitude("k")? / (ANGSTROMS * ANGSTROMS);
                term(tag, BondForm::Harmonic { k, length: ANGSTROMS * tag.magnitude("d")? })
            }),
            "HarmonicAngleForce" => list(&mut self.xml, force, ["Angles", "Angle"], &mut self.forces.angles, |tag| {
                let is_angle = |angle: f64| (0.0..PI + BEYOND_STRAIGHT).contains(&angle);
                let angle = tag.real_that("a", "an angle from 0 to π radians", is_angle)?.min(PI);
                term(tag, AngleForm::Harmonic { k: 0.5 * KILOCALORIES * tag.magnitude("k")?, angle })
            }),
            "PeriodicTorsionForce" => {
                let what = format!("a whole number from 0 to {HIGHEST_PERIODICITY}");
                list(&mut self.xml, force, ["Torsions", "Torsion"], &mut self.forces.torsions, |tag| {
                    let read = |text: &str| text.parse().ok().filter(|&n| n <= HIGHEST_PERIODICITY);
                    let n = tag.required("periodicity", &what, read)?;
                    term(tag, DihedralTerm { k: KILOCALORIES * tag.real("k")?, n, phase: tag.real("phase")? })
                })
            }
            "NonbondedForce" if self.forces.pair_force.is_some() => {
                let fault = force.fault("a second NonbondedForce is not supported");
                self.refuse(Some(fault), "put all charges and Lennard-Jones parameters into one");
                self.xml.skip()
            }
            "NonbondedForce" => self.nonbonded(force),
            // It acts only on velocities.
            "CMMotionRemover" => self.xml.skip(),
            _ => {
                self.refuse(Some(force.fault(format!("{name} is not supported"))), advice::for_force(&name));
                self.xml.skip()
            }
        }
    }

    fn nonbonded(&mut self, force: &Tag) -> Result<(), Diagnostic> {
        force.check_version("NonbondedForce", 4)?;
        let mut particles = Vec::new();
        while let Some(part) = self.xml.enter()? {
            match part.name() {
                "Particles" => self.xml.rows("Particle", &mut particles, parameters)?,
                "Exceptions" => {
                    self.xml.rows("Exception", &mut self.forces.exceptions, |tag| term(tag, parameters(tag)?))?;
                }
                // They act only through offsets.
                "GlobalParameters" => self.xml.skip()?,
                name @ ("ParticleOffsets" | "ExceptionOffsets") => {
                    if let Some(offset) = self.xml.enter()? {
                        let fault = offset.fault(format!("parameter offsets ({name}) are not supported"));
                        self.refuse(Some(fault), advice::OFFSETS);
                        self.xml.skip()?;
                        self.xml.skip()?;
                    }
                }
                _ => return Err(part.unexpected()),
            }
        }
        let method = force.required("method", "one of 0 to 5", |text| METHODS.get(text.parse::<usize>().ok()?))?;
        let is_charged = particles.iter().any(|particle| particle.charge != 0.0);
        let cause = match *method {
            "Ewald" | "PME" => None,
            "CutoffPeriodic" => is_charged.then_some("Coulomb is summed over all images, with no reaction field"),
            "LJPME" => Some("Lennard-Jones potentials end at the cutoff"),
            _ => Some("the box is always periodic"),
        };
        let fault = |cause| force.fault(format!("nonbondedMethod={method} is not supported: {cause}"));
        self.refuse(cause.map(fault), advice::METHOD);
        let switched = force.switch("useSwitchingFunction", false)?;
        let fault = switched.then(|| force.fault("a switching function is not supported"));
        self.refuse(fault, "pass switchDistance=None to createSystem");
        let is_partial = !force.switch("includeDirectSpace", true)?;
        let fault = is_partial.then(|| force.fault("a NonbondedForce without its direct space is not supported"));
        self.refuse(fault, "leave out setIncludeDirectSpace(False)");
        let (cutoff, has_tail) = (ANGSTROMS * positive(force, "cutoff")?, force.switch("dispersionCorrection", true)?);
        self.forces.pair_force = Some(PairForce { particles, cutoff, has_tail, span: force.span() });
        Ok(())
    }

    fn refuse(&mut self, fault: Option<Diagnostic>, help: &str) {
        fault.into_iter().for_each(|fault| self.refusals.push(fault.help(help)));
    }
}

/// The terms of a bonded force, by the names of their list and of each. Whether they use nearest images makes no
/// difference, since molecules are whole, and none may be bonded to its own image.
fn list<T>(
    xml: &mut Xml,
    force: &Tag,
    [all, each]: [&str; 2],
    terms: &mut Vec<T>,
    read: impl Fn(&Tag) -> Result<T, Diagnostic>,
) -> Result<(), Diagnostic> {
    force.check_version("force", 2)?;
    xml.enter()?.ok_or_else(|| force.fault(format!("the force has no <{all}>")).help(REWRITE))?.named(all)?;
    xml.rows(each, terms, read)?;
    xml.leave()
}

fn term<const N: usize, T>(tag: &Tag, form: T) -> Result<Term<N, T>, Diagnostic> {
    let mut atoms = [0; N];
    for (place, key) in ["p1", "p2", "p3", "p4"].into_iter().enumerate().take(N) {
        atoms[place] = tag.whole(key)?;
        if atoms[..place].contains(&atoms[place]) {
            return Err(tag.fault(format!("particle {} is named twice", atoms[place])).help("remove this term"));
        }
    }
    Ok(Term { atoms, form, range: tag.range.clone() })
}

fn parameters(tag: &Tag) -> Result<Nonbonded, Diagnostic> {
    let epsilon = KILOCALORIES * tag.magnitude("eps")?;
    let sigma = if epsilon > 0.0 { ANGSTROMS * tag.magnitude("sig")? } else { 0.0 };
    Ok(Nonbonded { charge: tag.real("q")?, sigma, epsilon })
}

fn positive(tag: &Tag, key: &str) -> Result<f64, Diagnostic> {
    tag.real_that(key, "a length from 1e-6 to 1e6 nm", |length| (1e-6..=1e6).contains(&length))
}
