//! One judged snapshot of all pools, as data. `view` puts it into words.
//!
//! A refresh goes through these in order:
//!
//! | module | what it does |
//! |---|---|
//! | `inventory` | reads the raw text, and ties each leaf to its physical drive |
//! | `learn` | adds what that shows to the `memory`, which later ratings draw on |
//! | `mirrors` | is the part of that which tells an attach, a detach and a split |
//! | `pools` | rates the drives, and works out each pool's figures |
//! | `plan` | says what to do about a pool, and what each step would gain |
//! | `report` | runs the last two for every pool, and holds the result |
//! | `alerts` | finds what in the report needs a person |
//! | `history` | records how the report has changed, for people to look back on |

pub mod alerts;
pub mod history;
pub mod inventory;
pub mod learn;
pub mod memory;
pub mod mirrors;
pub mod plan;
pub mod pools;
pub mod report;
