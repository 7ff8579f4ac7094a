//! The syntax that the blocks of a LEF file share.
//!
//! A *block* is a keyword and a name, then statements that each end in `;`, and then `END` and the
//! name again: `LAYER m1 TYPE ROUTING ; WIDTH 0.1 ; END m1`. Blocks may be nested. A shape lies on
//! the layer of the last `LAYER` statement before it.

use super::tokens::Tokens;
use super::word::Word;
use crate::error::Result;

/// Consumes and returns the first word of the next statement in the block `name`. At the end of the
/// block, consumes `END name` and returns `None`.
pub(super) fn next_statement<'a>(tokens: &mut Tokens<'a>, name: Word) -> Result<Option<Word<'a>>> {
    while tokens.take(";") {}

    let word = tokens.word()?;
    if word.is("END") {
        tokens.expect(name.text)?;
        return Ok(None);
    }
    Ok(Some(word))
}

/// The layer of the shape that `keyword` begins, which is `last_layer`. Fails if there is none yet.
pub(super) fn require_layer<'a>(keyword: Word, last_layer: Option<Word<'a>>) -> Result<Word<'a>> {
    last_layer.ok_or_else(|| keyword.error(format_args!("{keyword} comes before any LAYER")))
}
