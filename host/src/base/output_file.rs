//! Creates the files that commands write, without destroying one by accident.

use std::fs::File;
use std::io;
use std::path::Path;

use crate::base::error::InputError;

/// Refuses a path that is one of the command's `inputs`, or, unless forced, that holds anything.
pub fn check<'a>(
    path: &Path,
    force: bool,
    inputs: impl IntoIterator<Item = &'a Path>,
) -> Result<(), InputError> {
    // Comparing opens both, which would wait for ever on a pipe.
    let is_it =
        |input: &Path| input.is_file() && same_file::is_same_file(input, path).unwrap_or(false);
    if path.is_file() && inputs.into_iter().any(is_it) {
        return Err(InputError::new("this is also an input").in_file(path).cure("name another"));
    }
    if !force && path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        return Err(InputError::io(path, &io::ErrorKind::AlreadyExists.into()));
    }
    Ok(())
}

/// For a path that is named where there is no `--force`.
pub fn check_new(path: &Path) -> Result<(), InputError> {
    check(path, false, []).map_err(|error| error.cure("name another"))
}

pub fn create(path: &Path, force: bool) -> Result<File, InputError> {
    check(path, force, [])?;
    File::create(path).map_err(|error| InputError::io(path, &error))
}
