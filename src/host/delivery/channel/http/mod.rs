//! One HTTP exchange with a receiver: a `request` is made from its `url`, sent by an `agent` that is
//! set up for it alone, and gets an `answer`.

mod agent;
mod answer;
mod request;
mod url;

pub use request::Request;
pub use url::Url;
