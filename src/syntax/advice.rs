//! Recognises the usual slips, so that an error can say what was probably meant.

/// Advice that names the candidate which `name` most resembles, if one is close enough to be a slip.
pub fn did_you_mean<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let lower = name.to_lowercase();
    let length = lower.chars().count();
    let near = candidates.into_iter().filter(|other| length <= 100 && other.len().abs_diff(name.len()) <= 8);
    let scored = near.map(|other| (strsim::osa_distance(&lower, &other.to_lowercase()), other));
    let (distance, best) = scored.min_by_key(|(distance, _)| *distance)?;
    (distance <= (length + 1) / 3).then(|| format!("did you mean `{best}`?"))
}

/// Advice for an unknown name: the likely one, or else the first few of `candidates`, which are called `plural`.
pub fn choices<'a>(name: &str, plural: &str, candidates: impl IntoIterator<Item = &'a str>) -> String {
    const SHOWN: usize = 12;
    let all: Vec<&str> = candidates.into_iter().collect();
    did_you_mean(name, all.iter().copied()).unwrap_or_else(|| match all.len() {
        0 => format!("there are no {plural}"),
        1..=SHOWN => format!("the {plural} are: {}", all.join(", ")),
        count => format!("the {plural} are: {} and {} more", all[..SHOWN].join(", "), count - SHOWN),
    })
}

/// Whether a value for an integer may be a spreadsheet's thousands, such as `2.000`, and so must not be read as 2.
pub fn may_be_thousands(text: &str) -> bool {
    text.ends_with(".000") && !text.starts_with('0')
}
