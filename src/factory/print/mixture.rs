//! What `check` says of a mixture.

use std::collections::BTreeSet;

use super::outline::{Outline, joined};
use crate::event_handler::merged::MergedChain;
use crate::factory::short_form::Description;
use crate::input_output::OutputHandler;
use crate::mixture::{Mixture, Pair, PairForm, Species, Units};
use crate::state::Freedom;

/// A longer list is cut.
const MOST_LINES: usize = 30;

/// Six significant digits.
fn short(value: f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(value);
    if value == 0.0 || (1e-4..1e7).contains(&value.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

fn counted(count: usize, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}

struct Words<'a> {
    mixture: &'a Mixture,
    text: Outline,
}

/// Each output comes with the time between its samples.
pub fn mixture_report(
    description: &Description,
    chain: &MergedChain,
    end_time: f64,
    outputs: &[(&dyn OutputHandler, Option<f64>)],
) -> String {
    let mut words = Words { mixture: &description.mixture, text: Outline::default() };
    words.system(description);
    words.molecules(chain);
    words.forces(&description.without_energy);
    let text = &mut words.text;
    text.title("Run");
    let warm_up = chain.settings.warm_up.min(end_time);
    text.line(1, &format!("{} sweeps of warm-up, then {} more", short(warm_up), short(end_time - warm_up)));
    for (output, interval) in outputs {
        let names = output.names();
        let more = if names.len() > 6 { format!(" and {} more", names.len() - 6) } else { String::new() };
        let every = match interval {
            Some(1.0) => ": every sweep".to_owned(),
            Some(interval) => format!(": every {} sweeps", short(*interval)),
            None => String::new(),
        };
        text.line(1, &format!("{}{more}{every}", joined(names.iter().take(6).map(|name| name.path.display()), ", ")));
    }
    words.text.finish()
}

impl Words<'_> {
    /// A number with its unit, which reduced units leave out.
    fn amount(&self, value: f64, unit: &str) -> String {
        if self.mixture.units == Units::Real { format!("{} {unit}", short(value)) } else { short(value) }
    }

    fn lines(&mut self, mut lines: impl Iterator<Item = String>) {
        lines.by_ref().take(MOST_LINES).for_each(|line| self.text.line(1, &line));
        if let more @ 1.. = lines.count() {
            self.text.line(1, &format!("and {more} more"));
        }
    }

    fn system(&mut self, description: &Description) {
        let (mixture, space) = (self.mixture, description.space);
        let sum =
            |of: &dyn Fn(&Species) -> f64| mixture.species.iter().map(|one| one.number as f64 * of(one)).sum::<f64>();
        let core = |kind: usize| space.ball(0.5 * mixture.pair(kind, kind).diameter);
        let packing = sum(&|one| one.atoms.iter().map(|atom| core(atom.kind)).sum()) / space.volume();
        let (atoms, is_real) = (mixture.number_of_atoms(), mixture.units == Units::Real);
        let sides = joined(space.lengths().iter().map(|&side| short(side)), " × ");
        let per_volume = if mixture.dimension == 3 { "per Å³" } else { "per Å²" };
        let mut densities =
            format!("number density of atoms {}", self.amount(atoms as f64 / space.volume(), per_volume));
        if is_real && mixture.dimension == 3 {
            let density = sum(&Species::mass) * mixture.units.density_factor() / space.volume();
            densities += &format!(", mass density {}", self.amount(density, "g/cm³"));
        }
        if packing > 0.0 {
            densities += &format!(", packing fraction {}", short(packing));
        }
        let lines = [
            format!(
                "{} in {}, in {} units",
                counted(atoms, "atom"),
                counted(mixture.number_of_molecules(), "molecule"),
                if is_real { "real" } else { "reduced" }
            ),
            format!(
                "temperature {}, so kT = {}",
                self.amount(mixture.temperature, "K"),
                self.amount(mixture.beta().recip(), "kcal/mol")
            ),
            match mixture.pressure {
                Some(pressure) => format!(
                    "constant pressure {}; the box and the densities are those of the start",
                    self.amount(pressure, "atm")
                ),
                None => "constant volume".to_owned(),
            },
            format!("periodic box {sides}{}", if is_real { " Å" } else { "" }),
            densities,
            description
                .start_name
                .as_ref()
                .map_or("the program packs the start".to_owned(), |name| format!("it starts from {name}")),
        ];
        self.text.title("System");
        self.lines(lines.into_iter());
    }

    fn molecules(&mut self, chain: &MergedChain) {
        let mixture = self.mixture;
        let mut first = 0;
        let line = |same: &[Species]| {
            let (species, place) = (&same[0], first);
            first += same.len();
            let mut traits =
                vec![counted(species.atoms.len(), "atom"), format!("mass {}", self.amount(species.mass(), "g/mol"))];
            let charge: f64 = species.atoms.iter().map(|atom| atom.charge).sum();
            traits.extend((charge.abs() > 1e-6).then(|| format!("charge {}", short(charge))));
            traits.extend((same.len() > 1).then(|| counted(same.len(), "size")));
            let terms =
                [(species.bonds.len(), "bond"), (species.angles.len(), "angle"), (species.dihedrals.len(), "dihedral")];
            traits.extend(terms.into_iter().filter(|term| term.0 > 0).map(|(count, thing)| counted(count, thing)));
            let number: usize = same.iter().map(|one| one.number).sum();
            format!("{number} × {}: {}; {}", species.name, traits.join(", "), motions(chain, place, species))
        };
        let lines: Vec<String> = mixture.species.chunk_by(|one, other| one.name == other.name).map(line).collect();
        self.text.title("Molecules");
        self.lines(lines.into_iter());
    }

    fn forces(&mut self, without_energy: &[String]) {
        let mixture = self.mixture;
        // The first and the last type of each name, which differ only in their diameters.
        let places: Vec<usize> = (0..mixture.types.len()).collect();
        let groups = places.chunk_by(|&one, &other| mixture.types[one].name == mixture.types[other].name);
        let groups: Vec<[usize; 2]> = groups.map(|same| [same[0], same[same.len() - 1]]).collect();
        let both = (0..groups.len()).flat_map(|one| (one..groups.len()).map(move |other| (one, other)));
        let line = |(one, other): (usize, usize)| {
            let [first, last] = [0, 1].map(|end| mixture.pair(groups[one][end], groups[other][end]));
            let names = [one, other].map(|group| &mixture.types[groups[group][0]].name);
            (first.soft.is_some() || first.diameter + last.diameter > 0.0)
                .then(|| format!("{}: {}", joined(names, "–"), self.pair(first, last)))
        };
        let lines: Vec<String> = both.filter_map(line).collect();
        self.text.title("Forces");
        if lines.is_empty() {
            self.text.line(1, "no pair potential or hard core");
        }
        self.lines(lines.into_iter());
        if mixture.pairs.iter().filter_map(|pair| pair.soft.as_ref()).any(|soft| soft.cutoff.is_finite()) {
            let (shifted, tail) = (
                if mixture.shift { "shifted" } else { "not shifted" },
                if mixture.tail.is_some() { "with" } else { "without" },
            );
            self.text.line(1, &format!("the force is cut off; the reported energy is {shifted}, and {tail} a tail"));
        }
        if mixture.is_charged() {
            let length = self.amount(mixture.beta() * mixture.coulomb_constant, "Å");
            let accuracy = mixture.accuracy;
            self.text.line(
                1,
                &format!(
                    "Coulomb: all images, tin-foil boundaries, force accurate to {accuracy:e}, Bjerrum length {length}"
                ),
            );
        }
        if !without_energy.is_empty() {
            self.text.title("Angles and dihedrals without energy, since these sections are missing");
            self.lines(without_energy.iter().cloned());
        }
    }

    fn pair(&self, first: &Pair, last: &Pair) -> String {
        let soft = first.soft.as_ref().map(|soft| {
            let form = match soft.form {
                PairForm::LennardJones { sigma, epsilon } => {
                    format!(
                        "Lennard-Jones with σ = {} and ε = {}",
                        self.amount(sigma, "Å"),
                        self.amount(epsilon, "kcal/mol")
                    )
                }
                PairForm::Curve(_) => "its formula or table".to_owned(),
            };
            match soft.cutoff.is_finite() {
                true => format!("{form}, cut off at {}", self.amount(soft.cutoff, "Å")),
                false => format!("{form}, with the nearest image at any distance"),
            }
        });
        let from =
            if first.diameter == last.diameter { String::new() } else { format!("{} to ", short(first.diameter)) };
        let core = (first.diameter + last.diameter > 0.0)
            .then(|| format!("hard cores that touch at {from}{}", self.amount(last.diameter, "Å")));
        joined(soft.into_iter().chain(core), "; ")
    }
}

fn motions(chain: &MergedChain, place: usize, species: &Species) -> String {
    let way = |freedom: &Freedom| match freedom {
        Freedom::Point if species.atoms.len() == 1 => "it moves along straight lines",
        Freedom::Point => "its atoms move one by one",
        Freedom::Body(_) if species.shape.is_some() => "it moves and turns as a rigid body",
        Freedom::Body(_) => "it moves and turns as a whole",
        Freedom::Hinge(_) => "small groups turn about its bonds",
    };
    joined(chain.freedoms_of(place).map(way).collect::<BTreeSet<_>>(), ", and ")
}
