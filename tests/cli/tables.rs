//! `analyze`, on the tables of other programs and on files that are no replicas of one another.

use std::fs;

use serde_json::Value;

use crate::folder::{CHARGES, Folder, SAMPLES};

fn json(folder: &Folder, arguments: &str) -> Value {
    serde_json::from_str(&folder.printed(&format!("analyze --json {arguments}"), 0)).unwrap()
}

fn holding(bytes: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::with("");
    fs::write(folder.path("t"), bytes).unwrap();
    folder
}

/// Each column's name and mean.
fn columns(bytes: impl AsRef<[u8]>, options: &str) -> String {
    let found = json(&holding(bytes), &format!("t {options}"));
    let columns = found["results"][0]["columns"].as_array().unwrap().iter();
    columns.map(|one| format!("{}={}", one["name"].as_str().unwrap(), one["mean"])).collect::<Vec<_>>().join(" ")
}

#[test]
fn tables_are_read_as_people_save_them() {
    for text in [
        "E,P\n1.5,-2\n3.5,6\n",
        "\u{feff}E;P\r\n1,5;-2\r\n3,5;6\r\n;\r\n",
        "sep=;\nE;P;\n1.5;-2;\n\n3.5;6;",
        "Run 7\r\rE\tP\r1,5\t\u{2212}2\r3,5\t6\r",
        "\"E\",\"P\"\n\"1,5\",\"-2\"\n\"3,5\",\"6\"\n",
        "2024 runs of water\n\nE, unused, P\n1.5, , -2\n3.5, , 6\n",
        "@ title \"Energies\"\n E  P\n-----\n 0.15D+01 -2\n 3.5 6 # last\n",
    ] {
        assert_eq!(columns(text, ""), "E=2.5 P=2.0", "{text}");
    }
    let text = "E\tP\n1.5\t-2\n3.5\t6\n";
    for (start, encode) in
        [("\u{feff}", u16::to_le_bytes as fn(_) -> _), ("\u{feff}", u16::to_be_bytes), ("", u16::to_le_bytes)]
    {
        let bytes: Vec<u8> = format!("{start}{text}").encode_utf16().flat_map(encode).collect();
        assert_eq!(columns(bytes, ""), "E=2.5 P=2.0");
    }
    assert_eq!(columns(b"r;E\n\xc5;eV\n1;2\n3;4\n", ""), "r Å=2.0 E eV=3.0");
    assert_eq!(columns("E\n1,5\n3,5\n", ""), "E=2.5");
}

#[test]
fn a_comma_that_could_mean_two_things_needs_the_option() {
    for text in ["1,5\n3,5\n", "1,250.5\n3,750.5\n", "a\tb\n1,250\t1\n3,750\t2\n"] {
        holding(text).refuses("analyze t", "--decimal comma");
    }
    assert_eq!(columns("1,5\n3,5\n", "--decimal comma"), "column 1=2.5");
    assert_eq!(columns("1,5\n3,5\n", "--decimal point"), "column 1=2.0 column 2=5.0");
}

#[test]
fn a_broken_row_is_named_wherever_it_stands() {
    for broken in ["#DIV/0!", "#N/A", "#WERT!", "NaN", "n/a", "1.#INF", "******", "(1.5)"] {
        for (line, before, after) in [(2, "", ""), (3, "", ""), (250, "", ""), (2, "1.5,", ""), (250, "", ",1.5")] {
            let row = |number| format!("{before}{}{after}\n", if number == line { broken } else { "0.5" });
            let text = format!("{before}x{after}\n").replace("1.5", "y") + &(2..300).map(row).collect::<String>();
            holding(text).refuses("analyze t", &format!("t:{line}: \"{broken}\" is not a"));
        }
    }
    for (text, cause) in [
        ("a,b\n1,\n2,3\n", "t:2: a cell is empty"),
        ("a;b\n1.234,5;1\n2,5;3\n", "t:2: \"1.234,5\" is not a number"),
        ("a,b\n\"1,234.5\",1\n2.5,3\n", "t:2: \"1,234.5\" is not a number"),
        ("a,b\n1,2\n3,4\nTotal,6\n", "t:4: \"Total\" is not a number"),
        ("first,1\nsecond,2\n", "t:2: \"second,2\" is no row of numbers"),
        ("PK\u{3}\u{4}\0\0\n", "t:1: this is not text"),
    ] {
        holding(text).refuses("analyze t", cause);
    }
    assert!(holding("a,b\nabout 1,2\n3,4\n5,6\n").run("analyze t", 0).contains("t:2: took"));
}

fn run(folder: &Folder, name: &str, options: &str) -> usize {
    folder.run(&format!("run case.toml {SAMPLES} --output-dir {name} {options}"), 0);
    folder.values(&format!("{name}/{}r.dat", if options.contains("replicas") { "replica-0/" } else { "" })).len()
}

#[test]
fn one_chain_counts_once() {
    let folder = Folder::with(CHARGES);
    run(&folder, "short", "--seed 4 --end-time 100");
    let samples = run(&folder, "long", "--seed 4 --end-time 200");
    run(&folder, "two", "--seed 4 --end-time 200 --replicas 2");
    assert!(folder.run("analyze short long", 0).contains("left out short/r.dat, which shares the seed 4"));
    assert_eq!(json(&folder, "short long")["samples"], samples);
    assert_eq!(json(&folder, "short long two --pool")["samples"], 2 * samples);
    let bare: String = folder.values("long/r.dat").iter().map(|value| format!("{value}\n")).collect();
    ["a", "copy"].iter().for_each(|name| fs::write(folder.path(name), &bare).unwrap());
    assert_eq!(json(&folder, "a copy --pool")["samples"], samples);
}

#[test]
fn only_runs_of_the_same_conditions_are_pooled() {
    let folder = Folder::with(CHARGES);
    let samples = run(&folder, "base", "--seed 1 --end-time 20");
    for (key, condition) in [
        ("HypercubicSetting.beta=3", "beta = 3.0"),
        ("HypercubicSetting.system_length=1.5", "box = 1.5 1.5 1.5"),
        ("RandomInputHandler.number_of_root_nodes=3", "molecules = 3"),
        ("ElectricCharge.charge_values=1.01", "interactions = "),
    ] {
        run(&folder, "other", &format!("--seed 2 --end-time 20 --set {key}"));
        assert!(folder.printed("analyze base other", 0).contains(condition), "{key}");
        assert_eq!(json(&folder, "base other")["samples"], samples);
        assert!(folder.run("analyze base other --pool", 0).contains("--pool mixes"));
    }
    // Another method for the same system gives a replica, and so does a file that names no conditions.
    fs::write(folder.path("case.toml"), include_str!("../../config_files/coulomb_atoms/power_bounded.toml")).unwrap();
    let more = run(&folder, "other", "--seed 2 --end-time 20");
    assert_eq!(json(&folder, "base other")["samples"], samples + more);
    assert_eq!(json(&folder, "base other")["results"][0]["conditions"]["molecules"], "2");
    let text = fs::read_to_string(folder.path("other/r.dat")).unwrap();
    fs::write(folder.path("other/r.dat"), text.replace("# Condition", "#")).unwrap();
    assert_eq!(json(&folder, "base other")["samples"], samples + more);
    fs::write(folder.path("other/r.dat"), text.replace("# Columns", "# Condition pressure: 2\n# Columns")).unwrap();
    assert!(folder.printed("analyze base other", 0).contains("pressure = 2"));
}
