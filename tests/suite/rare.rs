//! Rare events, whose numbers leave the range of a double.
