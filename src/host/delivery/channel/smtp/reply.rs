//! A mail server's reply. Each line begins with its code, and a dash says that another follows:
//!
//! ```text
//! 250-mail.example.org
//! 250-STARTTLS
//! 250 AUTH PLAIN LOGIN
//! ```

use crate::host::delivery::channel::undelivered::{Undelivered, failed};
use std::io::{BufRead, Take};

/// Far more than any real reply, so that a server cannot fill the memory.
const MAX_REPLY_BYTES: u64 = 16 << 10;

/// What the first digit of a code says.
#[derive(Clone, Copy, PartialEq)]
pub enum Class {
    Success,
    SendMore,
    /// A failure that will not pass.
    Refusal,
    /// A failure that may pass, or a code that SMTP does not have.
    Other,
}

pub struct Reply {
    pub code: u16,
    /// Without their codes.
    pub lines: Vec<String>,
}

impl Reply {
    pub fn read(source: impl BufRead) -> Result<Self, Undelivered> {
        let mut source = source.take(MAX_REPLY_BYTES);
        let mut lines = Vec::new();
        loop {
            let line = read_line(&mut source)?;
            let Some(code) = line.get(..3).and_then(|code| code.parse().ok()) else {
                return Err(failed("the exchange was not valid SMTP; see the key `tls`"));
            };

            lines.push(line.get(4..).unwrap_or_default().trim_end().to_owned());
            if line.get(3..4) != Some("-") {
                return Ok(Self { code, lines });
            }
        }
    }

    pub fn class(&self) -> Class {
        match self.code / 100 {
            2 => Class::Success,
            3 => Class::SendMore,
            5 => Class::Refusal,
            _ => Class::Other,
        }
    }

    /// `what` names what the server has refused if the reply is of another class.
    pub fn require(&self, class: Class, what: &str) -> Result<(), Undelivered> {
        if self.class() == class {
            return Ok(());
        }
        let code = self.code;
        let text = self.lines.join(" ");
        let cause = format!("its server refused {what}: {code} {text:.200}");
        Err(failed(cause))
    }
}

fn read_line(source: &mut Take<impl BufRead>) -> Result<String, Undelivered> {
    let mut line = Vec::new();
    source.read_until(b'\n', &mut line)?;

    if line.ends_with(b"\n") {
        Ok(String::from_utf8_lossy(&line).into_owned())
    } else if source.limit() == 0 {
        Err(failed("its server replies without end"))
    } else {
        Err(failed("its server broke off"))
    }
}
