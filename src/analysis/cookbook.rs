//! The systems of the paper's cookbook, and the probabilities that it quotes for them.

use std::sync::Arc;

use super::comparison::{Method, Quote, Study};
use crate::config::{Inputs, examples};
use crate::error::{Diagnostic, Result};
use crate::factory::Blueprint;

/// The reference enters every difference, so its error is this much of a method's.
const REFERENCE_ERROR: f64 = 0.5;

struct Recipe {
    name: &'static str,
    title: &'static str,
    /// Under `config_files/`.
    folder: &'static str,
    methods: &'static [&'static str],
    quotes: &'static [Quote],
    /// What a few seconds can reach.
    precision: f64,
}

const RECIPES: [Recipe; 4] = [
    Recipe {
        name: "coulomb_atoms",
        title: "Two charges",
        folder: "coulomb_atoms",
        methods: &["power_bounded", "cell_bounded", "cell_veto"],
        quotes: &[Quote { channel: "r12", below: 0.6, unit: " / L" }],
        precision: 0.002,
    },
    Recipe {
        name: "dipoles",
        title: "Two dipoles",
        folder: "dipoles",
        methods: &[
            "atom_factors",
            "cell_bounded",
            "cell_veto",
            "dipole_motion",
            "dipole_factors_ratio",
            "dipole_factors_inside_first",
            "dipole_factors_outside_first",
        ],
        quotes: &[
            Quote { channel: "r13", below: 0.22, unit: " / L (like charges)" },
            Quote { channel: "r14", below: 0.22, unit: " / L (unlike charges)" },
        ],
        precision: 0.003,
    },
    Recipe {
        name: "water",
        title: "Two water molecules",
        folder: "water",
        methods: &[
            "coulomb_power_bounded_lj_inverted",
            "coulomb_power_bounded_lj_cell_bounded",
            "coulomb_cell_veto_lj_inverted",
            "coulomb_cell_veto_lj_cell_veto",
        ],
        quotes: &[Quote { channel: "rOO", below: 2.9, unit: " (Å)" }],
        precision: 0.005,
    },
    Recipe {
        name: "single_molecule",
        title: "One water molecule",
        folder: "water",
        methods: &["single_molecule"],
        // The paper quotes none, so these are the potentials' minima.
        quotes: &[
            Quote { channel: "length", below: 1.012, unit: " of the O–H bond (Å)" },
            Quote { channel: "angle", below: 1.9764, unit: " H–O–H (rad)" },
        ],
        precision: 0.002,
    },
];

/// The systems, each with its methods below it.
pub fn contents() -> String {
    RECIPES.iter().map(|recipe| format!("  {}\n    {}\n", recipe.name, recipe.methods.join("\n    "))).collect()
}

/// The studies of the named systems and methods, or of all if there are no names.
pub fn studies(names: &[String], precision: Option<f64>) -> Result<Vec<Study>> {
    let is_known =
        |name: &&String| RECIPES.iter().any(|one| one.methods.iter().any(|method| one.answers(method, name)));
    if let Some(name) = names.iter().find(|name| !is_known(name)) {
        let help = "name a system, a method, or both as in dipoles/cell_veto; `jellyfysh cookbook --help` lists them";
        return Err(Diagnostic::new(format!("the cookbook has nothing called `{name}`")).help(help).into());
    }
    RECIPES.iter().filter_map(|recipe| recipe.study(names, precision).transpose()).collect()
}

impl Recipe {
    /// Whether a name asks for this method. It may be the path of the method's file.
    fn answers(&self, method: &str, name: &str) -> bool {
        let name = name.trim_start_matches("config_files/").trim_end_matches('/').trim_end_matches(".toml");
        name == self.name || name == method || name.split_once('/') == Some((self.folder, method))
    }

    fn study(&self, names: &[String], precision: Option<f64>) -> Result<Option<Study>> {
        let precision = precision.unwrap_or(self.precision);
        // A method keeps its stream whichever others run.
        let asked = self.methods.iter().zip(1..);
        let asked = asked.filter(|(method, _)| names.is_empty() || names.iter().any(|name| self.answers(method, name)));
        let methods = asked.map(|(&name, stream)| {
            Ok(Method { name: name.to_owned(), blueprint: self.blueprint(name)?, stream, precision })
        });
        let methods = methods.collect::<Result<Vec<_>>>()?;
        if methods.is_empty() {
            return Ok(None);
        }
        let reference = Method::metropolis(self.blueprint(self.methods[0])?, REFERENCE_ERROR * precision);
        let title = self.title.to_owned();
        Ok(Some(Study { title, stem: self.name, reference, methods, thorough: false, quotes: self.quotes }))
    }

    fn blueprint(&self, method: &str) -> Result<Arc<Blueprint>> {
        let path = format!("{}/{method}.toml", self.folder);
        let (_, text) = examples::ALL.iter().find(|(known, _)| *known == path).expect("the cookbook is built in");
        Blueprint::new(Inputs::from_text(path, text)).map(Arc::new)
    }
}
