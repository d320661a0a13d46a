//! What acts between all two types of atom: the mixing rule, and the [Pair] sections.

use std::collections::HashMap;
use std::sync::Arc;

use super::atoms::{Kind, Kinds};
use super::bonded::{either_way, twice};
use super::formula::Formula;
use super::parts::{Parts, names, needed, refuse_given};
use super::table::Table;
use super::tail;
use crate::config::{Inputs, limits};
use crate::error::{Faults, Result};
use crate::factory::schema::{Node, warn};
use crate::geometry::PeriodicBox;
use crate::mixture::{Curve, CurveFault, Mixture, Pair, PairForm, Soft, Tail};

/// Atoms do not get to where the energy is so many kT.
const OUT_OF_REACH: f64 = 20.0;

/// A soft potential, with what one pair adds to the tail.
type Potential = Option<(Soft, Tail)>;

struct Rules<'a> {
    system: &'a Node,
    space: &'a PeriodicBox,
    thermal_energy: f64,
    has_tail: bool,
}

/// The pairs of a mixture that has all else, and its tail.
pub fn read(
    system: &Node,
    parts: &Parts,
    kinds: &Kinds,
    (mixture, space): (&Mixture, &PeriodicBox),
    inputs: &mut Inputs,
) -> Result<(Vec<Pair>, Option<Tail>)> {
    let rules = Rules { system, space, thermal_energy: mixture.beta().recip(), has_tail: system.get("tail") };
    let (mut sections, mut curves) = (HashMap::new(), 0);
    check_cutoff(system, space)?;
    Faults::all(parts.of("pair").map(|node| {
        let found = Faults::all(names(node).into_iter().map(|name| kinds.find(name, &node.span)))?;
        let smallest =
            |side: usize| kinds.all[found[side].clone()].iter().min_by(|a, b| a.diameter.total_cmp(&b.diameter));
        let (one, other) = smallest(0).zip(smallest(1)).expect("a name has a type");
        curves += usize::from(node.is_given("energy") || node.is_given("table"));
        if curves > limits::CURVES {
            let message = format!("there are more formulas and tables than the limit of {}", limits::CURVES);
            return Err(node.blame(message).help("take fewer types of atom").into());
        }
        match sections.insert(either_way(names(node)), (node, rules.given(node, one, other, inputs)?)) {
            Some((first, _)) => Err(twice(node, first)),
            None => Ok(()),
        }
    }))?;
    let mut counts = vec![0.0; kinds.all.len()];
    for species in &mixture.species {
        species.atoms.iter().for_each(|atom| counts[atom.kind] += species.number as f64);
    }
    let (mut pairs, mut sum) = (Vec::with_capacity(counts.len().pow(2)), Tail::default());
    for (one, count) in kinds.all.iter().zip(&counts) {
        for (other, others) in kinds.all.iter().zip(&counts) {
            let (node, potential) = match sections.get(&either_way(vec![one.name, other.name])) {
                Some((node, potential)) => (Some(*node), potential.clone()),
                None => {
                    (None, rules.mixed(one, other).and_then(|both| rules.lennard_jones(both, rules.cutoff(system))))
                }
            };
            if let Some((soft, tail)) = &potential {
                if soft.cutoff.is_infinite() && (rules.has_tail || system.get("shift")) {
                    let key = if rules.has_tail { "tail" } else { "shift" };
                    return system.refuse(key, format!("`{key}` needs a cutoff"), "add `cutoff` to [System]");
                }
                sum.energy += 0.5 * count * others * tail.energy;
                sum.pressure += 0.5 * count * others * tail.pressure;
            }
            pairs.push(Pair { soft: potential.map(|(soft, _)| soft), diameter: contact(node, one, other) });
        }
    }
    Ok((pairs, rules.has_tail.then_some(sum)))
}

fn contact(node: Option<&Node>, one: &Kind, other: &Kind) -> f64 {
    node.and_then(|node| node.maybe("diameter")).unwrap_or(0.5 * (one.diameter + other.diameter))
}

fn check_cutoff(node: &Node, space: &PeriodicBox) -> Result<()> {
    let half = 0.5 * space.shortest();
    match node.maybe::<f64>("cutoff").filter(|&cutoff| cutoff > half) {
        Some(cutoff) => {
            let more = (cutoff / half).powi(space.dimension() as i32);
            let help =
                format!("lower it, or take a larger box: {:.2} times the molecules at this density", more + 0.005);
            node.refuse("cutoff", format!("the cutoff {cutoff} is beyond half the box, {half:.4}"), help)
        }
        None => Ok(()),
    }
}

impl Rules<'_> {
    fn cutoff(&self, node: &Node) -> f64 {
        node.maybe("cutoff").or(self.system.maybe("cutoff")).unwrap_or(f64::INFINITY)
    }

    fn mixed(&self, one: &Kind, other: &Kind) -> Option<[f64; 2]> {
        let (one, other) = (one.lennard_jones?, other.lennard_jones?);
        let is_geometric = self.system.get::<&str>("mixing") == "geometric";
        let sigma = if is_geometric { (one[0] * other[0]).sqrt() } else { 0.5 * (one[0] + other[0]) };
        Some([sigma, (one[1] * other[1]).sqrt()])
    }

    fn lennard_jones(&self, [sigma, epsilon]: [f64; 2], cutoff: f64) -> Potential {
        let tail =
            if self.has_tail { tail::of_lennard_jones(sigma, epsilon, cutoff, self.space) } else { Tail::default() };
        (sigma > 0.0 && epsilon > 0.0)
            .then_some((Soft { form: PairForm::LennardJones { sigma, epsilon }, cutoff }, tail))
    }

    /// The potential of a section, for the smallest atoms of its two names.
    fn given(&self, node: &Node, one: &Kind, other: &Kind, inputs: &mut Inputs) -> Result<Potential> {
        check_cutoff(node, self.space)?;
        let (cutoff, core) = (self.cutoff(node), contact(Some(node), one, other));
        if let Some(text) = node.maybe("energy") {
            refuse_given(node, &["sigma", "epsilon", "table"], "beside a formula")?;
            let formula = Formula::parse(text, node.span_of("energy"))?;
            return self.curve(node, "energy", &|distance| formula.at(distance), [core, cutoff, f64::INFINITY]);
        } else if node.is_given("table") {
            refuse_given(node, &["sigma", "epsilon"], "beside a table")?;
            return self.table(node, core, inputs);
        }
        let both = match (self.mixed(one, other), node.maybe("sigma"), node.maybe("epsilon")) {
            (_, _, Some(0.0)) | (None, None, None) => [0.0; 2],
            (Some([sigma, epsilon]), own_sigma, own_epsilon) => {
                [own_sigma.unwrap_or(sigma), own_epsilon.unwrap_or(epsilon)]
            }
            (None, ..) => [needed(node, "sigma")?, needed(node, "epsilon")?],
        };
        let potential = self.lennard_jones(both, cutoff);
        if potential.is_none() {
            refuse_given(node, &["cutoff"], "for two atoms without a soft potential")?;
        }
        Ok(potential)
    }

    fn table(&self, node: &Node, core: f64, inputs: &mut Inputs) -> Result<Potential> {
        let table = inputs.file(node.get("table"), limits::TABLE_BYTES).and_then(|source| Table::read(&source));
        let table = table.map_err(|error| error.or_at(node.span_of("table")))?;
        let (first, last, half) = (table.first(), table.last(), 0.5 * self.space.shortest());
        let cutoff = self.cutoff(node).min(last);
        if node.maybe("cutoff").is_some_and(|own: f64| own > last * (1.0 + 1e-6)) {
            return node.refuse(
                "cutoff",
                format!("the table ends at r = {last}"),
                "lower the cutoff, or extend the table",
            );
        } else if cutoff > half {
            let message = format!("the table reaches to r = {last}, beyond half the box, {half:.4}");
            return node.refuse("table", message, "add a `cutoff`, or take a larger box");
        }
        if self.has_tail && cutoff >= last {
            let message = format!("the table ends at r = {last}, so it adds no tail");
            warn(
                &node.fault("table", message).help("unless its energy is 0 from there on, extend it beyond a `cutoff`"),
            );
        }
        let height = (table.at(first) - table.at(cutoff)) / self.thermal_energy;
        if first > core.max(0.02 * cutoff) && height < OUT_OF_REACH {
            let message =
                format!("atoms can come closer than the table's first r, {first}, where it is only {height:.1} kT");
            warn(&node.fault("table", message).help("its first piece goes on there: start it at a smaller r"));
        }
        self.curve(node, "table", &|distance| table.at(distance), [core.max(first), cutoff, last])
    }

    /// A function that is needed from a floor to the cutoff, and for the tail to an end.
    fn curve(
        &self,
        node: &Node,
        key: &str,
        energy: &dyn Fn(f64) -> f64,
        [floor, cutoff, end]: [f64; 3],
    ) -> Result<Potential> {
        if cutoff.is_infinite() && self.system.is_given("pressure") {
            return node.refuse(key, "at constant pressure a formula needs a cutoff", "add `cutoff` to [System]");
        }
        let corner = 0.5 * self.space.lengths().iter().map(|side| side * side).sum::<f64>().sqrt();
        let curve = Curve::new(energy, floor, cutoff.min(1.001 * corner), self.thermal_energy).or_else(|fault| {
            let (message, help) = match fault {
                CurveFault::NotFinite(r) => (format!("the energy is not finite at r = {r:.4}"), KEEP_AWAY),
                CurveFault::Bottomless(r) => (
                    format!("the energy falls without bound near r = {r:.4}, so atoms would collapse onto each other"),
                    "add a repulsion that wins at small r, or a hard core with `diameter`",
                ),
                CurveFault::Rough(r) => {
                    (format!("the energy jumps or wiggles near r = {r:.4}"), "make it smooth; `diameter` gives a wall")
                }
                CurveFault::Empty => (
                    "atoms can never come within the cutoff of this potential".to_owned(),
                    "check its units, or raise the cutoff above the cores",
                ),
            };
            node.refuse(key, message, help)
        })?;
        let wants_tail = self.has_tail && cutoff.is_finite();
        let Some(tail) =
            (if wants_tail { tail::of_function(energy, cutoff, end, self.space) } else { Some(Tail::default()) })
        else {
            let help = "remove `tail` from [System]; for 1/r, give the atoms a `charge`";
            return node.refuse(key, "this potential's integral beyond the cutoff is not finite", help);
        };
        Ok(Some((Soft { form: PairForm::Curve(Arc::new(curve)), cutoff }, tail)))
    }
}

const KEEP_AWAY: &str = "mend the formula, or keep atoms away from there with `diameter` or `cutoff`";
