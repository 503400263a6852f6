//! Ticks, profiles, messages and the sequenced sample stream.
