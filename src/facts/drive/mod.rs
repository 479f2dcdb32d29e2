//! What is known of a physical drive.
//!
//! A [`SmartReading`] is one answer from smartctl, with its [`Defects`] and the other `symptoms`.
//! `kind` and `model_name` say what sort of drive it is.

mod defects;
mod kind;
mod model_name;
mod reading;
mod symptoms;
mod version;

pub use defects::Defects;
pub use kind::{Bus, Media};
pub use model_name::{is_virtual_model, model_key};
pub use reading::SmartReading;
pub use symptoms::{Concern, FailedSelfTest, FailingAttribute, HeliumLoss, SelfTestKind};
pub use version::SmartctlVersion;
