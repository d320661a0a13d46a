use std::sync::Arc;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::decode::decode;
use super::*;
use crate::error::{Source, Span};

fn document(name: &str, text: &str) -> Document {
    Inputs::from_text(name, text).document().unwrap()
}

fn refusal(name: &str, text: &str) -> String {
    Inputs::from_text(name, text).document().unwrap_err().to_string()
}

fn loose(text: &str) -> Value {
    Value::text(Span::whole("test", text))
}

fn words(value: &Value) -> Vec<String> {
    value.items().unwrap().iter().map(|item| item.word("a word").unwrap().to_owned()).collect()
}

fn under(span: &Span) -> &str {
    &span.source.text[span.range.clone()]
}

#[test]
fn ini_follows_configparser() {
    let text = "; comment\n[ One ]  # comment\nList:\n  a(b), # comment\n\n  # c,\n\td,\nFile = run#2=x.dat # note\n";
    let document = document("a.ini", text);
    let section = document.section("one").unwrap();
    let list = &section.entry("list").unwrap().value;
    assert_eq!(words(list), ["a(b)", "d"]);
    assert_eq!(list.items().unwrap()[1].span.line(), 7);
    assert_eq!(words(&section.entry("file").unwrap().value), ["run#2=x.dat"]);
}

fn word(inputs: &Inputs, key: &str) -> String {
    inputs.document().unwrap().section("A").unwrap().entry(key).unwrap().value.word("a word").unwrap().to_owned()
}

#[test]
fn ini_values_have_comments_percent_signs_and_references() {
    let text = "[DEFAULT]\nfolder = at_5%%\n[A]\nbeta = 2 ; cold\nfile = %(Folder)s/%(beta)s;b_%(end)s\t; note\n\
                lone = 5%\n[DEFAULT]\nend = .dat\n";
    let mut inputs = Inputs::from_text("a.ini", text);
    assert_eq!(["beta", "file", "lone"].map(|key| word(&inputs, key)), ["2", "at_5%/2;b_.dat", "5%"]);
    inputs.set("A.beta=3").unwrap();
    assert_eq!(word(&inputs, "file"), "at_5%/3;b_.dat");
    let doubling: String = (0..9).map(|key| format!("k{key} = {}\n", format!("%(k{})s", key + 1).repeat(30))).collect();
    for (text, cause) in [
        ("[A]\nb = %(c)s\n", "has the key `c`"),
        ("[A]\nb = %(c)\n", "expected `%(key)s`"),
        ("[A]\nb = %(b)s\n", "refers to itself"),
        (&format!("[A]\n{doubling}k9 =\n"), "too many"),
        ("[DEFAULT]\nb = %(c)s\nc = 1\n[A]\nc = 2\n", "which [A] sets"),
    ] {
        assert!(refusal("a.ini", text).contains(cause), "{text}");
    }
}

#[test]
fn inputs_from_the_first_release_keep_their_file_names() {
    let saved = r#"{"name": "a.ini", "format": "ini", "text": "[A]\nb = 5%% ;c", "overrides": [], "files": {}}"#;
    assert_eq!(word(&serde_json::from_str(saved).unwrap(), "b"), "5%% ;c");
}

#[test]
fn a_line_may_break_between_an_alias_and_its_class() {
    for text in ["a\n\t(b)", "a (\n b\n )"] {
        let (alias, class) = loose(text).alias_and_class().unwrap();
        assert_eq!((under(&alias.span), under(&class.span)), ("a", "b"));
    }
    assert!(["a\n c (b)", "a (b)\n c (d)"].iter().all(|text| loose(text).alias_and_class().is_err()));
}

#[test]
fn quotes_may_hold_a_list_or_its_items() {
    ["\"a, b\"", "\"a\", 'b'", "[\"a\", \"b\",]"].iter().for_each(|text| assert_eq!(words(&loose(text)), ["a", "b"]));
    assert!(refusal("a.toml", "[A]\nb =\u{a0}1\n").contains("no-break space"));
}

#[test]
fn numbers_are_read_as_python_spells_them() {
    for (text, number) in [("1.e-6", 1e-6), (".5", 0.5), ("+1_000", 1e3), ("inf", f64::INFINITY), ("−2,", -2.0)] {
        assert_eq!(loose(text).real().unwrap(), number, "{text}");
    }
    assert_eq!(loose("1e4").integer().unwrap(), 10_000);
    assert_eq!(loose("18446744073709551615").integer().unwrap(), u64::MAX.into());
    for text in ["2.5", "1.000", "1,000", "nan", "inf", ""] {
        assert!(loose(text).integer().is_err(), "{text}");
    }
}

#[test]
fn decimal_commas_are_never_guessed() {
    assert!(loose("1,5").real().unwrap_err().to_string().contains("decimal point"));
    assert!(refusal("a.toml", "[A]\nb = 1,5\n").contains("decimal point"));
    let is_clear = |text: &str| loose(text).check_decimal_commas(&loose(text).items().unwrap()).is_ok();
    assert!(is_clear("1, 5, 2") && is_clear("1,5,2") && is_clear("0.5,1, 2"));
    assert!(!is_clear("1,5, 2") && !is_clear("[2, 1,5]"));
}

#[test]
fn duplicates_are_refused_whatever_their_letter_case() {
    for name in ["a.ini", "a.toml"] {
        assert!(refusal(name, "[A]\nb = 1\nB = 2\n").contains(":3: duplicate key `b`, first seen on line 2"));
        assert!(refusal(name, "[AB]\n[a_b]\n").contains(":2: duplicate section"));
    }
}

#[test]
fn overrides_replace_and_add() {
    let mut inputs = Inputs::from_text("a.toml", "[A]\nb = 1\n");
    ["a.B=2", "A.b = [3, 4]", "C.d=\"x.y=z\""].iter().for_each(|assignment| inputs.set(assignment).unwrap());
    let document = inputs.document().unwrap();
    assert_eq!(words(&document.section("A").unwrap().entry("b").unwrap().value), ["3", "4"]);
    assert_eq!(words(&document.section("C").unwrap().entry("d").unwrap().value), ["x.y=z"]);
    ["beta=2", "A.b", ".b=1", "beta=1.5"].iter().for_each(|wrong| assert!(inputs.set(wrong).is_err(), "{wrong}"));
}

#[test]
fn legacy_and_binary_files_are_told_apart() {
    assert_eq!(decode(b"# 1 \xc5\r\nx\ry\x1a").unwrap(), "# 1 Å\nx\ny");
    assert_eq!(decode(b"\xc3\x85\n\xc5").unwrap(), "Å\nÅ");
    assert_eq!(decode(b"\x1f\x8b\x08\0\0\0"), None);
}

fn factor_set(text: &str) -> crate::error::Result<FactorSet> {
    FactorSet::parse(&Arc::new(Source { name: "set.txt".into(), text: text.into() }))
}

#[test]
fn factor_sets_are_found_by_label() {
    let set = factor_set("# bonds\n[0,1],Harmonic,\n\t[1, 4,] , LennardJones# oxygens\n[1, 2], harmonic").unwrap();
    let indices = |label| set.factors(label).into_iter().map(|factor| factor.0).collect::<Vec<_>>();
    assert_eq!(indices("harmonic"), [[0, 1], [1, 2]]);
    assert_eq!(indices("lennard_jones"), [[1, 4]]);
    for wrong in ["[0, 1] Harmonic", "# none", "0, 1, Harmonic", "[0, -1], A", "[0, 1, A", "[0, 1], A B", "[0, 1]"] {
        assert!(factor_set(wrong).unwrap_err().to_string().contains("set.txt:1"), "{wrong}");
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_encoding_gives_the_same_text(text in "[#\\[][ -~\n\tÅβ😀]{0,60}", is_marked: bool, is_windows: bool) {
        let saved = format!("{}{}", if is_marked { "\u{feff}" } else { "" }, text.replace('\n', if is_windows { "\r\n" } else { "\n" }));
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [saved.as_bytes(), &little, &big] {
            prop_assert_eq!(decode(bytes), Some(text.clone()));
        }
    }

    #[test]
    fn both_syntaxes_give_back_the_numbers_and_their_places(
        numbers in prop::collection::vec(prop::num::f64::NORMAL, 0..6),
        gap in "( |\t| # é, 1\n |\n\n\t){0,3}",
    ) {
        let list: String = numbers.iter().map(|number| format!("{number:e},{gap}")).collect();
        for (name, text) in [("a.ini", format!("[S]\nk = {list}\n")), ("a.toml", format!("[S]\nk = [{list}]\n"))] {
            let items = document(name, &text).sections[0].entries[0].value.items().unwrap();
            prop_assert_eq!(items.iter().map(|item| item.real().unwrap()).collect::<Vec<_>>(), numbers.clone());
            for (item, number) in items.iter().zip(&numbers) {
                prop_assert_eq!(under(&item.span), format!("{number:e}"));
            }
        }
    }

    #[test]
    fn any_text_is_read_or_refused_with_its_place(text in "(\\[S\\]\n|k = |[\\[\\](),=:#;%\"' \n\n\ta1.é\u{a0}\u{1b}]){0,30}") {
        let mut faults = vec![factor_set(&text).err()];
        for name in ["a.ini", "a.toml"] {
            match Inputs::from_text(name, &text).document() {
                Ok(document) => for entry in document.sections.iter().flat_map(|section| &section.entries) {
                    faults.extend([entry.value.items().err(), entry.value.alias_and_class().err(), entry.value.integer().err()]);
                },
                Err(error) => faults.push(Some(error)),
            }
        }
        for message in faults.iter().flatten().map(ToString::to_string) {
            prop_assert!(message.contains('^') && !message.contains('\u{1b}'), "{}", message);
        }
    }
}
