//! What to change in a script so that OpenMM leaves out what cannot be sampled.

pub const CONSTRAINTS: &str =
    "pass constraints=None to createSystem: there is no time step that stiff bonds could limit; rigidWater may stay";
pub const METHOD: &str = "pass nonbondedMethod=PME to createSystem; for a molecule in a vacuum, give it a large box \
    first, with topology.setUnitCellDimensions";
pub const OFFSETS: &str = "put the values that you want into setParticleParameters and setExceptionParameters";
pub const VIRTUAL_SITES: &str =
    "take a force field without extra particles, and a water model of three sites, such as amber14/tip3p.xml";

/// For a force that is not read.
pub fn for_force(name: &str) -> &'static str {
    match name {
        _ if name.contains("Barostat") => {
            "write the system before adding the barostat, and set `pressure` in [System], in atm"
        }
        _ if name.contains("Thermostat") => "write the system before adding the thermostat; `temperature` sets it",
        "GBSAOBCForce" | "CustomGBForce" | "LCPOForce" => {
            "leave the implicit solvent out of ForceField and createSystem, and add water with Modeller.addSolvent"
        }
        "CMAPTorsionForce" => {
            "ff19SB and CHARMM36 have such maps; call createSystem on a force field without them, as amber14-all.xml is"
        }
        "RBTorsionForce" => "write each torsion as terms of a PeriodicTorsionForce: cos^n is a sum of cos(m x) up to n",
        "CustomNonbondedForce" | "CustomBondForce" => {
            "createSystem adds one for NBFIX terms, geometric mixing or 12-6-4 ions; take a force field without those, \
             such as amber14-all.xml"
        }
        "CustomExternalForce" => "write the system before adding restraints",
        _ => {
            "only HarmonicBondForce, HarmonicAngleForce, PeriodicTorsionForce and NonbondedForce are read; leave this \
             one out, or call createSystem on a force field that needs no more, such as amber14-all.xml"
        }
    }
}
