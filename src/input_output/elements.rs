//! The chemical elements that the names of atoms stand for.

/// CHARMM's names of ions.
const IONS: [(&str, &str); 6] =
    [("LIT", "LI"), ("SOD", "NA"), ("POT", "K"), ("CES", "CS"), ("CAL", "CA"), ("CLA", "CL")];

/// An element's symbol in capitals, if the text is one in any letter case.
pub fn symbol(text: &str) -> Option<&'static str> {
    pdbtbx::Element::from_symbol(text.to_ascii_uppercase()).map(|element| element.symbol())
}

/// The element of each atom of one molecule, where its name tells one.
///
/// A name such as `CA` is calcium in a lone atom or a salt, whose names are all symbols. Elsewhere it is a carbon, with
/// a second letter for its place in the molecule.
pub fn elements(names: &[&str]) -> Vec<Option<&'static str>> {
    let ion = |letters: &str| IONS.iter().find(|ion| ion.0.eq_ignore_ascii_case(letters)).map(|ion| ion.1);
    let whole = |letters: &str| ion(letters).or_else(|| symbol(letters));
    let is_salt = names.iter().map(|name| letters(name)).all(|letters| {
        whole(letters).is_some() && (names.len() == 1 || !["H", "C"].contains(&&*letters.to_ascii_uppercase()))
    });
    let element = |name: &&str| {
        let letters = letters(name);
        let initial = symbol(letters.get(..1)?);
        let is_spelled_out = matches!(letters.as_bytes(), [b'A'..=b'Z', b'a'..=b'z']);
        let is_organic =
            matches!(initial, Some("H" | "C" | "N" | "O" | "P" | "S")) && !matches!(symbol(letters), Some("CL" | "SI"));
        match is_salt {
            true => whole(letters),
            false => symbol(letters).filter(|_| is_spelled_out || !is_organic).or(initial),
        }
    };
    names.iter().map(element).collect()
}

/// The first run of letters, which leaves out the counters and charges of `1HB`, `Na2` and `CL-`.
fn letters(name: &str) -> &str {
    name.split(|letter: char| !letter.is_ascii_alphabetic()).find(|run| !run.is_empty()).unwrap_or("")
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_name_is_read_with_its_molecule() {
        for (names, expected) in [
            ("NA", "NA"),
            ("CA2+", "CA"),
            ("ar", "AR"),
            ("SOD", "NA"),
            ("OW", "O"),
            ("X", "-"),
            ("NA+ CL-", "NA CL"),
            ("N CA C O 1HB HG", "N C C O H H"),
            ("C O HO", "C O H"),
            ("CT CL1 BR ZN Na NA", "C CL BR ZN NA N"),
            ("OW HW1 HW2 MW", "O H H -"),
        ] {
            let found = super::elements(&names.split(' ').collect::<Vec<_>>());
            assert_eq!(found.iter().map(|one| one.unwrap_or("-")).collect::<Vec<_>>().join(" "), expected);
        }
    }
}
