//! The commands in the README and the guides run, and print what stands below them.

use crate::support::{Folder, text};

#[test]
fn the_commands_in_the_manual_work() {
    for page in [
        "README.md",
        "docs/guide.md",
        "docs/clocks.md",
        "docs/formulas.md",
        "docs/automata.md",
        "docs/pipelines.md",
        "docs/policies.md",
        "docs/properties.md",
        "docs/sweeps.md",
        "docs/synthesis.md",
        "docs/rules.md",
    ] {
        let (folder, content, mut count) = (Folder::new(), text(page), 0);
        for block in content.split("```").skip(1).step_by(2) {
            let (language, body) = block.split_once('\n').unwrap();
            if let Some(name) = language.strip_prefix("text file=") {
                std::fs::create_dir_all(folder.path(name).parent().unwrap()).unwrap();
                folder.write(name, body);
            }
            for entry in format!("\n{body}").split("\n$ ").skip(1) {
                let (line, shown) = entry.split_once('\n').unwrap_or((entry, ""));
                let Some(arguments) = line.strip_prefix("pleat ").or(line.strip_prefix("cargo run --release -- "))
                else {
                    continue;
                };
                let run = folder.run(arguments);
                assert!(
                    run.status == Some(0) || (run.status == Some(3) && shown.starts_with("error")),
                    "{page}: {line}\n{run:?}"
                );
                let mut printed = run.err.lines().chain(run.out.lines()).chain(run.err.lines());
                let missing =
                    shown.lines().find(|expected| *expected != "..." && !printed.any(|line| line == *expected));
                assert_eq!(missing, None, "{page}: {line}\n{}{}", run.err, run.out);
                count += 1;
            }
        }
        assert!(count > 1, "{page}");
    }
}
