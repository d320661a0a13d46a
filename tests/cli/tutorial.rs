//! The files and commands of the tutorial, in their order. Only the runs are cut short.

use std::fs;

use crate::folder::Folder;

const TUTORIAL: &str = include_str!("../../docs/tutorial.md");

fn follow(folder: &Folder, line: &str) {
    let command = line.strip_prefix("jellyfysh ").unwrap();
    if let Some((command, file)) = command.split_once(" > ") {
        fs::write(folder.path(file), folder.printed(command, 0)).unwrap();
    } else if command.starts_with("run ") {
        let log = folder.run(&format!("{command} --strict --set Measure.sweeps=100 --set Measure.warm_up=50"), 0);
        assert!(log.contains("report.html"), "{line}: {log}");
    } else if let Some((command, _)) = command.split_once("--end-time") {
        folder.run(&format!("{command} --end-time 250"), 0);
    } else {
        folder.run(command, 0);
    }
}

#[test]
fn every_command_of_the_tutorial_works() {
    let folder = Folder::with("");
    let parts: Vec<&str> = TUTORIAL.split("```").collect();
    for [prose, block] in parts.as_chunks().0 {
        let (language, text) = block.split_once('\n').unwrap();
        match language {
            "toml" => fs::write(folder.path(prose.rsplit('`').nth(1).unwrap()), text).unwrap(),
            "sh" => text.lines().for_each(|line| follow(&folder, line)),
            _ => assert_eq!(language, "text"),
        }
    }
    let result = |run: &str, name: &str| folder.json(&format!("{run}/results.json"))["results"][name]["value"].as_f64();
    assert_eq!(folder.values("argon/energy.dat").len(), 200);
    assert_eq!(folder.values("isotherm/scan.dat"), [1.2, 1.25, 1.3, 1.35]);
    assert!(result("brine", "coordination_Na_OW").is_some());
    for run in ["squeezed", "hot", "butane"] {
        assert!(result(run, "mass_density").is_some(), "{run}");
    }
    assert_eq!(folder.values("butane/geometry.dat").len(), 100);
}
