//! Words that must be one of a set.

use tconscope_protocol::Named;

use super::error::InputError;
use super::text::quoted;

pub fn names<T: Named>() -> Vec<&'static str> {
    T::ALL.iter().map(|choice| choice.name()).collect()
}

/// Names the nearest choice if there is a near one, and otherwise all of them.
pub fn unknown<'a>(
    what: &str,
    word: &str,
    choices: impl IntoIterator<Item = &'a str>,
) -> InputError {
    let choices: Vec<_> = choices.into_iter().collect();
    let typed: String = word.chars().take(40).flat_map(char::to_lowercase).collect();
    let distance = |choice: &&&str| strsim::damerau_levenshtein(&typed, &choice.to_lowercase());
    let nearest = choices.iter().min_by_key(distance);
    let cure =
        match nearest.filter(|choice| choices.len() > 6 && distance(choice) <= typed.len() / 3) {
            Some(choice) => format!("did you mean `{choice}`?"),
            None => one_of(choices),
        };
    InputError::new(format!("there is no {what} {}", quoted(word))).cure(cure)
}

pub fn one_of<'a>(choices: impl IntoIterator<Item = &'a str>) -> String {
    format!("use one of: {}", choices.into_iter().collect::<Vec<_>>().join(", "))
}
