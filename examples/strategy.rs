//! A strategy of one's own: `cargo run --example strategy`.
//!
//! It unfolds one variable after another, and each time eliminates every location that may go. In the end it takes back
//! the unfoldings that bought nothing. The session refuses any step that could change a value.

use pleat::{CheckOptions, Model, Pass, ReadOptions, ReduceOptions, Session, Source, Step};

fn main() -> pleat::Result<()> {
    let mut reading = ReadOptions::default();
    reading.properties.push("P=? [F c=5]".into());
    let model = Model::read(&Source::new("upload.prism", include_str!("upload.prism")), &reading)?;

    let mut session = Session::new(&model, &ReduceOptions::default())?;
    let mut best = session.checkpoint();
    for variable in model.variables() {
        if let Err(refusal) = session.take(&Step::new(Pass::Unfold).on([&variable]))? {
            println!("{} stays: {refusal}", variable.name);
            continue;
        }
        let eliminated = eliminate_all(&mut session)?;
        println!("unfolding {} lets {eliminated} locations go", variable.name);
        if eliminated > 0 {
            best = session.checkpoint();
        }
    }
    session.restore(&best)?;
    let reduction = session.result()?;
    println!("{}", reduction.summary.steps.join("; "));

    let (point, mut exactly) = ([("N", "8"), ("RETRIES", "3"), ("loss", "1/10")], CheckOptions::default());
    exactly.exact = true;
    let before = pleat::check(&model.instantiate(&point)?, &exactly)?;
    let after = pleat::check(&reduction.model.instantiate(&point)?, &exactly)?;
    assert_eq!(after.values[0][0].to_string(), before.values[0][0].to_string());
    assert!(after.states < before.states);
    println!("the same value from {} states, not {}", after.states, before.states);
    Ok(())
}

/// Eliminates locations, those with the fewest edges first, until none can go. Returns how many went.
fn eliminate_all(session: &mut Session) -> pleat::Result<usize> {
    let mut count = 0;
    'search: loop {
        // Each step renumbers the locations, so they are listed afresh.
        let mut locations = session.locations();
        locations.sort_by_key(|location| location.edges.len());
        for location in locations.iter().filter(|location| !location.is_initial && !location.edges.is_empty()) {
            if session.take(&Step::new(Pass::Eliminate).at([location.number]))?.is_ok() {
                count += 1;
                continue 'search;
            }
        }
        return Ok(count);
    }
}
