//! The sections of the short form. All but [Measure] describe a mixture in the long form too.

use crate::config::limits;
use crate::factory::schema::Type::{Boolean, Choice, InputFile, Integer, List, Real, Text};
use crate::factory::schema::{Build, COUNT, Component, INDEX, Key, Kind, Reals, Type, default, optional, required};

/// The chain bounds forces in 32-bit numbers, which must hold the powers of these.
const LENGTH: Type = Real(Reals::Within(1e-6, 1e6));
const LENGTH_OR_ZERO: Type = Real(Reals::Within(0.0, 1e6));
const AMOUNT: Type = Real(Reals::Within(1e-12, 1e12));
const AMOUNT_OR_ZERO: Type = Real(Reals::Within(0.0, 1e12));
const SIGNED: Type = Real(Reals::Within(-1e12, 1e12));
const OBSERVABLES: &[&str] = &["energy", "pressure", "density", "rdf", "polarization", "chain_size", "trajectory"];

const fn section(name: &'static str, about: &'static str, keys: &'static [&'static [Key]]) -> Component {
    Component { name, about, keys, build: Build::Keys(Kind::Section) }
}

pub const SYSTEM: Component = Component {
    name: "system",
    about: "[System]: the temperature, box and start of a mixture, whose atoms and molecules have sections of their \
            own. A file with it and no taggers is in the short form.",
    keys: &[&[
        default(
            "units",
            Choice(&["real", "reduced"]),
            "real",
            "Real units are Å, kcal/mol, K, atm, elementary charges, g/mol and g/cm³. In reduced units Boltzmann's and \
             Coulomb's constants are 1.",
        ),
        required("temperature", AMOUNT, "In kelvin, or as an energy in reduced units."),
        default("dimension", Integer(2, 3), "3", "The number of axes."),
        optional("box", List(&LENGTH), "from a density, or the start's", "The side of the box, or one for each axis."),
        optional("mass_density", AMOUNT, "none", "Gives a cube."),
        optional("number_density", AMOUNT, "none", "Atoms in a unit of volume. Gives a cube."),
        optional(
            "packing_fraction",
            Real(Reals::Between(0.0, 1.0)),
            "none",
            "The share of the volume within the atoms' diameters, or their sigmas if they have none. Gives a cube.",
        ),
        optional("pressure", AMOUNT, "a fixed volume", "With it the volume is sampled, and the box is only the first."),
        optional(
            "cutoff",
            LENGTH,
            "the nearest image counts at any distance",
            "Of all pair potentials but Coulomb's: at most half the shortest side.",
        ),
        default("shift", Boolean, "false", "Report the pair energy shifted to 0 at the cutoff, as it is sampled."),
        default("tail", Boolean, "false", "Add what a uniform fluid beyond the cutoff gives to energy and pressure."),
        default(
            "mixing",
            Choice(&["lorentz-berthelot", "geometric"]),
            "lorentz-berthelot",
            "The mean of two sigmas is arithmetic or geometric. That of two epsilons is geometric.",
        ),
        default(
            "accuracy",
            Real(Reals::Within(1e-6, 1e-2)),
            "1e-5",
            "The rms error of the sampled Coulomb force, as a share of the rms force.",
        ),
        default("dielectric", AMOUNT, "1", "Divides all Coulomb energies."),
        optional(
            "start",
            InputFile,
            "the molecules are packed",
            "A PDB, GRO or XYZ file, or a checkpoint, with the atoms in the order of the [Molecule] sections.",
        ),
        optional(
            "openmm",
            InputFile,
            "none",
            "A System as OpenMM's XmlSerializer writes it, in place of the sections of atoms and molecules.",
        ),
    ]],
    build: Build::Keys(Kind::Setting),
};

pub const MEASURE: Component = section(
    "measure",
    "[Measure]: how long the run is, and what it writes. Any further key names a distance, angle or dihedral to \
     follow, by 2, 3 or 4 atoms: `phi = [4, 6, 8, 14]`, or `ends = [\"1:N\", \"3:C\"]` by residue and name.",
    &[&[
        default(
            "sweeps",
            AMOUNT,
            "10000",
            "The length of the sampling. In a sweep each molecule, or each atom of a long one, starts about one chain.",
        ),
        optional("warm_up", AMOUNT_OR_ZERO, "a tenth of `sweeps`", "Sweeps before it, which tune the chain."),
        optional("samples", COUNT, "1000, or one a sweep if that is fewer", "How many, evenly spaced."),
        optional("frames", COUNT, "as `samples`", "How many the trajectory gets."),
        default(
            "observables",
            List(&Choice(OBSERVABLES)),
            "energy, pressure",
            "Each is written to a file of its name.",
        ),
    ]],
);

pub const ALL: &[Component] = &[
    SYSTEM,
    section(
        "atom",
        "[Atom.X]: a type of atom.",
        &[&[
            default("charge", Real(Reals::Within(-1e6, 1e6)), "0", "The electric charge."),
            optional("sigma", LENGTH_OR_ZERO, "no Lennard-Jones potential", "σ in 4ε ((σ/r)¹² − (σ/r)⁶)."),
            optional("epsilon", AMOUNT_OR_ZERO, "no Lennard-Jones potential", "ε in that potential."),
            optional(
                "diameter",
                List(&LENGTH_OR_ZERO),
                "no hard core",
                "Of a hard core. With a list, the atoms share its diameters evenly.",
            ),
            optional(
                "sizes",
                Integer(2, limits::TYPES as i128),
                "just those of the list",
                "Take so many diameters, at even steps along the list: `diameter = [0.8, 1.2]` with `sizes = 300`.",
            ),
            default("mass", AMOUNT_OR_ZERO, "1", "It counts only for mass densities and centres of mass."),
            optional("element", Text, "none", "The chemical symbol, for trajectories."),
        ]],
    ),
    section(
        "pair",
        "[Pair.A.B]: what acts between two types of atom, in place of the mixing rule.",
        &[&[
            optional("sigma", LENGTH_OR_ZERO, "mixed", "σ of the Lennard-Jones potential."),
            optional("epsilon", AMOUNT_OR_ZERO, "mixed", "ε of that potential; 0 switches it off."),
            optional("cutoff", LENGTH, "that of [System]", "Where the force ends."),
            optional("diameter", LENGTH_OR_ZERO, "the mean of the two", "The distance at which hard cores touch."),
            optional("energy", Text, "none", "A formula in r, in place of Lennard-Jones: `\"20 * exp(-2 * r) / r\"`."),
            optional(
                "table",
                InputFile,
                "none",
                "In place of Lennard-Jones: a file with a rising r and its energy on each line.",
            ),
        ]],
    ),
    section(
        "molecule",
        "[Molecule.name]: a kind of molecule, or of single atom.",
        &[&[
            required("number", COUNT, "How many there are."),
            optional(
                "model",
                Choice(&["spc/e", "tip3p", "tip4p/2005", "spc/fw"]),
                "none",
                "A model of water, in place of the keys below. Its types of atom are OW, HW and MW.",
            ),
            optional("atoms", List(&Text), "the one [Atom] of the same name", "The type of each atom."),
            optional("names", List(&Text), "their types", "A name for each of those, for trajectories and [Measure]."),
            default("repeat", COUNT, "1", "How often that list follows itself. Each time is one residue."),
            optional(
                "bonds",
                List(&List(&INDEX)),
                "a linear chain",
                "Pairs of atoms, counted from 0 through the whole molecule.",
            ),
            default("exclude", Integer(0, 10), "3", "Atoms up to so many bonds apart have no pair or Coulomb energy."),
            optional(
                "scale_14",
                List(&AMOUNT_OR_ZERO),
                "`[0, 0]`",
                "The shares of their pair and Coulomb energies that atoms three bonds apart keep.",
            ),
            default("rigid", Boolean, "false", "Whether it keeps the shape of `positions`, and has no energy within."),
            optional("positions", List(&List(&SIGNED)), "none", "The coordinates of each atom of a rigid molecule."),
        ]],
    ),
    section(
        "bond",
        "[Bond.A.B]: the bonds between two types of atom.",
        &[&[
            default(
                "form",
                Choice(&["harmonic", "fene", "tether"]),
                "harmonic",
                "k (r − length)², or −½ k maximum² ln(1 − r²/maximum²), or free between minimum and maximum.",
            ),
            optional("k", AMOUNT, "an error, but for a tether", "The stiffness. The harmonic form has no factor ½."),
            optional("length", LENGTH_OR_ZERO, "an error if harmonic", "The length at rest."),
            optional("minimum", LENGTH_OR_ZERO, "0", "The least length of a tether."),
            optional("maximum", LENGTH, "an error, unless harmonic", "The greatest length."),
        ]],
    ),
    section(
        "angle",
        "[Angle.A.B.C]: the angles at atoms of type B, between bonds to A and C.",
        &[&[
            default("form", Choice(&["harmonic", "cosine"]), "harmonic", "k (θ − angle)², or k (1 + cos θ)."),
            required("k", SIGNED, "The stiffness: if harmonic, per radian² and with no factor ½."),
            optional(
                "angle",
                Real(Reals::Within(0.0, 180.0)),
                "an error if harmonic",
                "The angle at rest, in degrees.",
            ),
        ]],
    ),
    section(
        "dihedral",
        "[Dihedral.A.B.C.D]: the torsion about bonds B–C.",
        &[&[required(
            "terms",
            List(&List(&SIGNED)),
            "Each `[k, n, phase]` adds k (1 + cos(nφ − phase)). The phase is in degrees, and trans is φ = 180°.",
        )]],
    ),
    MEASURE,
];
